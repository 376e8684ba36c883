-- Where a join is not aggregated, a selective dimension narrows EwahScan.

CALL make_star();
CREATE TABLE parted (LIKE sales) PARTITION BY LIST (kind);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0, NULL);
CREATE TABLE parted_1 (amount int, item int, shop int2, kind int, id int);
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES IN (1, 2);
CREATE TABLE parted_3 PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM sales;
CREATE INDEX ON parted_0 USING ewah (shop, item);
CREATE INDEX ON parted_1 USING ewah (item, shop);
VACUUM ANALYZE sales, parted;
\pset format unaligned
\pset tuples_only on

-- The answer, if it is the sequential plan's, and the keys by which scans were narrowed.
CREATE FUNCTION check_narrowed(query text) RETURNS text LANGUAGE plpgsql
SET enable_nestloop = off SET max_parallel_workers_per_gather = 0 AS $$
DECLARE
	whole text := format('SELECT count(*) || '' '' || sum(hashtext(q::text)) FROM (%s OFFSET 0) q', query);
	answer text;
BEGIN
	EXECUTE whole INTO answer;
	RETURN format('%s  =>  [%s] %s', query,
		(SELECT string_agg(key[1], ' ' ORDER BY key[1]) FROM regexp_matches(plan_of(whole), 'Join: Semi on (\S+)', 'g') key),
		CASE WHEN answer IS DISTINCT FROM (run('heap', whole)).answer THEN 'FAULT' ELSE split_part(answer, ' ', 1) END);
END $$;

CREATE FUNCTION numbers(last int) RETURNS SETOF int LANGUAGE plpgsql STABLE ROWS 1
AS 'BEGIN RETURN QUERY SELECT generate_series(300, last); END';

SET work_mem = '64kB';
SELECT check_narrowed(line) FROM lines($l$
	SELECT id, title FROM sales JOIN items USING (item) WHERE price < 3
	SELECT amount, town FROM sales JOIN shops USING (shop) WHERE town = 't1' AND kind <> 1
	SELECT id, title, town FROM sales JOIN items USING (item) JOIN shops USING (shop) WHERE brand = 'b1' AND town = 't1'
	SELECT id, tag FROM sales JOIN tags USING (item) WHERE tag = 't1' AND weight = 1
	SELECT id FROM sales WHERE item IN (SELECT item FROM tags WHERE tag = 't1' AND weight = 1)
	SELECT max(id) FROM sales JOIN items USING (item) WHERE price < 3
	SELECT id FROM sales JOIN items USING (item) WHERE price < 0
	SELECT town, id FROM shops LEFT JOIN (sales JOIN items i ON i.item = sales.item AND price < 1) USING (shop)
	SELECT id FROM sales JOIN items USING (item) WHERE price < 3 FOR UPDATE
	SELECT g, (SELECT sum(id) FROM sales JOIN items USING (item) WHERE price = g) FROM generate_series(1, 3) g
	SELECT id FROM sales JOIN numbers(9000) item USING (item)
	SELECT id, title FROM parted JOIN items USING (item) WHERE price < 3
$l$) line;

-- Rows without a match count here, or the dimension could give other rows the second time.
SELECT check_narrowed(line) FROM lines($l$
	SELECT id, title FROM sales LEFT JOIN items i ON i.item = sales.item AND price < 3
	SELECT id FROM sales WHERE NOT EXISTS (SELECT FROM items i WHERE i.item = sales.item AND price < 3)
	SELECT id FROM sales JOIN items USING (item) WHERE price < 3 AND price + random() < 9
	SELECT id FROM sales JOIN items USING (item)
$l$) line;

-- Nor is a dimension read twice if it is the working table of a recursion, or draws on a sample or
-- a volatile function, at any depth; or if it takes its max from an index.
CREATE INDEX ON items (item);
SELECT check_narrowed(line) FROM lines($l$
	WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT id / 10 FROM r JOIN sales ON item = n) TABLE r
	WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT id / 10 FROM (TABLE r OFFSET 0) s JOIN sales ON item = n) TABLE r
	SELECT id FROM sales JOIN (SELECT DISTINCT shop FROM shops TABLESAMPLE BERNOULLI (100)) s ON s.shop = item
	SELECT id FROM sales JOIN (SELECT DISTINCT (SELECT shop + floor(random())::int) n FROM shops) s ON n = item
	SELECT id FROM sales JOIN (SELECT max(item) - 200 n FROM items) s ON n = item
$l$) line;

