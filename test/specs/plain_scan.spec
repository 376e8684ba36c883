# A plain scan judges a whole page at once. A row further on that page which another transaction
# changes is still rechecked by an UPDATE, and still seen as it was by a cursor.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off, fillfactor = 50) AS
	SELECT g AS id, g % 2 AS a, 0 AS n FROM generate_series(1, 12) g;
	CREATE INDEX t_ewah ON t USING ewah (a);
}
teardown { DROP TABLE t; }

session scanner
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; }
step plan { EXPLAIN (COSTS OFF) UPDATE t SET n = n + 1 WHERE a = 1; }
step update { UPDATE t SET n = n + 1 WHERE a = 1 RETURNING id, n; }
step open { BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT id, n FROM t WHERE a = 1; FETCH 2 FROM c; }
step cursor_plan { EXPLAIN (COSTS OFF) DECLARE c NO SCROLL CURSOR FOR SELECT id, n FROM t WHERE a = 1; }
step finish { FETCH ALL FROM c; COMMIT; }
step read { SELECT id, n FROM t WHERE a = 1; }

session writer
step change
{
	BEGIN;
	UPDATE t SET n = 100 WHERE id = 5;
	UPDATE t SET a = 0 WHERE id = 7;
	DELETE FROM t WHERE id = 9;
}
step commit { COMMIT; }
step vacuum { VACUUM t; }

permutation plan change update commit read
permutation cursor_plan open change commit vacuum finish read
