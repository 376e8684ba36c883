# Write skew: each transaction reads what the other then changes, so one has to fail, whichever way
# the index is read. The table is all-visible, so a count touches no heap page.

setup
{
	CREATE TABLE t WITH (autovacuum_enabled = off) AS
	SELECT g AS id, g % 5 AS a FROM generate_series(1, 1000) g;
	CREATE INDEX ON t (id);
	CREATE INDEX t_ewah ON t USING ewah (a);
	CREATE TABLE report AS SELECT 0 AS total;
}
setup { VACUUM t; }
teardown { DROP TABLE t, report; }

session reader
setup
{
	BEGIN ISOLATION LEVEL SERIALIZABLE;
	SET LOCAL enable_seqscan = off;
	SET LOCAL enable_bitmapscan = off;
	SET LOCAL enable_indexscan = off;
	SET LOCAL ewah.enable_count = off;
}
step by_bitmap { SET LOCAL enable_bitmapscan = on; }
step by_plain_scan { SET LOCAL enable_indexscan = on; SET LOCAL enable_indexonlyscan = off; }
step by_covered_scan { SET LOCAL enable_indexscan = on; }
step by_count { SET LOCAL ewah.enable_count = on; }
step plan { EXPLAIN (COSTS OFF) SELECT count(*) FROM t WHERE a IN (1, 9); }
step read { SELECT count(*) FROM t WHERE a IN (1, 9); }
step write_report { UPDATE report SET total = 1; }
step commit { COMMIT; }

session writer
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off; }
step read_report { SELECT total FROM report; }
step insert { INSERT INTO t VALUES (0, 9); }
step delete { DELETE FROM t WHERE id = 501; }
step compact { SELECT ewah_compact('t_ewah'); }
step finish { COMMIT; }

# The write follows the read.
permutation by_bitmap plan read read_report insert write_report finish commit
permutation by_bitmap read read_report delete write_report finish commit
permutation by_plain_scan plan read read_report insert write_report finish commit
permutation by_plain_scan read read_report delete write_report finish commit
permutation by_covered_scan plan read read_report delete write_report finish commit
permutation by_count plan read read_report insert write_report finish commit
permutation by_count read read_report delete write_report finish commit

# The read follows the write, which is pending, in a segment, or a deletion.
permutation by_bitmap read_report insert read write_report finish commit
permutation by_plain_scan read_report insert compact read write_report finish commit
permutation by_plain_scan read_report delete read write_report finish commit
permutation by_count read_report insert read write_report finish commit
permutation by_count read_report insert compact read write_report finish commit
permutation by_count read_report delete read write_report finish commit

# Without a cycle both commit.
permutation by_count read insert write_report finish commit
