-- Best N: sorted pages from EwahScan, against a sort of the heap.

CREATE COLLATION shouting (LOCALE = 'C');
CREATE FUNCTION ranked_rows(first int, last int)
RETURNS TABLE (id int, tier int, day date, word text, size numeric, price numeric, stamp int8,
	weight float8, label text) LANGUAGE sql AS $$
	SELECT id, draw(id, 1, 3), date '2020-01-01' + nullif(draw(id, 2, 400), 0),
		'w' || nullif(draw(id, 3, 50), 0), round(draw(id, 4, 30) / 2.0, draw(id, 5, 2) + 1),
		CASE WHEN id % 997 <> 0 THEN round(draw(id, 6, 900000) / 100.0 - 1000, 2) END,
		CASE WHEN id = 5 THEN -9223372036854775808 WHEN id = 6 THEN 9223372036854775807 ELSE id / 3 END,
		CASE id WHEN 7 THEN 'NaN' WHEN 8 THEN '-0' WHEN 9 THEN '-Infinity' WHEN 9000 THEN -'NaN'::float8
			ELSE draw(id, 7, 100000) / 7.0::float8 END,
		'l' || nullif(draw(id, 8, 5000), 0)
	FROM generate_series(first, last) id
$$;
CREATE TABLE ranked WITH (autovacuum_enabled = off) AS SELECT * FROM ranked_rows(1, 26000);
CREATE INDEX ranked_ewah ON ranked USING ewah (tier, day, word, size) INCLUDE (price, stamp, weight, label)
WITH (segment_rows = 25000);
VACUUM ANALYZE ranked;

-- The best rows are dead, changed or pending.
DELETE FROM ranked WHERE price > 7995 OR day = '2020-01-02' OR stamp = 0;
UPDATE ranked SET price = price + 0.001 WHERE id % 1000 = 1;
INSERT INTO ranked SELECT * FROM ranked_rows(26001, 26200);
\pset format unaligned
\pset tuples_only on

-- Whether the answers agree, and the scan gave the order.
CREATE FUNCTION pages(query text, arguments text DEFAULT NULL) RETURNS text LANGUAGE sql
SET enable_sort = off AS $$
	SELECT CASE WHEN scan.plan !~ 'Order By' THEN scan.plan WHEN scan.answer = heap.answer THEN 'right'
		ELSE format('FAULT: %s gives %s for %s', query, left(scan.answer, 99), left(heap.answer, 99)) END
	FROM format('SELECT string_agg(q::text, %L) FROM (%s) q', ' ', query) whole,
		run('scan', whole, arguments) scan, run('heap', whole, arguments) heap
$$;

-- Every column, direction and NULL order: with a further key, and covered with ties left open.
SELECT key, string_agg(DISTINCT pages(format(query, key, direction, nulls)), ' ')
FROM unnest('{tier,day,word,size,price,stamp,weight,label}'::text[]) key,
	unnest('{ASC,DESC}'::text[]) direction, unnest('{FIRST,LAST}'::text[]) nulls,
	lines($$
		SELECT id FROM ranked WHERE word < 'w2' OR word IS NULL ORDER BY %s %s NULLS %s, id LIMIT 40
		SELECT %s = %1$s, dense_rank() OVER w FROM ranked WINDOW w AS (ORDER BY %1$s %s NULLS %s) LIMIT 1
	$$) query
GROUP BY key ORDER BY key;

