-- One ewah index against a B-tree on each column, on the same table and the same queries.
CREATE EXTENSION ewahbitmap;

\echo Loading :rows rows
SELECT setseed(0.5) \g /dev/null
CREATE TABLE sales AS
SELECT id,
	(ARRAY['north', 'south', 'east', 'west', 'centre'])[1 + floor(random() * 5)] AS region,
	(ARRAY['web', 'shop', 'phone', 'partner'])[1 + floor(random() * 4)] AS channel,
	(ARRAY['paid', 'shipped', 'open', 'returned'])[1 + floor(random() ^ 2 * 4)] AS status,
	1 + floor(random() * 40)::int AS category,
	1 + floor(random() * 12)::int AS quantity,
	date '2022-01-01' + floor(random() * 1096)::int AS day,
	round((random() * 500)::numeric, 2) AS amount
FROM generate_series(1, :rows) id;
VACUUM (FREEZE, ANALYZE) sales;

CREATE TABLE queries (id serial, label text, query text);
INSERT INTO queries (label, query)
SELECT action || ', ' || label, format('SELECT %s FROM sales WHERE %s', target, filter)
FROM (VALUES ('fetch', 'sum(amount)'), ('count', 'count(*)')) a (action, target),
	(VALUES
		('2 columns', $$channel = 'web' AND category = 7$$),
		('4 columns', $$region = 'east' AND channel = 'web' AND status = 'open' AND quantity = 3$$),
		('a month and 2 columns',
			$$day BETWEEN '2023-03-01' AND '2023-03-31' AND region = 'east' AND channel = 'web'$$)
	) f (label, filter)
ORDER BY action DESC, label;

CREATE TABLE results (id int, measure text, method text, value numeric, answer numeric);

CREATE FUNCTION ms_since(start timestamptz) RETURNS numeric
RETURN extract(epoch FROM clock_timestamp() - start) * 1000;

-- Builds the indexes, then notes their size and the best of five runs of each query.
CREATE PROCEDURE measure(method text, build text) LANGUAGE plpgsql AS $$
DECLARE
	start timestamptz := clock_timestamp();
	q queries;
	best numeric;
	answer numeric;
BEGIN
	EXECUTE build;
	INSERT INTO results VALUES (-1, 'build (s)', method, ms_since(start) / 1000),
		(0, 'size (MB)', method, pg_indexes_size('sales') / 1e6);
	COMMIT;
	FOR q IN TABLE queries LOOP
		best := NULL;
		FOR run IN 1..5 LOOP
			start := clock_timestamp();
			EXECUTE q.query INTO answer;
			best := least(best, ms_since(start));
		END LOOP;
		INSERT INTO results VALUES (q.id, q.label || ' (ms)', method, best, answer);
	END LOOP;
END
$$;

\echo Measuring a B-tree on each of six columns
SELECT string_agg(format('CREATE INDEX %I ON sales (%1$I)', name), ';') AS btrees,
	string_agg(quote_ident(name), ', ') AS columns
FROM unnest('{region,channel,status,category,quantity,day}'::text[]) name \gset
CALL measure('btree', :'btrees');
DROP INDEX :columns;

\set build 'CREATE INDEX sales_ewah ON sales USING ewah (' :columns ')'
\echo Measuring :build
CALL measure('ewah', :'build');

\echo
SELECT segments, indexed_rows, pg_size_pretty(bitmap_bytes) AS bitmaps,
	pg_size_pretty(row_map_bytes) AS row_map, pg_size_pretty(dictionary_bytes) AS dictionaries
FROM ewah_index_info('sales_ewah');

\set ECHO queries
SELECT 'EXPLAIN (ANALYZE, COSTS OFF) ' || query FROM queries WHERE label LIKE '%4 columns' \gexec
\set ECHO none

SELECT b.measure, round(b.value, 2) AS "B-trees", round(e.value, 2) AS ewah,
	round(b.value / e.value, 1) AS "B-trees / ewah", b.answer = e.answer AS "same answer"
FROM results b JOIN results e USING (id)
WHERE b.method = 'btree' AND e.method = 'ewah'
ORDER BY id;
