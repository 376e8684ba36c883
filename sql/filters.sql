-- Every kind of filter, through a bitmap scan, a plain scan and EwahCount.

CALL make_sample('sample', 'k = 2, row_order = gray_lex');
CREATE TEMP TABLE filters AS SELECT lines($$
	shelf = 5
	shelf <> 5
	shelf < 5
	shelf <= 5
	shelf > 5
	shelf >= 5
	5 > shelf
	shelf = -1
	shelf <> -1
	shelf < 0
	shelf <= 0
	shelf > 17
	shelf >= 17
	shelf IS NULL
	shelf IS NOT NULL
	tier IS NULL
	item = 31
	item BETWEEN 31 AND 37
	item BETWEEN 1 AND 1100
	item BETWEEN 600 AND 500
	word >= 'w3' AND word < 'w4'
	shelf IN (1, 3, 17, 40)
	shelf IN (1, NULL)
	shelf = ANY (opaque(NULL::int[]))
	shelf = ANY (opaque('{}'::int[]))
	shelf = ANY ('{NULL,NULL}')
	shelf = ANY ('{3,1,3,3,1}')
	shelf = ANY ('{{1,2},{3,NULL}}')
	shelf = opaque(NULL::int)
	shelf <> opaque(NULL::int)
	shelf < ANY ('{2,NULL,7}')
	shelf <= ANY ('{2,7}')
	shelf > ANY ('{12,7}')
	shelf >= ANY ('{12,7,NULL}')
	shelf <> ANY ('{4,4}')
	shelf <> ANY ('{4,5}')
	item = ANY (ARRAY(SELECT generate_series(29999, 1, -3)))
	word = ANY ('{w1,w10,w100,""}')
	shelf > 2 AND shelf < 9 AND shelf <> 4 AND shelf IN (1, 3, 4, 8, 9)
	shelf = 3 AND shelf IN (4, 5)
	shelf IS NULL AND shelf < 5
	shelf IS NOT NULL AND shelf <> 0
	shelf IN (1, 2, 3) AND shelf = ANY ('{3,4,2}')
	flag AND tier = 1 AND shelf < 12 AND code >= 20 AND word <> 'w1' AND item IS NOT NULL
$$) AS filter;
SELECT filter, check_filter('sample', filter) AS rows FROM filters;

-- A count answers ALL and NOT whole.
SELECT * FROM check_filters('sample', $$
	shelf NOT IN (1, 2)
	shelf NOT IN (1, NULL)
	shelf <> ALL (opaque('{}'::int[]))
	shelf <> ALL (opaque(NULL::int[]))
	shelf = ALL ('{4,4}')
	shelf = ALL ('{4,5}')
	shelf < ALL ('{7,9}')
	shelf >= ALL ('{7,9,NULL}')
	NOT (shelf < ALL ('{7,9,NULL}'))
	NOT (shelf = ANY (opaque('{}'::int[])))
	shelf NOT BETWEEN 3 AND 15
$$, 'count');

-- So it does conditions that are never unknown, and comparisons of rows.
SELECT * FROM check_filters('sample', $$
	shelf IS DISTINCT FROM 5
	shelf IS NOT DISTINCT FROM 5
	5::int8 IS DISTINCT FROM shelf
	shelf IS DISTINCT FROM opaque(NULL::int)
	shelf IS NOT DISTINCT FROM opaque(NULL::int)
	(shelf > 3) IS NOT TRUE
	(shelf > 3 AND word < 'w5') IS NOT FALSE
	(shelf > 3 OR word < 'w5') IS UNKNOWN
	(shelf IN (1, NULL)) IS NOT UNKNOWN
	(shelf <> ALL (opaque('{}'::int[]))) IS NULL
	(flag AND opaque(NULL::bool)) IS UNKNOWN
	((shelf < 9) IS NOT TRUE AND flag) IS NOT TRUE
	(shelf, word) > (9, 'w5')
	(shelf, word, item) <= (9, 'w5', 60)
	(9, word) >= (shelf, 'w5')
	(shelf, word) < (9, opaque(NULL::text))
	NOT (tier, shelf, flag) >= (2, 9, true)
	((tier, shelf) < (2, 9)) IS UNKNOWN
$$, 'count');

