# Concurrent builds that wait for open transactions, whose rows reach the index by validation or
# through the pending list, and never by both.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off) AS
	SELECT g AS id, g % 3 AS a FROM generate_series(1, 900) g;
}
teardown { DROP TABLE t; }

session builder
setup { SET ewah.pause_at = 'build_segment_written'; }
step create { CREATE INDEX t_ewah ON t USING ewah (a); }
step build { CREATE INDEX CONCURRENTLY t_ewah ON t USING ewah (a); }
step rebuild { REINDEX INDEX CONCURRENTLY t_ewah; }
step check
{
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET enable_indexscan = off;
	EXPLAIN (COSTS OFF) SELECT a, count(*) FROM t GROUP BY a ORDER BY a;
	SELECT a, count(*) FROM t GROUP BY a ORDER BY a;
	SELECT a + 0 * id AS in_heap, count(*) FROM t GROUP BY 1 ORDER BY 1;
	SELECT ewah_verify('t_ewah', true);
}

session slow_writer
step hold { SELECT pg_advisory_lock(1702322536); }
step begin { BEGIN; UPDATE t SET a = 3 WHERE id % 9 = 0; }
step release { SELECT pg_advisory_unlock(1702322536); }
step commit { COMMIT; }
step roll_back { ROLLBACK; }

session writer
step insert { INSERT INTO t SELECT g, 4 FROM generate_series(1001, 1100) g; }
step delete { DELETE FROM t WHERE id % 9 = 1; }

permutation hold build insert delete begin release insert commit check
permutation hold build insert begin release delete roll_back check
permutation create hold rebuild insert delete begin release insert commit check
