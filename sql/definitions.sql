-- Expression, partial and 32-column indexes.

CREATE TABLE sample WITH (autovacuum_enabled = off) AS SELECT * FROM sample_rows(1, 2000);
CREATE INDEX by_expression ON sample USING ewah (upper(word), (item / 100), tier, (shelf + code))
WITH (segment_rows = 700);
INSERT INTO sample SELECT * FROM sample_rows(2001, 2100);
UPDATE sample SET word = 'Changed' WHERE id % 100 = 0;
SELECT * FROM check_filters('sample', $$
	upper(word) = 'CHANGED'
	item / 100 = 3 AND tier = 1
	shelf + code IS NULL
	shelf + code BETWEEN 10 AND 20 AND upper(word) > 'W5'
$$);
SELECT check_query('SELECT item / 100, count(DISTINCT upper(word)) FROM sample GROUP BY 1');
SELECT check_query($$SELECT count(*) FROM sample WHERE word = 'w1'$$, 'declined');
SELECT column_name FROM ewah_column_info('by_expression') WHERE segment = 1;
SELECT ewah_verify('by_expression', true);
DROP INDEX by_expression;

-- Where the predicate is the whole filter, the scan has no keys.
CREATE INDEX partial ON sample USING ewah (shelf, word) WHERE tier = 1 AND item > 50;
INSERT INTO sample SELECT * FROM sample_rows(2101, 2200);
UPDATE sample SET tier = 3 - tier WHERE id % 40 = 0;
SELECT * FROM check_filters('sample', $$
	tier = 1 AND item > 50
	tier = 1 AND item > 50 AND shelf < 4
$$);
SELECT check_query('SELECT shelf, count(word) FROM sample WHERE item > 50 AND tier = 1 GROUP BY 1');
\pset format unaligned
\pset tuples_only on
SELECT check_queries($$
	SELECT count(*) FROM sample
	SELECT count(*) FROM sample WHERE tier = 1 AND shelf = 2
	SELECT count(*) FROM sample WHERE tier = 1 AND item > 60
$$, 'declined');
SELECT ewah_verify('partial', true);
DROP INDEX partial;

-- So has a bare count, if nothing else is left to the planner.
CREATE INDEX twice ON sample USING ewah (shelf, shelf);
VACUUM sample;
SELECT check_query('SELECT count(*) FROM sample', way) FROM unnest('{plain,count}'::text[]) way;
SELECT answer FROM run('bitmap', 'SELECT count(*) FROM sample');
SELECT check_filter('sample', 'shelf > 3 AND shelf < 6');
DROP TABLE sample;

-- The most columns that an index can have.
SELECT string_agg(format('nullif(draw(id, %s, %s), 0) AS c%1$s', i, 2 + i * i / 8), ', ') AS definitions,
	string_agg('c' || i, ', ') AS names, string_agg(format('c%s IS NOT NULL', i), ' AND ') AS no_nulls,
	string_agg('c' || i, ', ') FILTER (WHERE i > 1) AS most_names
FROM generate_series(1, 32) i \gset
CREATE TABLE wide AS SELECT :definitions FROM generate_series(1, 2000) id;
CREATE INDEX wide_ewah ON wide USING ewah (:names) WITH (segment_rows = 900);
INSERT INTO wide SELECT :definitions FROM generate_series(2001, 2100) id;
SELECT * FROM check_filters('wide', $$
	c32 = 7
	c32 IS NULL
	c1 = 1 AND c16 < 20 AND c31 > 30 AND c32 <> 5
$$);
SELECT check_filter('wide', :'no_nulls');
SELECT check_query(format('SELECT count(*), count(DISTINCT c1) FROM wide GROUP BY %s', :'most_names'));
SELECT count(*), ewah_verify('wide_ewah', true) FROM ewah_column_info('wide_ewah');
DROP TABLE wide;
