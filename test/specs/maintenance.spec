# An inserter, a deleter, VACUUM and ewah_compact on four connections, and a reader on a fifth.

setup
{
	CREATE TABLE t
	WITH (autovacuum_enabled = off, vacuum_index_cleanup = on, vacuum_truncate = off) AS
	SELECT g AS id, g % 4 AS a FROM generate_series(1, 4200) g;
	CREATE INDEX t_ewah ON t USING ewah (a) WITH (pending_limit = 8, segment_rows = 600);
	ALTER INDEX t_ewah RESET (segment_rows);
}
teardown { DROP TABLE t; }

# Seven segments stand, so the first seal completes a tier.
session inserter
step insert { INSERT INTO t SELECT g, 4 FROM generate_series(5001, 6000) g; }
step slow_inserts { SET ewah.pause_at = 'merge_written'; }
step refill { INSERT INTO t SELECT g, 5 FROM generate_series(7001, 8000) g; }
teardown { RESET ewah.pause_at; }

session deleter
step hold { SELECT pg_advisory_lock(1702322536); }
step delete { DELETE FROM t WHERE a = 0; }
step release { SELECT pg_advisory_unlock(1702322536); }

session vacuumer
step slow_vacuums { SET ewah.pause_at = 'vacuum_claimed'; }
step vacuum { VACUUM t; }
step vacuumed { }
teardown { RESET ewah.pause_at; }

session compactor
setup { SET ewah.pause_at = 'merge_written'; }
step compact { SELECT ewah_compact('t_ewah'); }
step compacted { }

session reader
setup { SET enable_seqscan = off; SET enable_indexscan = off; SET ewah.enable_count = off; }
step plan { EXPLAIN (COSTS OFF) SELECT id FROM t WHERE a = 0; }
step read
{
	SELECT v, (SELECT count(id) FROM t WHERE a = v) AS by_index,
		(SELECT count(id) FROM t WHERE a + 0 = v) AS by_heap
	FROM generate_series(0, 5) v;
	SELECT ewah_verify('t_ewah', true);
}

# VACUUM waits for a compaction, which would otherwise revive the rows that it marks.
permutation plan hold compact delete vacuum(compact) insert read release vacuumed refill read

# An inserter's merge leaves alone the segments that VACUUM is about to walk.
permutation delete slow_vacuums hold vacuum insert compact(vacuum) read release compacted refill read

# VACUUM waits for an inserter's merge that is under way.
permutation slow_inserts hold insert delete vacuum(insert) read release vacuumed refill read
