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
DROP FUNCTION uses_ewah;
DROP TABLE sales, shops, towns, items, tags, parted, tiny;
