-- EwahAggregate gives the server's own results and errors, on vectors and off them.

CREATE TABLE measures (
	id int PRIMARY KEY, shop int2, kind varchar(9), day date, flag bool, units int4, big int8,
	price numeric, mixed numeric, ratio float8, small float4, cash money, at timestamptz,
	span interval, note text, spare int NOT NULL
) WITH (autovacuum_enabled = off);
CREATE FUNCTION add_measures(first int, last int) RETURNS void LANGUAGE sql AS $$
	INSERT INTO measures
	SELECT id, nullif(draw(id, 1, 6), 5), 'k' || nullif(draw(id, 2, 5), 4), date '2023-12-20' + draw(id, 3, 700),
		nullif(draw(id, 4, 9), 0) > 3, nullif(draw(id, 5, 2000), 7) - 500, draw(id, 6, 1000) * 9000000000000000,
		(draw(id, 7, 9000000) - 1000000) * 0.01, round(draw(id, 8, 900) / 7.0, id % 4),
		nullif(draw(id, 9, 4000), 9) / 8.0 - 100, draw(id, 10, 64) / 4.0, draw(id, 11, 5000)::numeric::money,
		timestamptz '2024-03-01 00:00+00' + draw(id, 12, 50000) * interval '1 min',
		draw(id, 13, 90) * interval '7 hours', md5(draw(id, 14, 300)::text), 0
	FROM generate_series(first, last) id
$$;
SELECT add_measures(1, 5000);
CREATE INDEX measures_ewah ON measures USING ewah (shop, kind, day, flag)
INCLUDE (units, big, price, mixed, ratio, small, cash, at, span, note) WITH (segment_rows = 2600);
VACUUM ANALYZE measures;
SELECT add_measures(5001, 5060);
DELETE FROM measures WHERE id % 97 = 0;
\pset format unaligned
\pset tuples_only on

