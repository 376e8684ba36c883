-- CLUSTER stores the table in the index's order.

CREATE TABLE sample WITH (autovacuum_enabled = off) AS SELECT * FROM sample_rows(1, 20000);
CREATE INDEX sample_ewah ON sample USING ewah (flag, tier, shelf, code, word, item);
CREATE INDEX sample_id ON sample (id);
INSERT INTO sample SELECT * FROM sample_rows(20001, 20500);
DELETE FROM sample WHERE id % 17 = 0;
UPDATE sample SET item = item + 1 WHERE id % 19 = 0;
CREATE TEMP VIEW contents AS SELECT count(*), sum(hashtext(sample::text)) FROM sample;
SELECT pending_rows > 0 AS has_pending_rows FROM ewah_index_info('sample_ewah');
TABLE contents;
CLUSTER sample USING sample_ewah;
TABLE contents;
DROP INDEX sample_id;
SELECT verify_sample('sample');

-- With the default parameters the row map collapses, and a filter's rows share pages.
CREATE TABLE facts WITH (autovacuum_enabled = off) AS SELECT * FROM sample_rows(1, 50000);
CREATE INDEX facts_ewah ON facts USING ewah (tier, shelf, code);
CREATE TEMP VIEW measures AS
SELECT row_map_bytes, row_map_bytes + bitmap_bytes AS bytes,
	(SELECT count(DISTINCT (ctid::text::point)[0]) FROM facts WHERE tier = 1 AND shelf = 2 AND code = 3) AS pages
FROM ewah_index_info('facts_ewah');
CREATE TEMP TABLE before AS TABLE measures;
CLUSTER facts USING facts_ewah;
SELECT m.row_map_bytes < 50000 / 4 AS map_under_two_bits_a_row, m.bytes < b.bytes AS smaller,
	m.pages <= 2 AND b.pages > 5 AS together
FROM measures m, before b;
SELECT check_filter('facts', 'tier = 1 AND shelf = 2 AND code = 3');

-- Where every page holds as many rows, next to nothing is left of the map.
CREATE TABLE even AS SELECT tier, code FROM facts;
CREATE INDEX even_ewah ON even USING ewah (tier, code) WITH (row_order = gray_lex);
CREATE TEMP TABLE even_before AS SELECT * FROM ewah_index_info('even_ewah');
CLUSTER even USING even_ewah;
SELECT row_map_bytes * 10 < (SELECT row_map_bytes FROM even_before) AS collapsed FROM ewah_index_info('even_ewah');
DROP TABLE even;

-- Alpha-Lex in declared order is ORDER BY; pending rows take their place in it.
ALTER INDEX facts_ewah SET (k = 1, row_order = alpha_lex, column_order = declared);
DELETE FROM facts WHERE shelf IS NULL OR id > 5000;
VACUUM facts;
INSERT INTO facts SELECT * FROM sample_rows(1, 300) WHERE shelf IS NOT NULL;
CLUSTER facts;
SELECT count(*), count(*) FILTER (WHERE key < previous) AS out_of_order
FROM (SELECT key, lag(key) OVER (ORDER BY ctid) AS previous
	FROM facts, LATERAL (SELECT ARRAY[tier, shelf, code] AS key) keyed) neighbours;
DROP VIEW contents, measures;
DROP TABLE facts, sample;

-- Every order, over several segments, in a transaction whose own changes are in flight.
CREATE FUNCTION clustered(row_order text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text;
BEGIN
	CALL make_sample('sample', 'row_order = ' || row_order);
	UPDATE sample SET id = -id WHERE id % 7 = 0;
	UPDATE sample SET tier = 0 WHERE id % 9 = 0;
	DELETE FROM sample WHERE id % 10 = 0;
	CLUSTER sample USING sample_ewah;
	PERFORM ewah_verify('sample_ewah', true);
	result := (SELECT count(*) || ' ' || sum(id) FROM sample) || ': ' || check_sample('sample');
	DROP TABLE sample;
	RETURN result;
END $$;
SELECT clustered(row_order), count(*)
FROM unnest('{auto,none,alpha_lex,gray_lex,gray_frequency,frequent_component,gray_code}'::text[]) row_order
GROUP BY 1;
DROP FUNCTION clustered;

-- No rows, only pending rows, little memory, and a rollback.
CREATE TABLE small (a int, b text);
CREATE INDEX small_ewah ON small USING ewah (a, lower(b));
CLUSTER small USING small_ewah;
INSERT INTO small VALUES (2, 'x'), (NULL, NULL), (1, 'Y'), (2, 'X');
CLUSTER small;
SELECT * FROM small ORDER BY a, b;
INSERT INTO small SELECT id, id FROM generate_series(1, 40000) id;
SET maintenance_work_mem = '1MB';
CLUSTER small;
BEGIN;
DELETE FROM small WHERE a > 5;
CLUSTER small;
ROLLBACK;
SELECT count(*), check_filter('small', 'a > 1'), ewah_verify('small_ewah', true) FROM small;
CREATE INDEX small_partial ON small USING ewah (a) WHERE a > 1;
SELECT errors_of('CLUSTER small USING small_partial');
DROP TABLE small;