SELECT pages(query) FROM lines($$
	SELECT id FROM ranked ORDER BY price DESC NULLS LAST, id LIMIT 3
	SELECT id FROM ranked ORDER BY weight, id LIMIT 3
	SELECT stamp FROM ranked ORDER BY stamp DESC LIMIT 5
	SELECT label, price FROM ranked WHERE tier = 1 ORDER BY price, label OFFSET 500 LIMIT 20
	SELECT day FROM ranked ORDER BY day FETCH FIRST 3 ROWS WITH TIES
	SELECT id FROM ranked WHERE (day, id) < ('2020-06-01', 9000) ORDER BY day DESC, id DESC LIMIT 30
	SELECT id FROM ranked WHERE (price, id) > (4000, 0) ORDER BY price, id LIMIT 30
	SELECT id FROM ranked WHERE day IN ('2020-03-01', '2020-09-01') OR day IS NULL ORDER BY day, id LIMIT 150
	SELECT id FROM ranked WHERE stamp % 100 = 7 AND upper(word) > 'W3' ORDER BY day DESC, id LIMIT 9
	SELECT id FROM ranked WHERE id % 2000 = 0 ORDER BY size, id LIMIT 12
	SELECT id FROM ranked WHERE tier = 1 ORDER BY word COLLATE shouting DESC, id LIMIT 5
	SELECT min(day), max(word), min(price), max(stamp), max(weight), min(label) FROM ranked
$$) query;
SELECT pages('SELECT id FROM ranked WHERE tier = $1 ORDER BY price, id LIMIT $2', arguments)
FROM unnest('{"1, 1","2, 700"}'::text[]) arguments;

-- To the very end, in rounds that memory keeps small, and with more ties than fit.
SET work_mem = '64kB';
SELECT pages(format('SELECT id FROM ranked WHERE tier < 2 ORDER BY %s, id LIMIT (SELECT 99999)', key))
FROM unnest('{tier,day DESC,label}'::text[]) key;
RESET work_mem;

-- Only the rows that are needed are fetched.
SELECT force('scan');
BEGIN;
SELECT pg_stat_get_xact_tuples_fetched('ranked_ewah'::regclass) AS before \gset
SELECT count(id) FROM (SELECT id FROM ranked WHERE tier = 1 ORDER BY price LIMIT 10) q;
SELECT pg_stat_get_xact_tuples_fetched('ranked_ewah'::regclass) - :before;
COMMIT;
EXPLAIN (COSTS OFF) SELECT * FROM ranked WHERE tier = 1 ORDER BY day DESC NULLS LAST, id LIMIT 10;

-- Across partitions, one of which has no index.
CREATE TABLE parted (LIKE ranked) PARTITION BY LIST (tier);
CREATE TABLE part_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE part_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE part_2 PARTITION OF parted FOR VALUES IN (2);
INSERT INTO parted SELECT * FROM ranked WHERE tier < 2 OR id < 99;
CREATE INDEX ON part_0 USING ewah (day);
CREATE INDEX ON part_1 USING ewah (word) INCLUDE (day);
ANALYZE parted;
RESET enable_seqscan;
\set query 'SELECT id FROM parted ORDER BY day DESC NULLS LAST, id LIMIT 5'
SELECT plan_of(:'query') ~ 'Merge Append.*Order By.*Order By',
	ARRAY(:query)::text = (run('heap', format('SELECT ARRAY(%s)', :'query'))).answer;

-- A B-tree keeps the order that it has.
CREATE INDEX ranked_day ON ranked (day);
SELECT substring(plan_of('SELECT * FROM ranked ORDER BY day LIMIT 10') FROM 'ranked_day|ranked_ewah');
DROP TABLE ranked, parted;
DROP FUNCTION ranked_rows, pages;
DROP COLLATION shouting;

-- A worker gets the plan as text, with estimates that may be whole numbers.
CREATE TABLE few AS SELECT i AS id, i * 7 % 100 AS score FROM generate_series(1, 100) i;
CREATE INDEX ON few USING ewah (score);
ANALYZE few;
SET enable_seqscan = off;
SET enable_sort = off;
SET max_parallel_workers_per_gather = 1;
SELECT set_config(name, 'on', false) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
\set page 'SELECT id FROM few ORDER BY score LIMIT 2'
SELECT plan_of(:'page') ~ 'Gather.*EwahScan';
:page;
DROP TABLE few;
