# A count has listed rows that VACUUM then removes, from pages that it makes all-visible.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off, vacuum_truncate = off) AS
	SELECT g AS id, g % 3 AS a FROM generate_series(1, 3000) g;
	CREATE INDEX t_ewah ON t USING ewah (a);
	CREATE FUNCTION uses_index(query text) RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN plan ~ 'EwahCount';
	END $$;
}
teardown { DROP TABLE t; DROP FUNCTION uses_index; }

session counter
setup
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET enable_indexscan = off;
	SET ewah.pause_at = 'count_before_visibility';
}
step plan { SELECT uses_index('SELECT count(*) FROM t WHERE a = 1'); }
step count { SELECT count(*) FROM t WHERE a = 1; }
step group_plan { SELECT uses_index('SELECT a, count(*) FROM t GROUP BY a ORDER BY a'); }
step groups { SELECT a, count(*) FROM t GROUP BY a ORDER BY a; }

session writer
setup { SET ewah.enable_aggregate = off; SET ewah.enable_count = off; SET enable_bitmapscan = off; SET enable_indexscan = off; }
step hold { SELECT pg_advisory_lock(1702322536); }
step delete { DELETE FROM t WHERE id % 10 = 0; }
step in_heap { SELECT a, count(*) FROM t GROUP BY a ORDER BY a; }
step vacuum { VACUUM (INDEX_CLEANUP ON) t; }
step refill { INSERT INTO t SELECT g, 2 FROM generate_series(3001, 3300) g; }
step release { SELECT pg_advisory_unlock(1702322536); }

permutation plan delete in_heap hold count vacuum release
permutation group_plan delete in_heap hold groups vacuum release

# The freed TIDs go to rows that the count's snapshot does not see.
permutation delete in_heap hold groups vacuum refill vacuum release

# Rows that are deleted after the snapshot still count.
permutation in_heap hold groups delete vacuum release
