# A snapshot that is older than the index, than a CLUSTER, or than the segments it reads.

setup
{
	CREATE TABLE t (id int, a int, note int) WITH (autovacuum_enabled = off, fillfactor = 40);
	INSERT INTO t SELECT g, g % 3, 0 FROM generate_series(1, 900) g;
}
teardown { DROP TABLE t; }

session reader
setup
{
	SET enable_seqscan = off;
	SET enable_indexscan = off;
	CREATE OR REPLACE FUNCTION pg_temp.uses_index(query text) RETURNS bool LANGUAGE plpgsql AS $$
	DECLARE
		plan text;
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
		RETURN plan ~ 't_ewah';
	END $$;
}
step begin { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT true AS has_snapshot; }
step plans
{
	SELECT pg_temp.uses_index('SELECT sum(id) FROM t WHERE a = 1') AS scan,
		pg_temp.uses_index('SELECT a, count(*) FROM t GROUP BY a') AS count;
}
step read
{
	SELECT (SELECT sum(id) FROM t WHERE a = 1) AS by_index,
		(SELECT sum(id) FROM t WHERE a + 0 * id = 1) AS by_heap;
	SELECT a, count(*) FROM t GROUP BY a ORDER BY a;
}
step verify { SELECT ewah_verify('t_ewah', true); }
step open
{
	SET LOCAL enable_indexscan = on;
	SET LOCAL enable_bitmapscan = off;
	EXPLAIN (COSTS OFF) DECLARE c CURSOR FOR SELECT id FROM t WHERE a = 1;
	DECLARE c CURSOR FOR SELECT id FROM t WHERE a = 1;
}
step fetch { MOVE 98 c; FETCH 2 c; }
step fetch_rest { FETCH ALL c; }
step commit { COMMIT; }

session writer
step index { CREATE INDEX t_ewah ON t USING ewah (a) WITH (segment_rows = 100); }
step widen { ALTER INDEX t_ewah RESET (segment_rows); }
step update { UPDATE t SET a = 1 WHERE a = 0; }
step hot_update { UPDATE t SET note = 1 WHERE id % 2 = 0; }
step delete { DELETE FROM t WHERE id % 5 = 0; }
step insert { INSERT INTO t SELECT g, g % 3, 0 FROM generate_series(901, 990) g; }
step compact { SELECT ewah_compact('t_ewah'); }
step vacuum { VACUUM (TRUNCATE off) t; }
step cluster { CLUSTER t USING t_ewah; }

# The update is HOT, so the index lacks the old values and the old snapshot may not use it.
permutation begin update index plans read verify commit

# Without such a chain it may.
permutation begin delete index plans read verify commit

# CLUSTER keeps the versions that the old snapshot sees, and the pending rows.
permutation index begin hot_update update delete insert cluster read commit read verify

# A cursor goes on from where it was, though its segments are gone and their pages reused.
permutation index widen begin open fetch update delete compact fetch insert vacuum compact fetch fetch_rest commit
