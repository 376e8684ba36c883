# A join reads its fact table and its dimension under one snapshot, and takes part in the conflicts of
# both. The tables are all-visible, so an aggregation touches no heap page of the facts.

setup
{
	CREATE TABLE facts WITH (autovacuum_enabled = off) AS
	SELECT g AS id, g % 50 AS shop, g % 7 AS amount FROM generate_series(1, 5000) g;
	CREATE INDEX ON facts (id);
	CREATE INDEX facts_ewah ON facts USING ewah (shop) INCLUDE (amount);
	CREATE TABLE shops WITH (autovacuum_enabled = off) AS
	SELECT g AS shop, g % 10 AS town FROM generate_series(5, 54) g;
	CREATE TABLE report AS SELECT 0 AS total;

	-- The index lacks "id", so a join that sums it is not aggregated in the node.
	CREATE FUNCTION joined(way text, summed text, OUT node text, OUT sales bigint, OUT total bigint)
	LANGUAGE plpgsql SET enable_nestloop = off SET max_parallel_workers_per_gather = 0
	SET enable_bitmapscan = off SET enable_indexscan = on SET ewah.enable_aggregate = on AS $$
	DECLARE
		query text := format('SELECT count(*), sum(%I) FROM facts JOIN shops USING (shop) WHERE town = 1', summed);
		plan text;
	BEGIN
		PERFORM set_config('enable_indexscan', (way = 'index')::text, true),
			set_config('ewah.enable_aggregate', (way = 'index')::text, true);
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		node := CASE WHEN plan !~ 'ewah' THEN 'ordinary' ELSE substring(plan FROM '"(Ewah\w+)".*"Join":') END;
		EXECUTE query INTO sales, total;
	END $$;
}
setup { VACUUM ANALYZE facts, shops; }
teardown
{
	DROP FUNCTION joined;
	DROP TABLE facts, shops, report;
}

session reader
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT total FROM report; }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step compare
{
	SELECT summed, j.* FROM unnest(ARRAY['amount', 'id']) summed, unnest(ARRAY['heap', 'index']) way,
		joined(way, summed) j
	ORDER BY summed, way;
}
step ordinary { SELECT * FROM joined('heap', 'amount'); }
step aggregated { SELECT * FROM joined('index', 'amount'); }
step narrowed { SELECT * FROM joined('index', 'id'); }
step write_report { UPDATE report SET total = 1; }
step commit { COMMIT; }

session writer
setup { SET enable_seqscan = off; }
step read_report { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT total FROM report; }
step move_shop { UPDATE shops SET town = 1 WHERE shop = 12; }
step close_shop { DELETE FROM shops WHERE shop = 21; }
step add_fact { INSERT INTO facts VALUES (9000, 51, 100); }
step move_fact { UPDATE facts SET shop = 31 WHERE id = 100; }
step delete_fact { DELETE FROM facts WHERE id = 511; }
step compact { SELECT ewah_compact('facts_ewah'); }
step vacuum { VACUUM (TRUNCATE off) facts, shops; }
step finish { COMMIT; }

# The old snapshot holds for both tables, with the new rows pending and then in a segment.
permutation repeatable compare move_shop close_shop add_fact move_fact delete_fact compare compact vacuum compare commit compare

# Write skew through the dimension: the write follows the read, and then the read the write.
permutation serializable ordinary read_report move_shop write_report finish commit
permutation serializable aggregated read_report move_shop write_report finish commit
permutation serializable narrowed read_report move_shop write_report finish commit
permutation serializable read_report close_shop ordinary write_report finish commit
permutation serializable read_report close_shop aggregated write_report finish commit
permutation serializable read_report close_shop narrowed write_report finish commit

# The same through the fact table. The new fact is of a shop that had none.
permutation serializable ordinary read_report add_fact write_report finish commit
permutation serializable aggregated read_report add_fact write_report finish commit
permutation serializable narrowed read_report add_fact write_report finish commit
permutation serializable aggregated read_report delete_fact write_report finish commit
permutation serializable narrowed read_report delete_fact write_report finish commit
permutation serializable read_report delete_fact ordinary write_report finish commit
permutation serializable read_report delete_fact aggregated write_report finish commit
permutation serializable read_report delete_fact narrowed write_report finish commit
permutation serializable read_report add_fact aggregated write_report finish commit
permutation serializable read_report add_fact narrowed write_report finish commit

# Without a cycle both commit.
permutation serializable aggregated narrowed read_report move_shop add_fact finish commit
