-- A fact table on the nullable side of a left join gives partial rows for the server to join.

CALL make_star();
UPDATE sales SET id = -id WHERE id % 50 = 0;
ALTER TABLE sales ADD PRIMARY KEY (id);
ALTER TABLE items ADD PRIMARY KEY (item);
VACUUM ANALYZE sales;
DELETE FROM sales WHERE id % 97 = 0;
\pset format unaligned
\pset tuples_only on

-- Unmatched rows, NULL keys and duplicates on the outer side; and what is not NULL for no match.
SELECT $l$
	SELECT i.item, title, count(s.id), sum(amount) FROM items i LEFT JOIN sales s USING (item) GROUP BY i.item
	SELECT i.item, count(s.id), avg(amount) FROM items i LEFT JOIN sales s ON s.item = i.item AND kind = 1 WHERE brand = 'b3' GROUP BY 1
	SELECT tag, count(*), count(s.id), count(t.item), count(amount), min(amount), max(weight) FROM tags t LEFT JOIN sales s USING (item) GROUP BY 1
	SELECT count(*), sum(1), sum(coalesce(amount, 1000)), min(coalesce(kind, -1)), count(*) FILTER (WHERE kind IS NULL) FROM sales RIGHT JOIN shops USING (shop)
	SELECT count(*), count(s.id), sum(amount) FROM shops h LEFT JOIN sales s ON s.shop = h.shop AND kind = 9
	SELECT count(*), count(s.id), sum(amount) FROM shops LEFT JOIN sales s USING (shop) WHERE town = 'none'
	SELECT kind, coalesce(kind % 2, 7), count(*) FROM shops LEFT JOIN sales USING (shop) GROUP BY 1, 2
	SELECT coalesce(kind, size), count(*), count(DISTINCT sales.shop), count(DISTINCT coalesce(kind, 9)), count(DISTINCT town) FROM shops LEFT JOIN sales USING (shop) GROUP BY 1
	SELECT sum(size), avg(size), sum(kind * size), sum(size * 0.50), sum(size / 4::float8), sum(amount) FILTER (WHERE size = 1) FROM shops LEFT JOIN sales USING (shop)
	SELECT size, var_pop(kind), count(*), sum(size), sum(amount), md5(string_agg(town, '' ORDER BY town)) FROM shops LEFT JOIN sales USING (shop) GROUP BY 1
	SELECT town, kind, grouping(kind), count(*) FROM shops LEFT JOIN sales USING (shop) GROUP BY ROLLUP (1, 2) HAVING count(amount) < 300
	SELECT DISTINCT size, kind FROM shops LEFT JOIN sales USING (shop)
	SELECT count(*), count(kind) FROM shops h LEFT JOIN sales s ON s.shop = h.shop AND kind > size AND town <> 't1'
	SELECT count(*), count(kind) FROM shops h LEFT JOIN sales s ON s.shop + 1 = h.shop AND opaque(true)
	SELECT count(*), count(kind) FROM shops h LEFT JOIN sales s ON kind < size
	SELECT count(*), count(s.id) FROM shops h LEFT JOIN sales s ON size = 1 AND kind = 9
	SELECT shop, count(*), count(s.id) FROM shops LEFT JOIN sales s USING (shop) WHERE shop = 22 GROUP BY 1
	SELECT count(*), sum(amount) FROM shops LEFT JOIN sales USING (shop) WHERE kind IS NULL OR kind = size
	SELECT land, count(*), sum(amount) FROM shops LEFT JOIN sales USING (shop) JOIN towns USING (town) GROUP BY 1
	SELECT land, count(*), sum(amount) FROM towns LEFT JOIN (shops LEFT JOIN sales USING (shop)) USING (town) GROUP BY 1
	SELECT tag, count(*), sum(amount) FROM items LEFT JOIN sales USING (item) LEFT JOIN tags USING (item) GROUP BY 1
	SELECT count(*), sum(amount) FROM (SELECT shop FROM shops ORDER BY 1 DESC LIMIT 9) h LEFT JOIN sales USING (shop)
	SELECT g, (SELECT count(*) + sum(amount * 2) FROM shops h LEFT JOIN sales s ON s.shop = h.shop AND kind = g WHERE size <> g) FROM generate_series(0, 3) g
$l$ AS queries \gset
SELECT check_queries(:'queries');

-- The other ways to join, and a partitioned table.
\set faults 'SELECT count(*) FROM check_queries(:''queries'') line WHERE line ~ ''FAULT'''
SET enable_hashjoin = off;
:faults;
RESET enable_hashjoin;
CREATE TABLE parted (LIKE sales) PARTITION BY RANGE (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES FROM (0) TO (5900);
CREATE TABLE parted_1 PARTITION OF parted DEFAULT;
INSERT INTO parted SELECT * FROM sales;
CREATE INDEX ON parted_0 USING ewah (shop, kind) INCLUDE (amount);
VACUUM ANALYZE parted;
SELECT check_query('SELECT town, count(*), count(p.id), sum(amount) FROM shops LEFT JOIN parted p USING (shop) GROUP BY 1');

-- The semi join that spares unmatched rows an error cannot serve the partition without an index.
SELECT sum(100 / p.shop) > 0 FROM shops LEFT JOIN parted p USING (shop);

-- What could fail sees only the rows that have a match, and the NULLs only if a row has none.
SELECT check_joins($l$
	SELECT sum(100 / s.shop) FROM shops LEFT JOIN sales s USING (shop)
	SELECT sum(CASE WHEN s.shop = 0 THEN 1 / opaque(0) ELSE 1 END) FROM shops LEFT JOIN sales s USING (shop)
	SELECT 100 / s.shop, count(*) FROM shops LEFT JOIN sales s USING (shop) GROUP BY 1
	SELECT sum(100 / kind) FROM shops h LEFT JOIN sales s ON s.shop = h.shop AND kind > size
	SELECT sum(100 / coalesce(s.shop, 0)) FROM shops LEFT JOIN sales s USING (shop) WHERE shop < 7
$l$);
SELECT errors_of($l$
	SELECT run('count', 'SELECT sum(100 / coalesce(s.shop, 0)) FROM shops LEFT JOIN sales s USING (shop)')
$l$);

SELECT check_queries($l$
	SELECT sum(100 / kind) FROM shops LEFT JOIN sales USING (shop) WHERE kind IS DISTINCT FROM size * 0
	SELECT count(one) FROM shops LEFT JOIN (SELECT shop, 1 AS one FROM sales) s USING (shop)
	SELECT count(DISTINCT s.id) FROM shops LEFT JOIN sales s USING (shop)
	SELECT sum(size * interval '1 month') FROM shops LEFT JOIN sales USING (shop)
	SELECT count(*) FROM shops h LEFT JOIN sales s ON s.shop = h.shop AND size + random() < 9
$l$, 'declined');

-- A second run of a lateral subquery would change the parameters of the first. A function has its own.
SELECT check_query(format('SELECT count(*), sum(%s) FROM generate_series(1, 9) g CROSS JOIN LATERAL %s l (x) '
	'LEFT JOIN sales ON shop = x', term, other), way)
FROM (VALUES ('100 / (kind + 1)', '(SELECT generate_series(1, 3) + g)', 'declined'),
	('100 / (kind + 1)', 'generate_series(g + 1, g + 3)', 'count'),
	('kind', '(SELECT generate_series(1, 3) + g)', 'count')) cases (term, other, way);

DROP TABLE sales, shops, towns, items, tags, parted;
