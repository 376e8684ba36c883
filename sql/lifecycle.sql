-- The index through the commands that rewrite, empty or roll back its table.

CALL make_sample('sample', 'pending_limit = 8');
CREATE TEMP VIEW state AS SELECT verify_sample('sample');
\pset format unaligned
\pset tuples_only on
TABLE state;

-- Rolled-back rows have been sealed and merged by then, and stay unseen.
BEGIN;
SAVEPOINT start;
INSERT INTO sample SELECT * FROM sample_rows(3101, 6000);
DELETE FROM sample WHERE tier = 2;
TABLE state;
SELECT ewah_compact('sample_ewah');
ROLLBACK TO start;
TABLE state;
TRUNCATE sample;
TABLE state;
INSERT INTO sample SELECT * FROM sample_rows(1, 500);
TABLE state;
ROLLBACK TO start;
REINDEX INDEX sample_ewah;
TABLE state;
ROLLBACK;
TABLE state;

-- Each of these leaves the answers as they are.
VACUUM FULL sample;
TABLE state;
REINDEX TABLE sample;
TABLE state;
REINDEX TABLE CONCURRENTLY sample;
TABLE state;
ALTER TABLE sample SET UNLOGGED;
TABLE state;
ALTER TABLE sample SET LOGGED;
TABLE state;
VACUUM (FREEZE, ANALYZE) sample;
TABLE state;

-- VACUUM cuts the table's end off, and it grows again.
DELETE FROM sample WHERE id > 500;
VACUUM sample;
TABLE state;
INSERT INTO sample SELECT * FROM sample_rows(501, 3100);
TABLE state;
TRUNCATE sample;
SELECT segments, indexed_rows, pending_rows FROM ewah_index_info('sample_ewah');

-- Rows that lose a conflict are in no answer.
ALTER TABLE sample ADD PRIMARY KEY (id);
INSERT INTO sample SELECT * FROM sample_rows(1, 2000);
INSERT INTO sample SELECT * FROM sample_rows(1500, 3100) ON CONFLICT (id) DO UPDATE SET item = excluded.item;
ALTER TABLE sample DROP CONSTRAINT sample_pkey;
TABLE state;
DROP TABLE sample;

CALL make_sample('sample', 'pending_limit = 8', 'UNLOGGED');
TABLE state;
DROP TABLE sample;
CALL make_sample('sample', 'pending_limit = 8', 'TEMP');
TABLE state;
DROP TABLE sample;

-- These truncations keep the index's file, so nothing remembered of its pages may be trusted.
BEGIN;
CALL make_sample('sample');
TABLE state;
TRUNCATE sample;
INSERT INTO sample SELECT * FROM sample_rows(1, 500);
SELECT ewah_compact('sample_ewah');
TABLE state;
ROLLBACK;
CREATE TEMP TABLE sample ON COMMIT DELETE ROWS AS SELECT * FROM sample_rows(1, 0);
CREATE INDEX sample_ewah ON sample USING ewah (flag, tier, shelf, code, word, item) WITH (pending_limit = 8);
BEGIN;
INSERT INTO sample SELECT * FROM sample_rows(1, 3100);
TABLE state;
COMMIT;
BEGIN;
INSERT INTO sample SELECT * FROM sample_rows(1, 500);
TABLE state;
COMMIT;
TABLE state;

-- The processes of a parallel query share their locks, so none of them may compact.
CREATE TABLE driver WITH (parallel_workers = 2) AS SELECT i FROM generate_series(1, 100) i;
CREATE INDEX driver_ewah ON driver USING ewah (i);
CREATE FUNCTION tidy() RETURNS bool LANGUAGE plpgsql PARALLEL SAFE
	AS $$ BEGIN PERFORM ewah_compact('driver_ewah'); RETURN true; END $$;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET max_parallel_workers_per_gather = 2;
\set SHOW_CONTEXT never
SELECT i FROM driver WHERE tidy();
DROP TABLE driver;
DROP FUNCTION tidy;
