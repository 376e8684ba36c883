-- Rows whose keys cannot be compared stop neither VACUUM, nor inserts, nor other rows' queries.

\pset format unaligned
\pset tuples_only on
\set SHOW_CONTEXT never

CREATE FUNCTION pg_temp.state(index regclass) RETURNS text LANGUAGE sql AS $$
	SELECT format('%s sealed, %s pending, %s dead', indexed_rows, pending_rows, dead_rows)
	FROM ewah_index_info(index)
$$;

-- A range over a record without an order. Two rows fail only if their first fields are equal.
CREATE TYPE tagged AS (x int, tag json);
CREATE TYPE tagged_range AS RANGE (subtype = tagged);
CREATE FUNCTION pg_temp.span(x int) RETURNS tagged_range LANGUAGE sql IMMUTABLE
	AS $$ SELECT tagged_range((x, '1')::tagged, NULL) $$;
CREATE TABLE spans (a int, r tagged_range, rs tagged_range[])
	WITH (autovacuum_enabled = off, vacuum_index_cleanup = on);
CREATE INDEX spans_ewah ON spans USING ewah (a, r, rs) WITH (pending_limit = 8);

BEGIN;
INSERT INTO spans SELECT i, pg_temp.span(1) FROM generate_series(1, 20) i;
INSERT INTO spans SELECT i, NULL, ARRAY[pg_temp.span(i)] FROM generate_series(1, 500) i;
ROLLBACK;
INSERT INTO spans SELECT i % 5 FROM generate_series(1, 5000) i;
SELECT indexed_rows > 4000 FROM ewah_index_info('spans_ewah');
SELECT check_filter('spans', 'a = 1');
VACUUM spans;
SELECT pg_temp.state('spans_ewah'), ewah_verify('spans_ewah', true);

-- Live ones stay pending, with the rest of their run, and VACUUM says so.
INSERT INTO spans SELECT 1, pg_temp.span(1) FROM generate_series(1, 2);
VACUUM spans;
SELECT ewah_compact('spans_ewah');
INSERT INTO spans SELECT i % 5 FROM generate_series(1, 5000) i;
DELETE FROM spans WHERE a = 2;
VACUUM spans;
SELECT pg_temp.state('spans_ewah'), ewah_verify('spans_ewah', true);
SELECT check_filter('spans', 'a = 1');
DELETE FROM spans WHERE r IS NOT NULL;
VACUUM spans;
SELECT pg_temp.state('spans_ewah'), ewah_verify('spans_ewah', true);

-- A build has put one into a dictionary, where it stays after its row has died.
INSERT INTO spans SELECT 1, pg_temp.span(1);
REINDEX INDEX spans_ewah;
DELETE FROM spans WHERE r IS NOT NULL;
SET enable_seqscan = off;
SELECT count(*) FROM spans WHERE r = pg_temp.span(1);
SELECT a FROM spans WHERE a = 1 AND r >= pg_temp.span(1);
RESET enable_seqscan;
DROP TABLE spans;
DROP FUNCTION pg_temp.span;
DROP TYPE tagged_range, tagged;

-- Records with a field that was rolled back. None gets into a dictionary.
CREATE TYPE extent AS (w int, h int);
CREATE TABLE crates (e extent) WITH (autovacuum_enabled = off, vacuum_index_cleanup = on);
CREATE INDEX crates_ewah ON crates USING ewah (e) WITH (pending_limit = 8);
INSERT INTO crates SELECT (i % 9, 1)::extent FROM generate_series(1, 900) i;
BEGIN;
ALTER TYPE extent ADD ATTRIBUTE d int;
INSERT INTO crates SELECT (i % 9, 1, i)::extent FROM generate_series(1, 900) i;
SELECT ewah_compact('crates_ewah');
ROLLBACK;
SELECT check_filter('crates', 'e = (4, 1)::extent');
INSERT INTO crates SELECT (i % 9, 2)::extent FROM generate_series(1, 4500) i;
SELECT check_filter('crates', 'e < (4, 2)::extent');
VACUUM crates;
SELECT pg_temp.state('crates_ewah'), ewah_verify('crates_ewah', true);
DROP TABLE crates;
DROP TYPE extent;

-- A comparison function that refuses some values, and can change its mind.
CREATE FUNCTION picky_cmp(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF current_setting('picky.refuses')::int IN (a, b) OR a::int8 * b < 0 THEN
		RAISE 'refused';
	END IF;
	RETURN btint4cmp(a, b);
END
$$;
CREATE OPERATOR CLASS picky_ops FOR TYPE int USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
	FUNCTION 1 picky_cmp(int, int);
SET picky.refuses = 0;
CREATE TABLE picked WITH (autovacuum_enabled = off, vacuum_index_cleanup = on)
	AS SELECT 1 + i % 20 AS a FROM generate_series(1, 4200) i;
CREATE INDEX picked_ewah ON picked USING ewah (a picky_ops)
	WITH (pending_limit = 8, segment_rows = 600);
ALTER INDEX picked_ewah RESET (segment_rows);

-- The value is in the dictionaries of seven segments, which the next seal would merge.
DELETE FROM picked WHERE a = 11;
SET picky.refuses = 11;
INSERT INTO picked SELECT 1 + i % 10 FROM generate_series(1, 20000) i;
SELECT segments < 7 + 2 * 8, pending_rows < 1000 FROM ewah_index_info('picked_ewah');
VACUUM picked;
SELECT pg_temp.state('picked_ewah'), ewah_verify('picked_ewah', true);
SELECT check_filter('picked', 'a = 10');

-- Too few rows die for a rewrite, but a search would meet their value.
DELETE FROM picked WHERE a = 12;
SET picky.refuses = 12;
VACUUM picked;
SELECT pg_temp.state('picked_ewah');
SELECT check_filter('picked', 'a = 13');

-- Live values that can be compared only with their like stay in segments of their own.
INSERT INTO picked SELECT -1 - i % 10 FROM generate_series(1, 20000) i;
DELETE FROM picked WHERE a + 0 IN (1, 2, 3, -1, -2, -3);
VACUUM picked;
SELECT pg_temp.state('picked_ewah'), ewah_verify('picked_ewah', true);
SELECT segments <= 4 FROM ewah_index_info('picked_ewah');

-- Parallel VACUUM removes the dead rows too.
TRUNCATE picked;
CREATE INDEX picked_too ON picked USING ewah (a picky_ops);
INSERT INTO picked VALUES (1), (12), (12);
DELETE FROM picked WHERE a + 0 = 12;
SET min_parallel_index_scan_size = 0;
VACUUM (PARALLEL 2) picked;
SELECT indexed_rows + pending_rows FROM ewah_index_info('picked_too');
DROP TABLE picked;
DROP OPERATOR FAMILY picky_ops USING ewah;
DROP FUNCTION picky_cmp;
