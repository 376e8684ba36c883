-- Star joins in the index give what the ordinary plan does.

CALL make_star();
\pset format unaligned
\pset tuples_only on

-- NULL and unmatched keys, duplicates, and dimensions that are empty.
SELECT check_joins($l$
	SELECT count(*), sum(amount) FROM sales JOIN shops USING (shop)
	SELECT town, count(*), sum(amount) FROM sales JOIN shops USING (shop) WHERE size > 1 GROUP BY 1
	SELECT count(*), sum(amount) FROM sales JOIN items USING (item) WHERE brand = 'b3'
	SELECT brand, town, sum(amount * price), min(title) FROM items, shops, sales WHERE items.item = sales.item AND shops.shop = sales.shop AND kind = 1 GROUP BY 1, 2
	SELECT count(*), sum(amount), avg(amount), count(DISTINCT kind) FROM sales JOIN tags USING (item)
	SELECT tag, count(*), sum(amount) FROM sales JOIN tags USING (item) GROUP BY 1
	SELECT a.tag, count(*) FROM sales JOIN tags a USING (item) JOIN tags b USING (item) GROUP BY 1
	SELECT a.tag, b.tag, count(*) FROM sales JOIN tags a USING (item) JOIN tags b USING (item) JOIN tags c USING (item) GROUP BY 1, 2
	SELECT string_agg(tag, '' ORDER BY tag) FROM sales JOIN tags USING (item) WHERE shop = 3 AND kind = 2
	SELECT DISTINCT town, kind FROM sales JOIN shops USING (shop)
	SELECT town, kind, sum(amount) FROM sales JOIN shops USING (shop) GROUP BY ROLLUP (1, 2) HAVING count(*) > 200
	SELECT count(*), sum(amount) FROM sales JOIN shops USING (shop) WHERE town = 'none'
	SELECT town, count(*) FROM sales LEFT JOIN shops s ON s.shop = sales.shop AND town = 'none' GROUP BY 1
	SELECT count(*) FROM sales WHERE NOT EXISTS (SELECT FROM shops s WHERE s.shop = sales.shop AND town = 'none')
	SELECT town, count(*) FROM sales JOIN shops USING (shop) WHERE shop = 4 GROUP BY 1
	SELECT count(*) FROM sales, shops WHERE size = 1
	SELECT size, count(*) FROM sales JOIN shops ON kind < size GROUP BY 1
$l$);

-- The conditions of outer, semi and anti joins stay where they were written.
SELECT check_joins($l$
	SELECT count(*), count(s.shop), count(s.*), count(town) FROM sales LEFT JOIN shops s USING (shop)
	SELECT count(*), count(s.shop) FROM sales LEFT JOIN shops s ON s.shop = sales.shop AND size = 1
	SELECT count(*), count(s.shop) FROM sales LEFT JOIN shops s ON s.shop = sales.shop AND kind = 1
	SELECT count(*), count(s.shop) FROM sales LEFT JOIN shops s ON s.shop = sales.shop AND kind = size
	SELECT count(*), count(s.shop) FROM sales LEFT JOIN shops s ON s.shop = sales.shop AND opaque(false)
	SELECT count(*) FROM sales LEFT JOIN shops USING (shop) WHERE coalesce(size, 1) = 1
	SELECT count(*) FROM sales LEFT JOIN shops USING (shop) WHERE town IS NULL OR kind = size
	SELECT count(*), count(town) FROM sales LEFT JOIN shops s ON s.shop = sales.shop WHERE s.shop IS NULL
	SELECT coalesce(town, 'none'), sum(coalesce(size, -1)) FROM shops RIGHT JOIN sales USING (shop) GROUP BY 1
	SELECT one, place, count(*) FROM sales LEFT JOIN (SELECT shop, 1 AS one, coalesce(town, '?') AS place FROM shops) s USING (shop) GROUP BY 1, 2
	SELECT count(*), sum(amount) FROM sales LEFT JOIN tags USING (item)
	SELECT tag, count(*) FROM sales LEFT JOIN tags t ON t.item = sales.item AND weight > kind GROUP BY 1
	SELECT town, count(*) FROM sales LEFT JOIN shops USING (shop) WHERE shop = 4 GROUP BY 1
	SELECT count(*) FROM sales WHERE item IN (SELECT item FROM tags WHERE tag < 't3')
	SELECT count(*) FROM sales WHERE (item, kind) IN (SELECT item, weight FROM tags)
	SELECT count(*) FROM sales WHERE EXISTS (SELECT FROM tags t WHERE t.item = sales.item AND weight > kind)
	SELECT count(*) FROM sales WHERE NOT EXISTS (SELECT FROM tags t WHERE t.item = sales.item)
	SELECT count(*) FROM sales WHERE NOT EXISTS (SELECT FROM tags t WHERE t.item = sales.item AND weight > kind)
	SELECT count(*) FROM sales WHERE NOT EXISTS (SELECT FROM tags t WHERE t.item = sales.item AND kind = 1)
	SELECT brand, count(*) FROM sales JOIN items USING (item) WHERE item IN (SELECT item FROM tags) GROUP BY 1
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE EXISTS (SELECT FROM tags t WHERE t.item = sales.item AND weight = size)
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE item NOT IN (SELECT item FROM items WHERE brand = 'b1')
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE item NOT IN (SELECT item FROM tags)
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE item NOT IN (SELECT item FROM tags WHERE weight > 9)
	SELECT count(*) FROM sales WHERE item NOT IN (SELECT item FROM items WHERE brand = 'b1')
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE opaque(false)
	SELECT count(*) FROM sales JOIN shops USING (shop) LEFT JOIN tags USING (item) WHERE opaque(true)
$l$);

