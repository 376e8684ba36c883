-- The same queries on a star schema: without an index, with one, and after some writes.
CREATE EXTENSION ewahbitmap;

\echo Loading :rows sales
SELECT setseed(0.5) \g /dev/null
CREATE TABLE products AS
SELECT id AS product_id, 'brand ' || id % 200 AS brand, 'maker ' || id % 20 AS maker
FROM generate_series(1, 5000) id;
ALTER TABLE products ADD PRIMARY KEY (product_id);
CREATE TABLE sales AS
SELECT id,
	(ARRAY['north', 'south', 'east', 'west', 'centre'])[1 + floor(random() * 5)] AS region,
	(ARRAY['web', 'shop', 'phone', 'partner'])[1 + floor(random() * 4)] AS channel,
	(ARRAY['paid', 'shipped', 'open', 'returned'])[1 + floor(random() ^ 2 * 4)] AS status,
	1 + floor(random() * 5000)::int AS product_id,
	date '2022-01-01' + floor(random() * 1096)::int AS day,
	round((random() * 500)::numeric, 2) AS amount,
	md5(id::text) AS note
FROM generate_series(1, :rows) id;
VACUUM (FREEZE, ANALYZE) sales, products;

CREATE TABLE queries (id serial, label text, query text);
INSERT INTO queries (label, query) VALUES
	('total', $$SELECT count(*), sum(amount) FROM sales WHERE channel = 'web' AND status = 'open'$$),
	('by month', $$SELECT date_trunc('month', day), avg(amount) FROM sales WHERE region = 'east' GROUP BY 1$$),
	('facets', $$SELECT region, channel, count(*) FROM sales WHERE status ILIKE 'ret%'
		GROUP BY GROUPING SETS (region, channel)$$),
	('join', $$SELECT brand, sum(amount) FROM sales JOIN products USING (product_id)
		WHERE maker = 'maker 7' AND channel = 'shop' GROUP BY 1$$),
	('sorted page', $$SELECT * FROM sales WHERE region = 'north' ORDER BY amount DESC, id LIMIT 20$$);

CREATE TABLE results (id int, stage text, ms numeric, answer text);

-- Notes each query's answer, and its best time of a few runs.
CREATE PROCEDURE measure(stage text, runs int) LANGUAGE plpgsql AS $$
DECLARE
	q queries;
	start timestamptz;
	best numeric;
	answer text;
BEGIN
	FOR q IN TABLE queries LOOP
		best := NULL;
		FOR run IN 1..runs LOOP
			start := clock_timestamp();
			EXECUTE format('SELECT array_agg(r::text ORDER BY r::text) FROM (%s) r', q.query) INTO answer;
			best := least(best, extract(epoch FROM clock_timestamp() - start) * 1000);
		END LOOP;
		INSERT INTO results VALUES (q.id, stage, best, answer);
	END LOOP;
END
$$;

CREATE FUNCTION report(without text, with_ewah text)
RETURNS TABLE (query text, "without (ms)" numeric, "ewah (ms)" numeric, "times faster" numeric, "same answer" bool)
LANGUAGE sql AS $$
	SELECT label, round(a.ms, 1), round(b.ms, 2), round(a.ms / b.ms), a.answer = b.answer
	FROM queries JOIN results a USING (id) JOIN results b USING (id)
	WHERE a.stage = without AND b.stage = with_ewah
	ORDER BY id
$$;

\echo Running the queries without an index
CALL measure('plain', 2);

\echo
\set ECHO queries
CREATE INDEX sales_ewah ON sales USING ewah (region, channel, status, day, product_id) INCLUDE (amount);
\set ECHO none
SELECT pg_size_pretty(pg_table_size('sales')) AS table, pg_size_pretty(pg_relation_size('sales_ewah')) AS index;
CALL measure('ewah', 5);
SELECT * FROM report('plain', 'ewah');

\set ECHO queries
SELECT 'EXPLAIN (COSTS OFF) ' || query FROM queries WHERE label = 'join' \gexec
\set ECHO none

\echo Some writes, and no VACUUM
\set ECHO queries
INSERT INTO sales SELECT id + 1000000000, region, channel, status, product_id, day, amount, note FROM sales LIMIT 20000;
UPDATE sales SET status = 'returned', amount = -amount WHERE id % 5000 = 0;
\set ECHO none
CALL measure('changed, ewah', 5);
DROP INDEX sales_ewah;
CALL measure('changed, plain', 2);
SELECT * FROM report('changed, plain', 'changed, ewah');
