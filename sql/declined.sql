-- The notices of ewah.explain_declined, for joins, filters and pages.

CALL make_star();
CREATE TABLE parted (LIKE sales) PARTITION BY LIST (kind);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE sales;
CREATE INDEX ON parted USING ewah (shop) INCLUDE (amount);
CREATE INDEX items_some ON items USING ewah (brand) WHERE price > 50;
CREATE TABLE tiny AS SELECT 1 AS a, 2 AS b;
CREATE INDEX ON tiny USING ewah (a);
CREATE VIEW both_tables AS TABLE sales UNION ALL TABLE parted;
VACUUM ANALYZE sales, parted, items, tiny;
\pset format unaligned
\pset tuples_only on
SET ewah.explain_declined = on;

CREATE FUNCTION uses_ewah(query text) RETURNS bool LANGUAGE sql RETURN plan_of(query) ~ 'Ewah';

-- What the index answers gets no notice.
SELECT uses_ewah('SELECT * FROM sales WHERE item = 7 AND amount > 3');
SELECT uses_ewah('SELECT * FROM sales ORDER BY amount LIMIT 3');
SELECT uses_ewah('SELECT amount FROM parted WHERE shop = 3 ORDER BY amount LIMIT 3');
SELECT uses_ewah('SELECT town, sum(amount) FROM sales JOIN shops USING (shop) GROUP BY 1');

-- Filters and pages. A partitioned table gets one notice, and so does max.
SELECT uses_ewah('SELECT * FROM sales WHERE item = 7 AND id > 3');
SELECT uses_ewah('SELECT * FROM sales ORDER BY id LIMIT 3');
SELECT uses_ewah('SELECT * FROM parted ORDER BY item LIMIT 3');
SELECT uses_ewah('SELECT max(id) FROM sales');
SELECT uses_ewah('SELECT * FROM sales WHERE amount > random()');
SELECT uses_ewah($$SELECT * FROM items WHERE brand = 'b1'$$);
SELECT uses_ewah('SELECT * FROM tiny WHERE a = 1');
SET ewah.enable_scan = off;
SELECT uses_ewah('SELECT * FROM sales WHERE amount = 7');
RESET ewah.enable_scan;

-- A page that is sorted on an expression, until that is a key. LIMIT ALL makes no page.
SELECT uses_ewah('SELECT * FROM sales ORDER BY amount + 1 LIMIT 5');
SELECT uses_ewah('SELECT * FROM sales WHERE item = 7 ORDER BY amount + 1 LIMIT 5');
SELECT uses_ewah('SELECT * FROM parted ORDER BY -shop LIMIT 5');
CREATE INDEX sales_next ON sales USING ewah ((amount + 1));
SELECT uses_ewah('SELECT * FROM sales ORDER BY amount + 1 LIMIT 5');
DROP INDEX sales_next;
SELECT uses_ewah('SELECT * FROM sales ORDER BY amount LIMIT ALL');

-- A form of a subquery that is thrown away gives no notice.
SELECT goes('count', plan_of('SELECT count(*) FROM (SELECT * FROM sales WHERE kind IS DISTINCT FROM 9 ORDER BY amount DESC, id) s'));
SELECT goes('count', plan_of('SELECT count(*) FROM (SELECT * FROM sales WHERE id > 3 ORDER BY amount) s'));
SELECT uses_ewah('SELECT count(*) FROM (SELECT * FROM sales WHERE item = (SELECT a FROM tiny WHERE b = 2) ORDER BY id) s');

-- An EXISTS is planned both for each row and to be hashed.
SET enable_indexonlyscan = off;
SELECT uses_ewah('SELECT EXISTS (SELECT FROM sales WHERE item = size AND amount >= 0) FROM shops WHERE shop = 3');
RESET enable_indexonlyscan;
SELECT uses_ewah('SELECT EXISTS (SELECT FROM tiny WHERE a = size AND a > 0) FROM shops');
SELECT uses_ewah('SELECT EXISTS (SELECT FROM sales WHERE kind = size AND id > 3) FROM shops');

-- A subquery that is kept gives its notice, wherever it stands.
SELECT uses_ewah('SELECT count(*), (SELECT id FROM sales ORDER BY id LIMIT 1) FROM shops');
SELECT uses_ewah('WITH s AS MATERIALIZED (SELECT sum(id) FROM sales) TABLE s');
SELECT uses_ewah('SELECT sum(id) FROM sales EXCEPT SELECT a FROM tiny WHERE b = 2');