CREATE TEMP TABLE queries AS SELECT lines($$
	SELECT sum(shop), sum(units), sum(big), sum(price), sum(mixed), sum(ratio), sum(small), sum(cash), sum(span) FROM measures
	SELECT avg(shop), avg(units), avg(big), avg(price), avg(mixed), avg(ratio), avg(small), avg(span) FROM measures
	SELECT min(kind), max(day), min(units), max(price), min(ratio), max(small), min(cash), max(at), max(span), min(note) FROM measures GROUP BY shop
	SELECT shop, bool_and(flag), bool_or(units > 1490), every(price > 0) FROM measures GROUP BY 1
	SELECT sum(units), avg(price), min(day), count(note), avg(ratio) FROM measures WHERE kind = 'none'
	SELECT sum(units) FILTER (WHERE units IS NULL), avg(shop) FILTER (WHERE shop IS NULL) FROM measures GROUP BY kind
	SELECT sum(price * (1 - shop / 100.0) * (1 + mixed)), sum(price - mixed), sum(units * shop + 1) FROM measures GROUP BY flag
	SELECT sum(big::numeric * big), sum(price * price * price * price), sum(price / 3) FROM measures
	SELECT sum(CASE WHEN kind = 'k1' THEN price ELSE 0 END), sum(CASE kind WHEN 'k2' THEN 1 ELSE 0 END) FROM measures GROUP BY kind
	SELECT sum(CASE shop WHEN 1 THEN mixed WHEN units THEN 0.12345 END), sum(coalesce(units, shop, 7)) FROM measures GROUP BY shop
	SELECT sum(units / 7), sum(units % 7), sum(ratio * 2 - units), sum(small * small), sum(cash * shop - cash) FROM measures
	SELECT floor(price / 9999), ceil(price / -30000), count(*) FROM measures GROUP BY 1, 2
	SELECT floor(mixed), div(price, 7000.5), count(*) FROM measures GROUP BY 1, 2
	SELECT width_bucket(price, 0, 70000, 7), width_bucket(ratio, 300, -50, 3), count(*) FROM measures GROUP BY 1, 2
	SELECT count(*) FROM measures WHERE (units > price OR NOT flag) AND (ratio <> small) IS NOT FALSE
	SELECT count(*), sum(price::float8 * 0) FROM measures WHERE at < '2024-03-10' AND cash >= 20::money AND note LIKE '%a'
	SELECT units IN (3, -500, 1499, 3), units NOT IN (1, 9000000000), big IN (0, 9000000000000000), count(*) FROM measures GROUP BY 1, 2, 3
	SELECT mixed IN (1, 2.0, 0.143, 100), mixed * 10 NOT IN (10, 20), price * 0 IN (0.000, 1), count(*) FROM measures GROUP BY 1, 2, 3
	SELECT mixed IN (1.0000000000000000000000, 'NaN'), mixed IN (9223372036854775807, 2), big + mixed * 0 IN (0, 0.00001), count(*) FROM measures GROUP BY 1, 2, 3
	SELECT units IN (3, 4, NULL), units = ANY ('{}'), units = ALL ('{3,3}'), day + units IN ('2024-01-01', '2024-02-02'), count(*) FROM measures GROUP BY 1, 2, 3, 4
	SELECT date_trunc('month', day), extract(dow FROM day), sum(price) FROM measures GROUP BY 1, 2
	SELECT upper(kind), coalesce(shop, -1), count(*) FROM measures WHERE kind ~ '[12]' OR kind IS NULL GROUP BY 1, 2
	SELECT count(*) FROM measures WHERE coalesce(shop, 0) = 0 AND kind ILIKE 'K%' AND shop IS DISTINCT FROM 3
	SELECT price, mixed::text, units, at, count(*) FROM measures GROUP BY 1, 2, 3, 4
	SELECT DISTINCT kind, units > 0 FROM measures
	SELECT shop, kind, grouping(shop, kind), sum(price), count(DISTINCT day) FROM measures GROUP BY CUBE (shop, kind)
	SELECT shop, flag, max(units) FROM measures GROUP BY GROUPING SETS (shop, flag, ()) HAVING sum(shop) > 0
	SELECT cash, shop, count(*) FROM measures GROUP BY GROUPING SETS (cash, shop)
	SELECT kind, count(DISTINCT day), count(DISTINCT units) FILTER (WHERE flag), sum(price) FROM measures GROUP BY 1
	SELECT count(DISTINCT mixed), count(DISTINCT kind::char(4)), count(DISTINCT span), sum(DISTINCT shop) FROM measures
	SELECT count(DISTINCT shop), bit_xor(units), count(*) FROM measures GROUP BY flag
	SELECT shop, shop, 5, opaque(1), count(*) FROM measures GROUP BY 1, 2, 3, 4
	SELECT stddev(price), sum(units), count(*), bit_xor(units), sum(DISTINCT shop) FROM measures GROUP BY kind
	SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY price), md5(string_agg(note, kind ORDER BY note, kind)) FROM measures
	SELECT var_pop(100 / shop) FILTER (WHERE shop > 0), sum(100 / shop) FILTER (WHERE shop > 0) FROM measures
	SELECT sum(CASE WHEN shop > 0 THEN units / shop END) FROM measures WHERE shop = 0 OR 10 / shop > 0
	SELECT count(id), count(DISTINCT id), count(spare) FROM measures WHERE flag
	SELECT kind, count(DISTINCT id) FROM measures GROUP BY 1 ORDER BY 2, 1
	SELECT (SELECT count(DISTINCT id) + x FROM measures WHERE shop = x) FROM generate_series(1, 3) x
	SELECT count(*) FROM (SELECT * FROM measures WHERE flag ORDER BY spare, id) page
	SELECT kind, sum(price) FROM (SELECT * FROM measures ORDER BY id) page WHERE shop < 3 GROUP BY 1 HAVING count(*) > 1
	SELECT count(*) FROM measures WHERE shop NOT IN (SELECT generate_series(1, 3))
	SELECT (SELECT sum(units + x) FROM measures WHERE lower(kind) = 'k' || x) FROM generate_series(1, 3) x
