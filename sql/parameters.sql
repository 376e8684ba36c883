-- Values that are not known at planning: generic plans, nested loops and subqueries.

CALL make_sample('sample');
SELECT filter, arguments, check_filter('sample', filter, arguments => arguments) AS rows
FROM (VALUES
	('shelf = $1', '5'), ('shelf = $1', 'NULL'), ('shelf <> $1', 'NULL'), ('flag = $1', 'false'),
	('tier = $1::int8', '4294967297'), ('item BETWEEN $1 AND $2', '10, 200'),
	('word = $1 AND code > $2', $$'w5', 9$$), ('shelf IN ($1, $2)', '3, NULL'),
	('shelf = ANY ($1)', 'NULL'), ('shelf = ANY ($1)', $$'{}'$$), ('shelf = ANY ($1)', $$'{2,2,NULL,1}'$$),
	('shelf < ANY ($1)', $$'{2,9}'$$), ('shelf < ANY ($1)', $$'{}'$$),
	('item = ANY ($1)', $$array_fill(0, '{9999}') || 12$$)) cases (filter, arguments);
SELECT arguments, check_query($$
	SELECT tier, count(*) FILTER (WHERE code < $1) FROM sample WHERE $2 OR shelf = $3
	GROUP BY tier HAVING count(*) > $4$$, 'count', arguments)
FROM unnest('{"9, true, 1, 0", "9, false, 1, 40", "NULL, NULL, 2, 0"}'::text[]) arguments;

-- One plan serves other values, and outlives changes of the index.
SET plan_cache_mode = force_generic_plan;
SELECT force('count');
PREPARE counting(int) AS
SELECT count(*), (SELECT count(*) FROM sample WHERE shelf + 0 * coalesce(id, 0) = $1) AS expected FROM sample WHERE shelf = $1;
SELECT goes('count', plan_of('EXECUTE counting(1)'));
EXECUTE counting(1);
EXECUTE counting(2);
INSERT INTO sample (shelf) VALUES (2);
SELECT ewah_compact('sample_ewah');
EXECUTE counting(2);
REINDEX INDEX sample_ewah;
EXECUTE counting(2);
BEGIN;
DROP INDEX sample_ewah;
EXECUTE counting(2);
ROLLBACK;
RESET ALL;

-- Rescans, some with a NULL, some with no match, and some left unfinished.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
SET enable_memoize = off;
\set outer '(VALUES (1, ''w1''), (NULL, ''w2''), (99, ''w3''), (1, ''w1''), (17, NULL), (4, ''w9'')) o (n, w)'
SELECT way, check_query(format(query, :'outer'), way)
FROM lines($$
	SELECT n, sum(id) FROM %s JOIN sample ON shelf = n AND word > w GROUP BY n
	SELECT n, sum(id) FROM %s LEFT JOIN sample ON item = ANY (ARRAY[n, n * 2]) GROUP BY n
	SELECT n, EXISTS (SELECT FROM sample WHERE shelf = n OFFSET 0) FROM %s
	SELECT n, (SELECT max(id) FROM sample WHERE code < n AND flag) FROM %s
$$) query, unnest('{bitmap,plain}'::text[]) way;
SELECT check_query(format(query, :'outer'))
FROM lines($$
	SELECT n, (SELECT count(*) FROM sample WHERE shelf = n OR word = w) FROM %s
	SELECT n, (SELECT count(DISTINCT item) FILTER (WHERE word < w) FROM sample WHERE shelf = 3) FROM %s
	SELECT n, g.* FROM %s, LATERAL (SELECT tier, count(*) FROM sample WHERE shelf = n GROUP BY 1) g
	SELECT n, g.* FROM %s, LATERAL (SELECT word, count(*) FROM sample WHERE code > n GROUP BY 1 ORDER BY 1 LIMIT 1) g
	SELECT n, g.* FROM %s, LATERAL (SELECT tier FROM sample GROUP BY 1 HAVING count(*) > 770 + n) g
	SELECT n, g.* FROM %s LEFT JOIN (SELECT shelf, count(*) FROM sample GROUP BY 1) g ON shelf = n
	SELECT count(*) FROM sample WHERE shelf = (SELECT min(n) FROM %s)
$$) query;
DROP TABLE sample;
