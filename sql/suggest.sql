-- ewah_suggest.

\pset format unaligned
\pset tuples_only on

-- Keys have few values or refer to another table, by a foreign key or by its key's name.
CREATE SCHEMA "Shop floor";
CREATE TABLE "Shop floor".stores (id int PRIMARY KEY);
CREATE TABLE "Shop floor".items (item_id int PRIMARY KEY);
INSERT INTO "Shop floor".stores SELECT generate_series(0, 999);
CREATE TABLE "Shop floor"."order" WITH (autovacuum_enabled = off) AS
SELECT id, id % 1000 AS store, id % 900 AS item_id, id % 800 AS batch, id % 7 = 0 AS "select",
	'c' || id % 5 AS "a ""b""; --", date '2024-01-01' + id % 100 AS day, id % 9 / 10.0 AS tax,
	id % 290 / 10.0 AS fee, id * 1.01 AS amount, timestamp '2024-01-01' + id * interval '1 min' AS at,
	md5(id::text) AS note, repeat('x', 200) AS terms, point(id, 1) AS place, '{}'::json AS extra,
	ARRAY['{}'::json] AS extras, NULL::int AS unused, 1 AS dropped
FROM generate_series(1, 3000) id;
ALTER TABLE "Shop floor"."order" DROP dropped, ADD FOREIGN KEY (store) REFERENCES "Shop floor".stores;
SELECT ewah_suggest('"Shop floor"."order"');
ANALYZE "Shop floor"."order";
ALTER TABLE "Shop floor"."order" ADD newer int;
SELECT ewah_suggest('"Shop floor"."order"') AS statement \gset
\echo :statement
SELECT count(*) FROM pg_index WHERE indrelid = '"Shop floor"."order"'::regclass;
:statement;
VACUUM "Shop floor"."order";
SELECT check_query($$SELECT day, count(at) FROM "Shop floor"."order" WHERE "select" AND fee > 3 GROUP BY 1$$);

-- It tells only of the columns that the caller may read.
CREATE ROLE regress_ewah_advised;
GRANT USAGE ON SCHEMA "Shop floor" TO regress_ewah_advised;
SELECT errors_of($$SET ROLE regress_ewah_advised; SELECT ewah_suggest('"Shop floor"."order"')$$);
GRANT SELECT (day, amount) ON "Shop floor"."order" TO regress_ewah_advised;
SET ROLE regress_ewah_advised;
SELECT ewah_suggest('"Shop floor"."order"');
RESET ROLE;
ALTER TABLE "Shop floor"."order" ENABLE ROW LEVEL SECURITY;
SELECT errors_of($$SET ROLE regress_ewah_advised; SELECT ewah_suggest('"Shop floor"."order"')$$);
DROP TABLE "Shop floor"."order", "Shop floor".stores, "Shop floor".items;
DROP SCHEMA "Shop floor";
DROP ROLE regress_ewah_advised;

-- A partitioned table is judged as a whole.
CREATE TABLE visits (id int, page int, seconds float8) PARTITION BY RANGE (id);
CREATE TABLE visits_old PARTITION OF visits FOR VALUES FROM (0) TO (500);
CREATE TABLE visits_new PARTITION OF visits DEFAULT;
INSERT INTO visits SELECT id, id % 80, id / 7.0 FROM generate_series(1, 1000) id;
ANALYZE visits_old, visits_new;
SELECT errors_of($$SELECT ewah_suggest('visits')$$);
ANALYZE visits;
SELECT ewah_suggest('visits') AS statement \gset
\echo :statement
:statement;
SELECT check_filter('visits', 'page = 3', 'scan');
DROP TABLE visits;

-- An integer of many values is a measure, unless its name is an identifier's.
CREATE TABLE calls WITH (autovacuum_enabled = off) AS
SELECT i % 300 AS seconds, i % 300 AS "AgentID", i % 300 AS area_code, i % 200 AS rings
FROM generate_series(1, 3000) i;
ANALYZE calls;
SELECT ewah_suggest('calls');
DROP TABLE calls;