-- A dimension is whatever the server can plan.
CREATE VIEW big_shops AS SELECT * FROM shops WHERE size > 1;
SELECT check_joins($l$
	SELECT town, count(*) FROM sales JOIN big_shops USING (shop) GROUP BY 1
	SELECT name, count(*) FROM sales JOIN (VALUES (1, 'a'), (2, 'b'), (2, 'c'), (NULL, 'd')) v (kind, name) USING (kind) GROUP BY 1
	SELECT n, count(*) FROM sales JOIN (SELECT item, count(*) AS n FROM tags GROUP BY 1) t USING (item) GROUP BY 1
	SELECT count(*) FROM sales JOIN (SELECT shop FROM shops ORDER BY shop LIMIT 3) s USING (shop)
	SELECT count(*) FROM sales JOIN (SELECT shop FROM shops UNION ALL SELECT size FROM shops) s USING (shop)
	SELECT g % 2, count(*) FROM sales JOIN generate_series(5, 9) g ON g = shop GROUP BY 1
	WITH s AS MATERIALIZED (SELECT * FROM shops) SELECT a.town, b.size, count(*) FROM sales JOIN s a USING (shop) JOIN s b ON b.shop = kind GROUP BY 1, 2
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE size = (SELECT max(size) FROM shops)
	SELECT land, count(*) FROM sales JOIN shops USING (shop) JOIN towns USING (town) GROUP BY 1
	SELECT land, count(*) FROM sales JOIN shops USING (shop) LEFT JOIN towns USING (town) GROUP BY 1
	SELECT land, count(*) FROM sales LEFT JOIN shops USING (shop) LEFT JOIN towns USING (town) GROUP BY 1
	SELECT land, count(*) FROM sales LEFT JOIN (shops LEFT JOIN towns USING (town)) USING (shop) GROUP BY 1
	SELECT land, count(*) FROM sales LEFT JOIN (shops JOIN towns USING (town)) USING (shop) GROUP BY 1
	SELECT land, count(*) FROM sales LEFT JOIN shops s USING (shop) JOIN towns t ON t.town = coalesce(s.town, 't1') GROUP BY 1
	SELECT land, count(*) FROM sales JOIN (shops FULL JOIN towns USING (town)) ON kind = coalesce(size, 0) GROUP BY 1
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE town IN (SELECT town FROM towns WHERE land = 'l0')
	SELECT count(*) FROM sales JOIN shops s USING (shop) WHERE NOT EXISTS (SELECT FROM towns t WHERE t.town = s.town)
	SELECT count(*) FROM sales JOIN shops USING (shop) JOIN items USING (item) WHERE price % 3 = size AND (kind = 1 OR town = 't2')
	SELECT town, count(*) FROM sales JOIN shops s ON s.shop + 1 = sales.shop * 2 GROUP BY 1
	SELECT town, count(*) FROM sales JOIN shops s ON s.shop = amount GROUP BY 1
	SELECT s, count(*) FROM sales JOIN shops s USING (shop) WHERE shop < 3 GROUP BY 1
	SELECT count(*) FROM sales a JOIN sales b USING (item) WHERE a.shop = 1 AND b.kind = 2
$l$);

