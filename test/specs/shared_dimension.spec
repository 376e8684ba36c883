# The nodes for a table's partitions share a dimension through a parameter. When an UPDATE rechecks
# a changed row it runs a second copy of them, whose parameters are overwritten for each such row.

setup
{
	CREATE TABLE facts (kind int, shop int) PARTITION BY LIST (kind);
	CREATE TABLE facts_0 PARTITION OF facts FOR VALUES IN (0);
	CREATE TABLE facts_1 PARTITION OF facts FOR VALUES IN (1);
	INSERT INTO facts SELECT g % 2, g % 9 FROM generate_series(1, 1800) g;
	CREATE INDEX ON facts USING ewah (shop);
	CREATE TABLE shops AS SELECT g AS shop, g * 10 AS size FROM generate_series(1, 5) g;
	CREATE TABLE totals AS SELECT g AS id, 0 AS least_shop, 0::bigint AS total FROM generate_series(1, 3) g;
	ANALYZE facts, shops, totals;

	CREATE FUNCTION total_of(least_shop int) RETURNS TABLE (total bigint) LANGUAGE sql STABLE
	AS 'SELECT sum(size) FROM facts JOIN shops USING (shop) WHERE facts.shop + 0 >= least_shop';
	CREATE FUNCTION plan_has(pattern text, query text) RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN plan ~ pattern;
	END $$;
}
teardown
{
	DROP FUNCTION total_of, plan_has;
	DROP TABLE facts, shops, totals;
}

session updater
setup
{
	PREPARE recount (int) AS UPDATE totals
	SET total = CASE WHEN least_shop >= $1 THEN (SELECT total FROM total_of(least_shop)) END RETURNING *;
}
step plan { SELECT plan_has('EwahAggregate.*EwahAggregate', 'EXECUTE recount(0)'); }
step first_in_recheck { EXECUTE recount(1); }
step again_in_recheck { EXECUTE recount(0); }
step ordinary { SET ewah.enable_aggregate = off; SELECT id, t.total FROM totals, total_of(least_shop) t; RESET ALL; }
teardown { DEALLOCATE recount; }

session writer
step change { BEGIN; UPDATE totals SET least_shop = id + 1; }
step commit { COMMIT; }

permutation plan change first_in_recheck commit ordinary
permutation change again_in_recheck commit