-- The first key that refers to a calendar leads the order, and the others follow by their values.
CREATE TABLE workdays AS
SELECT to_char(d, 'YYYYMMDD')::int AS day_id, d::date AS day
FROM generate_series(timestamp '2024-01-01', '2024-12-31', '1 day') d WHERE extract(isodow FROM d) < 6
UNION ALL VALUES (0, NULL), (1, date 'infinity');
CREATE TABLE shops AS
SELECT i AS shop_id, date '2000-01-01' + i * 40 AS opened, date '2020-01-01' + i / 2 AS checked
FROM generate_series(0, 49) i;
ALTER TABLE workdays ADD PRIMARY KEY (day_id);
ALTER TABLE shops ADD PRIMARY KEY (shop_id);
CREATE TABLE receipts WITH (autovacuum_enabled = off) AS
SELECT i * 7 % 50 AS shop_id, day_id, day_id AS paid_on, (day_id + i) % 3 AS till, day_id * 0.01 + i AS total
FROM generate_series(1, 20) i, workdays;
ANALYZE receipts, shops, workdays;
SELECT ewah_suggest('receipts') AS statement \gset
\echo :statement
:statement;
SELECT check_query($$SELECT till, sum(total) FROM receipts JOIN workdays USING (day_id) WHERE day < '2024-02-01' GROUP BY 1$$);
ALTER TABLE receipts RENAME day_id TO sold_on;
SELECT ewah_suggest('receipts');
ALTER TABLE receipts ADD FOREIGN KEY (paid_on) REFERENCES workdays;
SELECT ewah_suggest('receipts');

-- The calendar's statistics too are only for those who may see them.
CREATE ROLE regress_ewah_advised;
GRANT SELECT ON receipts TO regress_ewah_advised;
GRANT SELECT (day_id) ON workdays TO regress_ewah_advised;
SET ROLE regress_ewah_advised;
SELECT ewah_suggest('receipts') LIKE '%declared%';
RESET ROLE;
GRANT SELECT (day) ON workdays TO regress_ewah_advised;
SET ROLE regress_ewah_advised;
SELECT ewah_suggest('receipts') LIKE '%declared%';
RESET ROLE;
ALTER TABLE workdays ENABLE ROW LEVEL SECURITY;
SET ROLE regress_ewah_advised;
SELECT ewah_suggest('receipts') LIKE '%declared%';
RESET ROLE;
DROP TABLE receipts, shops, workdays;
DROP ROLE regress_ewah_advised;

-- Of too many columns, those in which nearly all rows agree make way.
SELECT format('CREATE TEMP TABLE survey AS SELECT %s FROM generate_series(1, 1000) id',
	string_agg(format(CASE WHEN n % 12 = 0 THEN 'id = %s AS q%s' ELSE '(id + %s) %% 3 AS q%s' END, n, n), ', '))
	AS statement
FROM generate_series(1, 34) n \gset
:statement;
ANALYZE survey;
SELECT ewah_suggest('survey') AS statement \gset
\echo :statement
:statement;
DROP TABLE survey;

-- With nothing to group by, the column of fewest values is the key.
CREATE MATERIALIZED VIEW amounts AS SELECT id, id / 2 AS half FROM generate_series(1, 100) id;
CREATE TABLE notes AS SELECT md5(id::text) AS note FROM generate_series(1, 100) id;
CREATE TABLE vacant (a int);
ANALYZE amounts, notes, vacant;
SELECT ewah_suggest('amounts');
SELECT errors_of($$
	SELECT ewah_suggest('notes')
	SELECT ewah_suggest('vacant')
	SELECT ewah_suggest('pg_stats')
	SELECT ewah_suggest('pg_class_oid_index')
	SELECT ewah_suggest(0)
$$);
DROP MATERIALIZED VIEW amounts;
DROP TABLE notes, vacant;