-- Planning ends however deeply IS UNKNOWN is nested.
SELECT (run('count', query)).answer = (run('heap', query)).answer AS same
FROM concat('SELECT count(*) FROM sample WHERE ', repeat('(flag AND ', 40), 'shelf = 1',
	repeat(') IS UNKNOWN', 40)) query;

-- An indexed expression that names no column is an operand, and never a key.
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE constant AS SELECT id % 5 AS a FROM generate_series(1, 100) id;
CREATE INDEX ON constant USING ewah (a, (1::positive));
SELECT check_filter('constant', 'a = 1::positive'), answer
FROM run('count', 'SELECT (1::positive, count(*)) FROM constant WHERE a = 1::positive GROUP BY 1::positive');
DROP TABLE constant;
DROP DOMAIN positive;

-- The same filters when every row is pending, and with the smallest and largest k.
CREATE TABLE pending (LIKE sample);
CREATE INDEX pending_ewah ON pending USING ewah (flag, tier, shelf, code, word, item)
WITH (pending_limit = 4096);
INSERT INTO pending TABLE sample;
SELECT segments, pending_rows FROM ewah_index_info('pending_ewah');
CALL make_sample('sparse', 'k = 1, row_order = none');
CALL make_sample('dense', 'k = 4, row_order = gray_frequency');
VACUUM dense;
SELECT source, count(*) AS filters,
	string_agg(filter, '; ') FILTER (WHERE check_filter(source, filter) !~ '^\d+$') AS faults
FROM filters, unnest('{pending,sparse,dense}'::text[]) source GROUP BY 1 ORDER BY 1;
DROP TABLE sample, pending, sparse, dense;

-- The first NULL arrives after the build; then all of a value goes, and then every row.
CREATE TABLE late WITH (autovacuum_enabled = off) AS SELECT id % 10 AS a FROM generate_series(1, 200) id;
CREATE INDEX late_ewah ON late USING ewah (a) WITH (k = 2);
CREATE TEMP VIEW late_rows AS SELECT string_agg(rows, ' ') AS rows FROM check_filters('late', $$
	a IS NULL
	a IS NOT NULL
	a < 5
	a <> 1
	a = 3
$$);
TABLE late_rows;
INSERT INTO late VALUES (NULL);
TABLE late_rows;
DELETE FROM late WHERE a = 3;
VACUUM late;
TABLE late_rows;
DELETE FROM late;
VACUUM late;
TABLE late_rows;
INSERT INTO late VALUES (3), (NULL);
TABLE late_rows;
DROP TABLE late;

-- A range of 5,000 values, and one that is nearly all of them.
CREATE TABLE wide AS SELECT draw(id, 1, 12000) AS a, id % 3 AS b FROM generate_series(1, 30000) id;
CREATE INDEX wide_ewah ON wide USING ewah (a, b) WITH (k = 1, row_order = none);
\set ranges '$$a BETWEEN 3000 AND 7999 \n a BETWEEN 5 AND 11990 AND b = 1$$'
SELECT * FROM check_filters('wide', :ranges);
ALTER INDEX wide_ewah SET (k = 3, row_order = gray_lex);
REINDEX INDEX wide_ewah;
SELECT * FROM check_filters('wide', :ranges);

-- Endless wide ranges can be cancelled, and the index answers afterwards.
SELECT force('count');
SET statement_timeout = '100ms';
SELECT sum((SELECT count(*) FROM wide WHERE a BETWEEN low % 9 AND 5000))
FROM (SELECT generate_series(1, 2000000000) AS low) lows;
RESET ALL;
SELECT check_filter('wide', 'a BETWEEN 1 AND 5000');
DROP TABLE wide;
