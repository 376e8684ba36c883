-- Several indexes on one table, and the choices that the planner must make unaided.

CREATE TABLE sample WITH (autovacuum_enabled = off) AS
SELECT *, repeat('x', 150) AS filler FROM sample_rows(1, 30000);
CREATE INDEX by_shelf ON sample USING ewah (shelf);
CREATE INDEX by_code ON sample USING ewah (code);
CREATE INDEX by_word ON sample USING ewah (word);
INSERT INTO sample SELECT * FROM sample_rows(30001, 30100);
VACUUM ANALYZE sample;
SELECT filter, check_filter('sample', filter, 'bitmap') AS rows,
	plan ~ 'BitmapAnd' AS "and", plan ~ 'BitmapOr' AS "or"
FROM lines($$
	code = 3 AND word = 'w5'
	code = 3 OR word = 'w5' OR shelf IS NULL
$$) filter, run('bitmap', 'SELECT id FROM sample WHERE ' || filter);

-- OR across the columns of one index, also when the bitmap turns lossy.
DROP INDEX by_shelf, by_code, by_word;
CREATE INDEX sample_ewah ON sample USING ewah (flag, tier, shelf, code, word, item);
SET work_mem = '64kB';
SELECT * FROM check_filters('sample', $$
	code = 3 OR word = 'w5'
	(tier = 1 AND shelf < 9) OR (tier = 2 AND code > 30) OR item IN (1, 2, 3)
$$, 'bitmap count');
RESET work_mem;

-- With default settings.
ALTER TABLE sample ADD PRIMARY KEY (id);
SELECT query, substring(plan_of(query) FROM 'sample_pkey|EwahCount|sample_ewah|Seq Scan') AS chosen
FROM lines($$
	SELECT * FROM sample WHERE id = 5 AND tier = 1
	SELECT count(*) FROM sample WHERE id = 5 AND tier = 1
	SELECT * FROM sample WHERE code = 3 AND word = 'w5'
	SELECT * FROM sample WHERE flag AND shelf = 3 AND code < 5
	SELECT * FROM sample WHERE tier >= 0
	SELECT count(*) FROM sample WHERE tier = 1
	SELECT tier, count(*) FROM sample WHERE flag GROUP BY tier
$$) query;
SET ewah.enable_count = off;
SELECT plan_of('SELECT count(*) FROM sample WHERE tier = 1') ~ 'EwahCount' AS counts_when_off;

-- In a join of many tables, the index still serves a filter, and the few rows of another table.
SET ewah.enable_join = off;
SELECT way, filter, substring(plan FROM '(?:EwahScan|Bitmap Index Scan).*?Index Cond: [^\n]*?(code|word|item)') AS searched,
	answer = (run('heap', query)).answer AS agrees
FROM (VALUES ('bitmap', 'code = 3'), ('bitmap', 'word = ''w5'''), ('scan', 'd = 9')) v (way, filter),
	concat('SELECT sum(id) FROM sample JOIN generate_series(0, 99) a ON a = tier ',
		'JOIN generate_series(0, 99) b ON b = shelf JOIN generate_series(0, 99) c ON c = code ',
		'JOIN generate_series(0, 99) d ON d * 7 = item WHERE ', filter) query,
	run(way, query);
RESET ewah.enable_join;

-- Workers share a bitmap that one of them makes.
SELECT force('bitmap');
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET min_parallel_index_scan_size = 0;
\set query 'SELECT sum(id) FROM sample WHERE flag AND shelf < 9'
SELECT plan_of(:'query') ~ 'Parallel Bitmap Heap Scan.*sample_ewah' AS parallel;
:query \gset
SELECT :'sum' = answer AS agrees FROM run('heap', :'query');
DROP TABLE sample;

-- Many TIDs are not listed only to narrow down the few that a B-tree finds.
CREATE TABLE beside WITH (autovacuum_enabled = off) AS
SELECT id, draw(id, 1, 100) AS common, draw(id, 2, 10000) AS rare, repeat('x', 60) AS filling
FROM generate_series(1, 100000) id;
CREATE INDEX beside_ewah ON beside USING ewah (common);
CREATE INDEX beside_btree ON beside (rare);
ANALYZE beside;
RESET ALL;
SELECT condition, plan ~ 'beside_btree' AS by_btree, plan ~ 'beside_ewah' AS by_ewah
FROM unnest(ARRAY['common < 25 AND rare IN (1, 2, 3, 4, 5)', 'common = 7 AND rare > 100']) condition,
	plan_of('SELECT * FROM beside WHERE ' || condition) plan;
DROP TABLE beside;
