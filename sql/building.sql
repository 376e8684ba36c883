-- Builds that meet awkward tables, keys and memory limits.

-- After HOT updates the heap scan gives a page's rows out of order.
CREATE TABLE hot WITH (fillfactor = 50, autovacuum_enabled = off) AS SELECT * FROM sample_rows(1, 3000);
UPDATE hot SET id = -id WHERE id % 3 = 0;
UPDATE hot SET item = item + 1 WHERE id % 7 = 0;
CREATE INDEX hot_ewah ON hot USING ewah (flag, tier, shelf, code, word, item) WITH (segment_rows = 333);
SELECT verify_sample('hot');
ALTER INDEX hot_ewah SET (row_order = none);
REINDEX INDEX hot_ewah;
SELECT verify_sample('hot');

-- CONCURRENTLY adds each row once.
DROP INDEX hot_ewah;
CREATE INDEX CONCURRENTLY hot_ewah ON hot USING ewah (flag, tier, shelf, code, word, item);
SELECT indexed_rows + pending_rows AS rows, dead_rows FROM ewah_index_info('hot_ewah');
SELECT verify_sample('hot');
DROP TABLE hot;

-- An empty table.
CREATE TABLE empty (a int, b text);
CREATE INDEX empty_ewah ON empty USING ewah (a, b);
SELECT * FROM ewah_index_info('empty_ewah');
SELECT check_filter('empty', 'a = 1'), check_query('SELECT b, count(*) FROM empty GROUP BY b'),
	ewah_verify('empty_ewah', true);
DROP TABLE empty;

-- Two million distinct values: many segments in the least memory, and one in 8 GB.
CREATE UNLOGGED TABLE wide WITH (autovacuum_enabled = off) AS
SELECT id AS a, hashint4(id) AS b FROM generate_series(1, 1000000) id;
SET max_parallel_maintenance_workers = 0;
SET maintenance_work_mem = '1MB';
CREATE INDEX wide_ewah ON wide USING ewah (a, b);
SELECT segments > 20 AS many_segments, indexed_rows FROM ewah_index_info('wide_ewah');
SELECT check_filter('wide', 'a > 400000 AND b BETWEEN 0 AND 5000000');
SET maintenance_work_mem = '8GB';
REINDEX INDEX wide_ewah;
SELECT segments, indexed_rows FROM ewah_index_info('wide_ewah');
SELECT check_filter('wide', 'a > 400000 AND b BETWEEN 0 AND 5000000');
RESET ALL;
DROP TABLE wide;

-- The narrowest rows fill every line of a page.
CREATE TABLE narrow (a int) WITH (autovacuum_enabled = off);
INSERT INTO narrow SELECT NULL FROM generate_series(1, 1000);
CREATE INDEX narrow_ewah ON narrow USING ewah (a);
INSERT INTO narrow SELECT NULL FROM generate_series(1, 1000);
SELECT max((ctid::text::point)[1]) AS last_line, check_filter('narrow', 'a IS NULL') FROM narrow;
DELETE FROM narrow WHERE (ctid::text::point)[1] IN (1, 256, 290);
VACUUM narrow;
INSERT INTO narrow VALUES (1);
SELECT check_filter('narrow', 'a IS NULL'), check_filter('narrow', 'a = 1'),
	ewah_verify('narrow_ewah', true);
DROP TABLE narrow;

-- Keys of 3 kB fit. Larger ones are refused, at insert and at build, even if they compress well.
CREATE FUNCTION noise(bytes int) RETURNS text LANGUAGE sql IMMUTABLE
RETURN (SELECT left(string_agg(md5(i::text), ''), bytes) FROM generate_series(0, bytes / 32) i);
CREATE TABLE long_keys (a text, b text);
INSERT INTO long_keys SELECT i || noise(3000) FROM generate_series(1, 20) i;
CREATE INDEX long_ewah ON long_keys USING ewah (a, b) WITH (pending_limit = 8);
INSERT INTO long_keys SELECT i || noise(3000), noise(4900) FROM generate_series(1, 20) i;
\pset format unaligned
\pset tuples_only on
SELECT errors_of($$
	INSERT INTO long_keys VALUES (noise(10000))
	INSERT INTO long_keys VALUES (noise(1000000))
	INSERT INTO long_keys VALUES (repeat('x', 1000000))
	INSERT INTO long_keys VALUES (noise(5000), noise(5000))
	CREATE INDEX too_long ON long_keys USING ewah ((a || noise(10000)))
	CREATE INDEX too_long ON long_keys USING ewah (repeat(a, 350))
$$);
SELECT * FROM check_filters('long_keys', $$
	a = 7 || noise(3000)
	a > '2' AND b = noise(4900)
	a < noise(1000000)
$$);
SELECT ewah_verify('long_ewah', true);

-- One value stored plain, compressed and out of line is one value.
CREATE TABLE stored (a text) WITH (autovacuum_enabled = off);
CREATE PROCEDURE store_three_ways() LANGUAGE plpgsql AS $$
DECLARE
	storage text;
BEGIN
	FOREACH storage IN ARRAY '{plain,main,external}'::text[] LOOP
		EXECUTE 'ALTER TABLE stored ALTER a SET STORAGE ' || storage;
		INSERT INTO stored VALUES (repeat('abc', 1000));
	END LOOP;
END $$;
CALL store_three_ways();
SELECT pg_column_size(a) < 3000, pg_column_compression(a) IS NOT NULL FROM stored;
CREATE INDEX stored_ewah ON stored USING ewah (a);
CALL store_three_ways();
SELECT check_filter('stored', $$a = repeat('abc', 1000)$$);
SELECT check_query('SELECT length(a), count(*) FROM stored GROUP BY a');
SELECT ewah_compact('stored_ewah');
SELECT segment, distinct_values FROM ewah_column_info('stored_ewah');

-- So are the operands.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT check_query($$
	SELECT (SELECT count(*) FROM stored WHERE a = o.a) FROM stored o$$);
DROP TABLE long_keys, stored;
DROP ROUTINE noise, store_three_ways;

-- All-visible pages are read by the build itself, and the rest by the server: here both kinds, with
-- pruned HOT chains, unused line pointers, and a column that old rows do not store.
CREATE TABLE mixed WITH (fillfactor = 20, autovacuum_enabled = off) AS
SELECT id, id % 7 AS a, 0 AS note FROM generate_series(1, 12000) id;
ALTER TABLE mixed ADD COLUMN b text DEFAULT 'old';
UPDATE mixed SET note = 1, b = 'new' WHERE id % 3 = 0;
DELETE FROM mixed WHERE id % 10 = 0;
VACUUM mixed;
UPDATE mixed SET note = 2 WHERE id BETWEEN 4000 AND 4100;
CREATE INDEX mixed_ewah ON mixed USING ewah (b, a);
SELECT ewah_verify('mixed_ewah', true);
SELECT reltuples FROM pg_class WHERE relname IN ('mixed', 'mixed_ewah');
SELECT * FROM check_filters('mixed', E'a = 3\nb = ''old''\nb = ''new'' AND a < 2');
DROP TABLE mixed;