$$) AS query;
SELECT check_queries(query) FROM queries;
SET ewah.simd = off;
SET work_mem = '64kB';
SELECT count(*), string_agg(query, E'\n') FILTER (WHERE check_query(query) ~ '^FAULT') FROM queries;
RESET ewah.simd;
RESET work_mem;

-- In a generic plan, and with a stable function whose result follows a setting.
SELECT check_query('SELECT sum(price * $2) FROM measures WHERE $1::int IS NULL OR shop = $1', 'count', arguments)
FROM unnest('{"1, 2", "NULL, 0.5", "2, NULL"}'::text[]) arguments;
SELECT force('count');
PREPARE by_day AS SELECT count(*), min(d) FROM (SELECT date_trunc('day', at) d, count(*) FROM measures GROUP BY 1) g;
SET timezone = 'UTC';
EXECUTE by_day;
SET timezone = 'Asia/Tokyo';
EXECUTE by_day;
RESET timezone;

-- A volatile function runs for each row, wherever it hides, and after a subquery's sort.
CREATE SEQUENCE tick;
CREATE FUNCTION ticks(query text) RETURNS text LANGUAGE sql AS $$
	SELECT setval('tick', 1, false);
	SELECT (run('count', query)).answer;
$$;
SELECT ticks(line) FROM lines($$
	SELECT count(DISTINCT nextval('tick')) - count(*) FROM measures
	SELECT count(DISTINCT (SELECT nextval('tick') WHERE coalesce(shop, 0) >= 0)) - count(*) FROM measures
	SELECT count(*) FROM measures WHERE (SELECT nextval('tick') + 0 * coalesce(shop, 0)) <= 100
	SELECT max(n) FILTER (WHERE shop = 0) - count(*) FILTER (WHERE shop = 0) FROM (SELECT shop, nextval('tick') n FROM measures ORDER BY shop) s
$$) line;
DROP FUNCTION ticks;
DROP SEQUENCE tick;

-- A sorted view keeps its privileges.
CREATE VIEW sorted AS SELECT * FROM measures ORDER BY id;
SELECT check_query('SELECT shop, count(*) FROM sorted GROUP BY 1');
CREATE ROLE regress_ewah_guest;
SET ROLE regress_ewah_guest;
SELECT count(*) FROM sorted;
RESET ROLE;
GRANT SELECT ON sorted TO regress_ewah_guest;
SET ROLE regress_ewah_guest;
SELECT check_query('SELECT count(*) FROM sorted');
RESET ROLE;
DROP VIEW sorted;
DROP ROLE regress_ewah_guest;