-- Nor if it may depend on the order of rows: through an aggregate or a subplan.
CREATE AGGREGATE any_of(int) (sfunc = int4larger, stype = int);
CREATE FUNCTION reads_twice(dimension text) RETURNS text LANGUAGE sql
SET enable_nestloop = off SET enable_indexscan = off SET enable_bitmapscan = off SET work_mem = '4MB'
SET min_parallel_table_scan_size = 0 SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0
RETURN dimension || '  =>  ' || (plan_of(format(
	'SELECT sum(10 / (amount + 1)) FROM (%s) d (item) LEFT JOIN sales USING (item)', dimension)) ~ 'Join: Semi');
SELECT reads_twice(line) FROM lines($l$
	SELECT max(item) + count(*)::int + sum(price)::int FROM items GROUP BY brand
	SELECT (array_agg(item ORDER BY price, item))[1] FROM items GROUP BY brand
	SELECT (array_agg(item ORDER BY price))[1] FROM items GROUP BY brand
	SELECT (array_agg(item))[1] FROM items GROUP BY brand
	SELECT max(item::numeric(9, 2))::int FROM items GROUP BY brand
	SELECT floor(sum(price * 0.1::float8))::int FROM items GROUP BY brand
	SELECT any_of(item) FROM items GROUP BY brand
	SELECT min(item) FROM items GROUP BY brand HAVING string_agg(title, '') < '8'
	SELECT shop FROM shops WHERE shop NOT IN (SELECT item FROM items WHERE title < '8')
	SELECT shop FROM shops WHERE shop NOT IN (SELECT item FROM items WHERE title < '8' LIMIT 300)
$l$) line;

-- Without workers too: a subplan's hash table keeps its size, and so changes its order.
ALTER FUNCTION reads_twice SET max_parallel_workers_per_gather = 0;
SELECT reads_twice(line) FROM lines($l$
	SELECT DISTINCT (SELECT max(item) FROM items WHERE price = shop) FROM shops WHERE shop < 4
	SELECT DISTINCT (SELECT item FROM items WHERE price = shop GROUP BY 1 LIMIT 1) FROM shops WHERE shop < 4
	SELECT DISTINCT (ARRAY(SELECT DISTINCT item FROM items WHERE price = shop))[1] FROM shops WHERE shop < 4
	SELECT DISTINCT (SELECT (ARRAY(SELECT DISTINCT item FROM items WHERE price = shop))[1]) FROM shops WHERE shop < 4
	SELECT shop FROM shops WHERE shop = ANY (ARRAY(SELECT item FROM items WHERE title < '8'))
$l$) line;

-- Nor through a condition that names no column, a subplan's sample or foreign partition, or a choice
-- between two subplans.
CREATE EXTENSION file_fdw;
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
CREATE TABLE near (item int) PARTITION BY LIST (item);
CREATE TABLE near_all PARTITION OF near DEFAULT;
CREATE TABLE far (item int) PARTITION BY LIST (item);
CREATE FOREIGN TABLE far_all PARTITION OF far DEFAULT SERVER files OPTIONS (filename '/dev/null');
ANALYZE near, far;
SELECT reads_twice(line) FROM lines($l$
	SELECT shop FROM shops LEFT JOIN (SELECT * FROM towns WHERE 1 IN (SELECT generate_series(1, 1))) t USING (town) WHERE land IS NULL
	SELECT shop FROM shops LEFT JOIN (SELECT * FROM towns WHERE 1 IN (SELECT random()::int)) t USING (town) WHERE land IS NULL
	SELECT shop FROM shops WHERE shop NOT IN (SELECT item FROM items TABLESAMPLE BERNOULLI (50))
	SELECT shop FROM shops WHERE shop NOT IN (SELECT item FROM (TABLE near ORDER BY 1) s)
	SELECT shop FROM shops WHERE shop NOT IN (SELECT item FROM (TABLE far ORDER BY 1) s)
	SELECT DISTINCT shop FROM shops WHERE shop = 1 OR EXISTS (SELECT FROM items WHERE price < shop)
	SELECT DISTINCT shop FROM shops WHERE shop = 1 OR EXISTS (SELECT FROM items WHERE price = shop)
$l$) line;
DROP TABLE near, far;
DROP SERVER files;
DROP EXTENSION file_fdw;

