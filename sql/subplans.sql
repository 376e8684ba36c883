-- A hashed subplan that follows an outer query's rows is never used twice by one node.

CALL make_star();
CREATE TABLE parted (LIKE sales) PARTITION BY LIST (kind);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE parted_1 PARTITION OF parted DEFAULT;
INSERT INTO parted TABLE sales;
CREATE INDEX ON parted_1 USING ewah (item) INCLUDE (amount);
ANALYZE parted;
\pset format unaligned
\pset tuples_only on

CREATE FUNCTION for_each_bound(aggregate text, source text, way text) RETURNS text
LANGUAGE sql AS $$
	SELECT check_query(format('SELECT g, (SELECT round(%s::numeric, 3) FROM %s) FROM generate_series(1, 3) g',
		format(aggregate, 'item IN (SELECT generate_series(1, g * 50))'), source), way)
$$;
SELECT aggregate, source, for_each_bound(aggregate, source, 'declined')
FROM unnest('{sales,parted,shops LEFT JOIN sales USING (shop)}'::text[]) source, lines($$
	avg(amount) FILTER (WHERE %s)
	avg(CASE WHEN %s THEN amount::float4 END)
	var_pop(amount + 1) FILTER (WHERE %s)
$$) aggregate;

-- It may be used once, and one that never changes any number of times.
SELECT for_each_bound('sum(amount) FILTER (WHERE %s)', 'sales', 'count');
SELECT check_query('SELECT avg(amount) FILTER (WHERE item IN (SELECT generate_series(1, 50))) FROM sales');

-- The other side of a left join is not read twice if it has one anywhere.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT other, for_each_bound('sum(100 / (kind + 1))', source, 'declined'), for_each_bound('count(*)', source, 'count')
FROM lines($$
	generate_series(1, 9) x JOIN generate_series(1, 9) y ON x = y AND (x = 1 OR x + y IN (%s))
	generate_series(1, 9) x JOIN generate_series(1, 9) y ON y = CASE WHEN x = 1 OR x IN (%s) THEN x END
	(SELECT generate_series(1, 1), CASE WHEN y = 1 OR y IN (%s) THEN y END FROM generate_series(1, 9) y) o (y, x)
	(VALUES (1), (CASE WHEN 5 IN (%s) THEN 2 ELSE 3 END)) o (x)
$$) other, format(other || ' LEFT JOIN sales ON shop = x', 'SELECT generate_series(1, g * 3)') source;

DROP FUNCTION for_each_bound;
DROP TABLE sales, shops, towns, items, tags, parted;