-- The same errors, and only those.
CREATE FUNCTION outcomes(list text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT CASE WHEN NOT goes('count', plan_of(line)) THEN 'FAULT: not a count plan'
		WHEN ours = theirs THEN ours ELSE format('FAULT: %s for %s', ours, theirs) END
	FROM lines(list) line, errors_of(line) ours, errors_of(format('SELECT run(''heap'', %L)', line)) theirs
$$;
SELECT outcomes($$
	SELECT sum(units * 2000000) FROM measures
	SELECT sum(big + big) FROM measures
	SELECT sum(shop * units::int2 * 30::int2) FROM measures
	SELECT sum(units / shop) FROM measures
	SELECT sum(floor(price / shop)) FROM measures
	SELECT sum(ratio / shop) FROM measures
	SELECT sum(ratio * 1e306) FROM measures
	SELECT sum(abs(ratio) * 1e304) FROM measures
	SELECT sum(small * 1e38::float4) FROM measures
	SELECT sum(big::int4) FROM measures
	SELECT sum(kind::int) FROM measures WHERE kind = 'k1'
	SELECT sum(kind::int) FROM measures WHERE kind IS NULL
	SELECT count(*) FILTER (WHERE shop = 1 / opaque(0)) FROM measures WHERE kind = 'none'
	SELECT shop FROM measures GROUP BY 1 HAVING count(*) * 3 / count(*) FILTER (WHERE shop > 0) > 1 AND count(*) FILTER (WHERE shop > 0) > 0
$$);

-- A value that only a dead row has reaches no function.
INSERT INTO measures (id, kind, spare) SELECT id, id % 3, 0 FROM generate_series(6001, 6100) id;
SELECT ewah_compact('measures_ewah');
DELETE FROM measures WHERE id < 6000;
SELECT check_query('SELECT kind::int, sum(kind::int) FROM measures WHERE kind::int > 0 GROUP BY 1');

-- Values that are no ordinary numbers.
TRUNCATE measures;
INSERT INTO measures (id, shop, price, ratio, spare)
SELECT row_number() OVER (), shop, value::numeric, value::float8, 0
FROM (VALUES (1, 'NaN'), (1, '1.50'), (2, 'Infinity'), (2, '2'), (3, 'Infinity'), (3, '-Infinity'), (4, '-0'),
	(5, '1234567890123456789012345678901234567890.5'), (5, '0.000000000000000000000001'), (6, NULL)) v (shop, value);
SELECT ewah_compact('measures_ewah');
SELECT check_queries($$
	SELECT sum(price), avg(price), min(price), max(price), sum(price * 2) FROM measures GROUP BY shop
	SELECT sum(ratio), avg(ratio), min(ratio), max(ratio), count(*) FILTER (WHERE ratio > shop) FROM measures GROUP BY shop
	SELECT count(*) FILTER (WHERE ratio = ratio + 0), count(*) FILTER (WHERE ratio >= 0) FROM measures
$$);

-- Groups that are nearly all different are streamed, and workers share the table.
TRUNCATE measures;
SELECT add_measures(1, 40000);
SELECT ewah_compact('measures_ewah');
VACUUM ANALYZE measures;
SELECT check_query('SELECT count(DISTINCT price), stddev(price), sum(units), count(*) FROM measures');
SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
\set query 'SELECT sum(price), count(*), avg(units) FROM measures WHERE day > ''2024-01-01'''
SELECT plan_of(:'query') ~ 'Parallel Custom Scan \(EwahAggregate\)';
:query;
SELECT force('heap');
:query;
RESET ALL;

-- Why not.
SET ewah.explain_declined = on;
SELECT FROM lines($$
	SELECT sum(spare) FROM measures
	SELECT max(ctid) FROM measures
	SELECT sum(units * random()) FROM measures
	SELECT count(*) FROM measures TABLESAMPLE SYSTEM (1)
	SELECT DISTINCT ON (shop) shop, kind FROM measures
	SELECT sum(units) FROM measures
$$) line WHERE plan_of(line) IS NULL;
SET ewah.enable_count = off;
SELECT goes('count', plan_of('SELECT count(*) FROM measures')), goes('count', plan_of('SELECT sum(shop) FROM measures'));
RESET ALL;

-- An indexed expression without a column; more aggregates than a row has room for.
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE odd AS SELECT id % 5 AS a, id % 11 AS b FROM generate_series(1, 200) id;
CREATE INDEX ON odd USING ewah (a, b, (1::positive));
SELECT check_query('SELECT 1::positive, count(*) FROM odd WHERE a = 1::positive GROUP BY 1');
SELECT check_query(format('SELECT %s FROM odd', string_agg(format('count(DISTINCT b) FILTER (WHERE b <> %s)', i), ' + ')), 'declined')
FROM generate_series(1, 1700) i;
DROP TABLE measures, odd;
DROP DOMAIN positive;
DROP FUNCTION add_measures, outcomes;
