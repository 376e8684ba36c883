-- Every spelling of a boolean filter reaches the index.

CALL make_sample('sample');
SELECT * FROM check_filters('sample', $$
	flag
	NOT flag
	flag = true
	flag = false
	true = flag
	flag <> true
	flag IS TRUE
	flag IS FALSE
	flag IS NULL
	flag IS NOT NULL
	flag > false
	flag = opaque(true)
	flag = opaque(NULL::bool)
	flag <> opaque(true)
	flag <> ANY (ARRAY[false, NULL])
	flag IN (true, NULL)
	flag AND shelf = 3
	NOT flag AND tier < 2 AND word IS NULL
$$);
SELECT * FROM check_filters('sample', $$
	flag OR shelf = 3
	(NOT flag AND tier = 1) OR (flag AND tier = 2)
$$, 'bitmap count');
SELECT * FROM check_filters('sample', $$
	flag IS NOT TRUE
	flag IS NOT FALSE
	flag IS UNKNOWN
	flag IS NOT UNKNOWN
	NOT (flag IS NOT TRUE AND shelf > 3)
	(shelf > 3) IS FALSE
	flag <> ALL (ARRAY[false, false]) OR flag IS UNKNOWN
$$, 'count');
SELECT check_query('SELECT count(*) FILTER (WHERE flag <> opaque(true)) FROM sample WHERE flag OR tier = 1');
SELECT way, substring(plan FROM 'Index Cond: [^\n]*') AS condition
FROM unnest('{bitmap,plain}'::text[]) way, run(way, 'SELECT id FROM sample WHERE NOT flag AND shelf = 3');

-- A boolean expression, a domain over boolean, and a partition.
CREATE DOMAIN switch AS bool;
CREATE TABLE switches (id int, lit switch) PARTITION BY RANGE (id);
CREATE TABLE switches_low PARTITION OF switches FOR VALUES FROM (0) TO (50);
CREATE TABLE switches_high PARTITION OF switches DEFAULT;
INSERT INTO switches SELECT id, nullif(id % 3, 0) = 1 FROM generate_series(1, 100) id;
CREATE INDEX ON switches USING ewah (lit, (id % 7 = 0));
SELECT * FROM check_filters('switches', $$
	lit
	NOT lit
	id % 7 = 0
	lit IS TRUE AND id % 7 = 0
$$);
DROP TABLE sample, switches;
DROP DOMAIN switch;
