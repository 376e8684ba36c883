# Write skew where the reader comes and goes while the writer's row is in the heap, past the
# server's check for conflicts, and not yet in the index. One of the two has to fail.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off) AS
	SELECT g % 5 AS a FROM generate_series(1, 1000) g;
	CREATE INDEX t_ewah ON t USING ewah (a);
	CREATE TABLE report AS SELECT 0 AS total;
}
setup { VACUUM t; }
teardown { DROP TABLE t, report; }

session reader
setup
{
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	SELECT pg_advisory_lock(1702322536);
	SET LOCAL enable_seqscan = off;
	SET LOCAL enable_bitmapscan = off;
	SET LOCAL enable_indexscan = off;
	SET LOCAL ewah.enable_count = off;
}
step by_bitmap { SET LOCAL enable_bitmapscan = on; }
step by_count { SET LOCAL ewah.enable_count = on; }
step plan { EXPLAIN (COSTS OFF) SELECT count(*) FROM t WHERE a = 9; }
step read { SELECT count(*) FROM t WHERE a = 9; }
step resume { SELECT pg_advisory_unlock(1702322536); }
step write_report { UPDATE report SET total = 1; }
step commit { COMMIT; }

session writer
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL ewah.pause_at = 'pending_page_full'; }
step read_report { SELECT total FROM report; }
step insert { INSERT INTO t VALUES (9); }
step finish { COMMIT; }

permutation by_bitmap plan read_report insert read resume finish write_report commit
permutation by_count plan read_report insert read resume finish write_report commit