-- The written order does not matter, nor how the server searches.
SET join_collapse_limit = 1;
SELECT check_joins($l$
	SELECT land, brand, count(*) FROM sales JOIN shops USING (shop) JOIN items USING (item) JOIN towns USING (town) GROUP BY 1, 2
	SELECT land, brand, count(*) FROM towns CROSS JOIN items JOIN shops USING (town) JOIN sales USING (shop, item) GROUP BY 1, 2
$l$);
RESET join_collapse_limit;
SET geqo_threshold = 2;
SELECT check_joins($l$
	SELECT land, brand, count(*) FROM sales JOIN shops USING (shop) JOIN items USING (item) JOIN towns USING (town) GROUP BY 1, 2
$l$);
RESET geqo_threshold;

-- These are no stars.
SELECT check_queries($l$
	SELECT count(*), count(kind), count(size) FROM shops FULL JOIN sales USING (shop)
	SELECT count(*) FROM shops s WHERE EXISTS (SELECT FROM sales WHERE shop = s.shop AND kind > size)
	SELECT count(*) FROM sales, LATERAL generate_series(1, kind)
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE kind + size + random() < 9
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE (SELECT random() + kind) < size + 9
	SELECT max(id) FROM sales JOIN shops USING (shop)
$l$, 'declined');
SET ewah.enable_join = off;
SELECT check_query('SELECT count(*) FROM sales JOIN shops USING (shop)', 'declined');
RESET ewah.enable_join;

-- Parameters, and rescans with and without new ones for a dimension.
SELECT check_join('SELECT town, count(*) FROM sales JOIN shops USING (shop) WHERE size = $1 AND kind <> $2 AND $3 GROUP BY 1', arguments)
FROM unnest('{"1, 2, true", "NULL, 2, true", "1, 2, false"}'::text[]) arguments;
SELECT check_joins($l$
	SELECT g, (SELECT count(*) FROM sales JOIN shops USING (shop) WHERE size = g) FROM generate_series(0, 4) g
	SELECT g, (SELECT max(town) || count(*) FROM sales JOIN shops USING (shop) WHERE kind = g) FROM generate_series(0, 4) g
	SELECT g, (SELECT count(*) FROM sales JOIN shops USING (shop) WHERE kind + size = g AND g <> 2) FROM generate_series(0, 4) g
$l$);

-- Rows that change, and the scalar kernels.
\set query 'SELECT brand, town, count(*), sum(amount) FROM sales JOIN items USING (item) JOIN shops USING (shop) WHERE price < 30 AND size < 2 GROUP BY 1, 2'
BEGIN;
DELETE FROM sales WHERE id % 7 = 0;
UPDATE sales SET item = item + 1 WHERE id % 11 = 0;
UPDATE shops SET size = 0 WHERE shop = 5;
SELECT check_join(:'query');
SET LOCAL ewah.simd = off;
SELECT check_join(:'query');
ROLLBACK;

SELECT force('count');
SELECT regexp_replace(plan_of($q$
SELECT town, count(*) FROM sales JOIN shops USING (shop) LEFT JOIN tags t ON t.item = sales.item AND weight > kind
WHERE kind <> size AND NOT EXISTS (SELECT FROM items i WHERE i.item = sales.item AND price > 5) GROUP BY 1
$q$), '\n *Disabled: true', '', 'g');
SELECT jsonb_path_query(plan_of('SELECT count(*) FROM sales JOIN shops USING (shop) WHERE town = ''none''',
	'ANALYZE, FORMAT JSON')::jsonb, 'strict $.**.Joins[*]') - 'Peak Memory Usage';

DROP VIEW big_shops;
DROP TABLE sales, shops, towns, items, tags;
