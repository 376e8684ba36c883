# EwahScan judges a whole page at once. A row further on that page which another transaction
# changes is still rechecked by an UPDATE, and still seen as it was by a cursor.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off, fillfactor = 50) AS
	SELECT g AS id, g % 2 AS a, 0 AS n FROM generate_series(1, 12) g;
	CREATE INDEX t_ewah ON t USING ewah (a);
}
teardown { DROP TABLE t; }

session scanner
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; }
step plan { EXPLAIN (COSTS OFF) UPDATE t SET n = n + 1 WHERE a = 1; }
step update { UPDATE t SET n = n + 1 WHERE a = 1 RETURNING id, n; }
step open { BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT id, n FROM t WHERE a = 1; FETCH 2 FROM c; }
step cursor_plan { EXPLAIN (COSTS OFF) DECLARE c NO SCROLL CURSOR FOR SELECT id, n FROM t WHERE a = 1; }
step finish { FETCH ALL FROM c; COMMIT; }
step tested_plan { EXPLAIN (COSTS OFF) UPDATE t SET n = n + 1 WHERE a % 2 = 1; }
step tested_update { UPDATE t SET n = n + 1 WHERE a % 2 = 1 RETURNING id, n; }
step page_plan { EXPLAIN (COSTS OFF) SELECT id, n FROM t WHERE a > 0 ORDER BY a, id LIMIT 4 FOR UPDATE; }
step lock_page { SELECT id, n FROM t WHERE a > 0 ORDER BY a, id LIMIT 4 FOR UPDATE; }
step skip_locked { SELECT id, n FROM t WHERE a > 0 ORDER BY a, id LIMIT 3 FOR UPDATE SKIP LOCKED; }
step joined_update
{
	UPDATE t SET n = n + k FROM (VALUES (1), (2)) v (k)
	WHERE a = k AND EXISTS (SELECT FROM t u WHERE u.a = t.a - 1 OFFSET 0) RETURNING id, n;
}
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
permutation tested_plan change tested_update commit
permutation page_plan change skip_locked lock_page commit
permutation change joined_update commit
