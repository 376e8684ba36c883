# count(DISTINCT primary key) is a plain count only where the snapshot cannot see a key twice.
# Likewise count(column) is count(*) only where it cannot see a NULL.

setup
{
	CREATE TABLE t (id int NOT NULL, a int, b int DEFAULT 0) PARTITION BY RANGE (id);
	CREATE TABLE t1 PARTITION OF t FOR VALUES FROM (0) TO (500);
	CREATE TABLE t2 PARTITION OF t DEFAULT;
	INSERT INTO t SELECT g, g % 3 FROM generate_series(1, 900) g;
	CREATE INDEX ON t USING ewah (a);
	CREATE TABLE log (id int);
	CREATE FUNCTION ask(name text, OUT from_index bool, OUT answer text) LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE 'EXPLAIN (FORMAT JSON) EXECUTE ' || name INTO answer;
		from_index := answer ~ 'EwahCount';
		EXECUTE 'EXECUTE ' || name INTO answer;
	END $$;
	CREATE FUNCTION count_b() RETURNS text LANGUAGE plpgsql STABLE
	AS 'BEGIN RETURN (SELECT (count(b), count(*)) FROM t WHERE a = 1); END';

	-- Before version 18, NOT NULL cannot be added without being checked.
	CREATE PROCEDURE alter_t(since_18 text, before_18 text) LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE 'ALTER TABLE t '
			|| CASE WHEN current_setting('server_version_num')::int >= 180000 THEN since_18 ELSE before_18 END;
	END $$;
}
teardown { DROP TABLE t, log; DROP ROUTINE ask, count_b, alter_t; }

session reader
setup
{
	SET enable_seqscan = off;
	DEALLOCATE ALL;
	PREPARE whole AS SELECT (count(DISTINCT id), count(*)) FROM t WHERE a = 1;
	PREPARE part AS SELECT (count(DISTINCT id), count(*)) FROM t1 WHERE a = 1;
	PREPARE column_b AS SELECT (count(b), count(*)) FROM t WHERE a = 1;
}
step begin { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT true AS has_snapshot; }
step ask { SELECT * FROM ask('whole') UNION ALL SELECT * FROM ask('part'); }
step ask_column { SELECT * FROM ask('column_b'); }
step write_elsewhere { INSERT INTO log VALUES (1); }
step insert { INSERT INTO t1 VALUES (1, 1); }
step commit { COMMIT; }
step declare { BEGIN; DECLARE later CURSOR FOR SELECT count_b(); }
step forbid_own_null { DELETE FROM t WHERE id = 1; ALTER TABLE t ALTER b SET NOT NULL; }
step plan_now { SELECT count_b(); }
step fetch { FETCH later; }

session writer
step add_key { ALTER TABLE t ADD PRIMARY KEY (id); }
step duplicate { INSERT INTO t VALUES (1, 1); }
step add_null { INSERT INTO t VALUES (1, 1, NULL); }
step forbid_null { ALTER TABLE t ALTER b SET NOT NULL; }
step promise { CALL alter_t('ADD CONSTRAINT has_b NOT NULL b NOT VALID', 'ALTER b DROP NOT NULL'); }
step validate { CALL alter_t('VALIDATE CONSTRAINT has_b', 'ALTER b SET NOT NULL'); }
step detach { ALTER TABLE t DETACH PARTITION t1; ALTER TABLE t1 ALTER b DROP NOT NULL; INSERT INTO t1 VALUES (1, 1, NULL); }
step attach
{
	DELETE FROM t1 WHERE b IS NULL;
	ALTER TABLE t1 ALTER b SET NOT NULL;
	ALTER TABLE t ATTACH PARTITION t1 FOR VALUES FROM (0) TO (500);
}
step delete { DELETE FROM t WHERE id = 1; }

# The plans are made before the transaction inserts a key that another has deleted.
permutation add_key begin ask delete write_elsewhere ask insert ask commit ask

# The snapshot is older than the constraint.
permutation duplicate begin delete add_key ask commit ask
permutation add_null begin delete forbid_null ask_column commit ask_column
permutation forbid_null detach begin attach ask_column commit ask_column
permutation add_null promise begin delete validate ask_column commit ask_column

# A cursor's snapshot is older than the constraint, though the one at planning may not be.
permutation add_null declare forbid_own_null fetch commit ask_column
permutation add_null declare delete forbid_null plan_now fetch commit ask_column