-- A statement that is planned within another has its own notices; one that fails leaves none.
CREATE FUNCTION count_tiny() RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN count(b) FROM tiny; END';
SELECT uses_ewah('WITH s AS MATERIALIZED (SELECT sum(id) FROM sales) SELECT count_tiny() FROM s');
WITH s AS MATERIALIZED (SELECT sum(id) FROM sales) SELECT 1 / 0 FROM s;
SELECT uses_ewah('SELECT count(*) FROM sales');

-- Joins by an equality that the node does not take, and the remedies.
SELECT goes('count', plan_of('SELECT sum(amount) FROM parted JOIN (TABLE shops LIMIT 5) s USING (shop)'));
SELECT goes('count', plan_of('WITH s AS MATERIALIZED (TABLE shops LIMIT 5) SELECT sum(amount) FROM parted JOIN s USING (shop)'));
SELECT goes('count', plan_of('SELECT sum(100 / amount) FROM (TABLE shops LIMIT 5) s LEFT JOIN sales USING (shop)'));
SELECT goes('count', plan_of('WITH s AS MATERIALIZED (TABLE shops LIMIT 5) SELECT sum(100 / amount) FROM s LEFT JOIN sales USING (shop)'));
SELECT goes('count', plan_of('SELECT sum(100 / amount) FROM shops LEFT JOIN sales USING (shop) WHERE kind IS DISTINCT FROM size'));
SELECT goes('count', plan_of('SELECT count(*) FROM sales JOIN shops USING (shop) WHERE amount > random()'));
SELECT goes('count', plan_of('SELECT count(*) FROM sales TABLESAMPLE SYSTEM (50) JOIN shops USING (shop)'));
SELECT goes('count', plan_of('SELECT x, count(*) FROM (SELECT kind + size AS x FROM sales JOIN shops USING (shop)) s GROUP BY ROLLUP (x)'));
SELECT goes('count', plan_of('SELECT kind + size, count(*) FROM sales JOIN shops USING (shop) GROUP BY ROLLUP (1)'));
SELECT goes('count', plan_of('SELECT sum(x) FROM shops LEFT JOIN (SELECT shop, coalesce(amount, 0) AS x FROM sales) s USING (shop)'));

-- UNION ALL, with a join and without.
SELECT goes('count', plan_of('SELECT town, sum(amount) FROM both_tables JOIN shops USING (shop) GROUP BY 1'));
SELECT goes('count', plan_of('SELECT town, sum(amount) FROM shops LEFT JOIN both_tables USING (shop) GROUP BY 1'));
SELECT goes('count', plan_of('SELECT shop, sum(amount) FROM both_tables GROUP BY 1'));

-- The index may also answer max as the first row of a sorted scan.
CREATE TABLE many AS SELECT id % 1000 AS a FROM generate_series(1, 100000) id;
CREATE INDEX ON many USING ewah (a);
VACUUM ANALYZE many;
SELECT plan_of('SELECT max(a) FROM many') ~ 'EwahScan';
DROP TABLE many;

-- Aggregations.
SELECT goes('count', plan_of('SELECT count(*) FROM sales FULL JOIN shops USING (shop)'));
SELECT goes('count', plan_of('SELECT sum(size::real) FROM shops LEFT JOIN sales USING (shop)'));
SELECT uses_ewah('SELECT brand, count(*) FROM items GROUP BY 1');
SELECT uses_ewah('SELECT a, count(*) FROM tiny GROUP BY 1');
SELECT goes('count', plan_of('SELECT (SELECT avg(amount) FILTER (WHERE item IN (SELECT generate_series(1, g))) FROM sales) FROM generate_series(1, 3) g'));
SET ewah.enable_join = off;
SELECT goes('count', plan_of('SELECT town, sum(amount) FROM sales JOIN shops USING (shop) GROUP BY 1'));
SET ewah.enable_aggregate = off;
SELECT goes('count', plan_of('SELECT sum(amount) FROM sales'));

RESET ALL;
DROP FUNCTION uses_ewah, count_tiny;
DROP VIEW both_tables;
DROP TABLE sales, shops, towns, items, tags, parted, tiny;