-- Nor if it keeps one of several equal values, such as 1.0 and 1.00.
SELECT reads_twice(line) FROM lines($l$
	SELECT item % 20 FROM items GROUP BY item % 20, price > 1
	SELECT scale(item % 3.0) FROM items GROUP BY item % 3.0
	SELECT scale(p) FROM (SELECT DISTINCT (item % 3.0)::numeric(5, 1) p FROM items) s
	SELECT scale(p) FROM (SELECT DISTINCT item % 3.0 p FROM items) s
	SELECT p::int FROM (SELECT DISTINCT (item % 3)::float8 p FROM items) s
	SELECT length(max(title)) FROM items GROUP BY brand
	SELECT scale(max(item % 3.0)) FROM items GROUP BY brand
	SELECT length(min(item * interval '1 hour')::text) FROM items GROUP BY brand
	SELECT sum(DISTINCT item % 3)::int FROM items GROUP BY brand
	SELECT scale(sum(DISTINCT item % 3.0)) FROM items GROUP BY brand
	SELECT scale((array_agg(item % 3.0 ORDER BY item % 3.0))[1]) FROM items GROUP BY brand
	SELECT p FROM (SELECT shop FROM shops WHERE shop < 9 UNION SELECT 1) s (p)
	SELECT scale(p) FROM (SELECT shop * 1.0 FROM shops WHERE shop < 9 UNION SELECT 1.00) s (p)
	SELECT scale(p) FROM (SELECT shop * 1.0 FROM shops WHERE shop < 9 EXCEPT SELECT 1.00) s (p)
$l$) line;
DROP FUNCTION reads_twice;
DROP AGGREGATE any_of(int);

-- A local time narrows a column of instants. The reverse would need each value converted.
CREATE TABLE visits AS
SELECT i AS id, timestamptz '2024-01-01' + i % 300 * interval '1 day' AS at, date '2024-01-01' + i % 300 AS date
FROM generate_series(1, 20000) i;
CREATE INDEX ON visits USING ewah (at, date);
CREATE TABLE holidays AS SELECT date '2024-02-01' AS day, timestamptz '2024-02-01' AS start;
VACUUM ANALYZE visits, holidays;
SELECT check_narrowed(line) FROM lines($l$
	SELECT id FROM visits JOIN holidays ON at = start
	SELECT id FROM visits JOIN holidays ON at = day
	SELECT id FROM visits JOIN holidays ON date = start
$l$) line;
DROP TABLE visits, holidays;

-- The dimension is read through an index, both below the node and outside a loop around that.
CREATE TABLE brands AS SELECT item, item AS code FROM generate_series(1, 3000) item;
CREATE UNIQUE INDEX ON brands (code);
CREATE TABLE orders AS SELECT id, id % 10 AS item, id % 7 AS amount FROM generate_series(1, 30000) id;
CREATE INDEX ON orders USING ewah (item) INCLUDE (amount);
VACUUM ANALYZE brands, orders;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_seqscan = off;
\set query 'SELECT sum(10 / (amount + 1)) FROM brands LEFT JOIN orders USING (item) WHERE code = 7'
SELECT plan_of(:'query') ~ 'Nested Loop.*Index Cond: \(code = 7\).*Join: Semi.*Index Cond: \(code = 7\)';
:query;
SELECT (run('heap', :'query')).answer;
RESET enable_seqscan;
RESET enable_hashjoin;
RESET enable_mergejoin;
DROP TABLE brands, orders;

-- Each segment is searched once, and gives only rows that have a match.
RESET work_mem;
SET enable_nestloop = off;
SELECT scan -> 'Actual Loops', (scan ->> 'Actual Rows')::float8 = (
		SELECT count(*) FROM sales WHERE item IN (SELECT item FROM items WHERE price < 3)),
	(scan #>> '{Joins,0,Through Bitmaps}')::int + (scan #>> '{Joins,0,Through Bit Set}')::int = (scan ->> 'Segments')::int
FROM jsonb_path_query(plan_of('SELECT id, title FROM sales JOIN items USING (item) WHERE price < 3',
	'ANALYZE, FORMAT JSON')::jsonb, 'strict $.** ? (@."Relation Name" == "sales")') scan;

\set change 'UPDATE sales SET id = -id FROM items i WHERE i.item = sales.item AND price < 3'
SELECT plan_of(:'change') ~ 'Join: Semi';
:change;
SELECT bool_and((id < 0) = coalesce(price < 3, false)) FROM sales LEFT JOIN items USING (item);

SET ewah.enable_join = off;
SELECT check_narrowed('SELECT id, title FROM sales JOIN items USING (item) WHERE price < 3');

DROP FUNCTION check_narrowed, numbers;
DROP TABLE sales, shops, towns, items, tags, parted;
