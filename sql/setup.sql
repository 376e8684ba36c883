-- Checking functions and sample rows for the other tests.
--
-- A check runs a query by a sequential scan and again through the index, in one snapshot. It
-- reports the answer if the two agree and the plan is the one asked for, and FAULT if not.

-- Leaves the planner one way to read a table: heap, bitmap, plain, scan or count. PostgreSQL 18
-- forgets these settings above an Append of one child, so the tests leave two children unpruned.
CREATE FUNCTION force(way text, local bool DEFAULT false) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('enable_seqscan', (way = 'heap')::text, local),
		set_config('enable_bitmapscan', (way = 'bitmap')::text, local),
		set_config('enable_indexscan', (way IN ('plain', 'scan'))::text, local),
		set_config('ewah.enable_scan', (way = 'scan')::text, local),
		set_config('ewah.enable_aggregate', (way = 'count')::text, local),
		set_config('ewah.enable_count', (way = 'count')::text, local),
		set_config('max_parallel_workers_per_gather', '0', local),
		set_config('jit', 'off', local);
END $$;

CREATE FUNCTION plan_of(query text, options text DEFAULT 'COSTS OFF') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan text;
BEGIN
	FOR line IN EXECUTE format('EXPLAIN (%s) %s', options, query) LOOP
		plan := concat_ws(E'\n', plan, line);
	END LOOP;
	RETURN plan;
END $$;

-- Runs a query that gives one value. With arguments, it runs as a generic plan.
-- The SET clauses make the forced settings end with the call.
CREATE FUNCTION run(way text, query text, arguments text DEFAULT NULL, OUT plan text, OUT answer text)
LANGUAGE plpgsql
SET enable_seqscan = on SET enable_bitmapscan = on SET enable_indexscan = on
SET ewah.enable_scan = on SET ewah.enable_count = on SET ewah.enable_aggregate = on
SET max_parallel_workers_per_gather = 0 SET jit = off
SET plan_cache_mode = force_generic_plan
AS $$
BEGIN
	PERFORM force(way, true);
	IF arguments IS NOT NULL THEN
		EXECUTE 'PREPARE probe AS ' || query;
		query := format('EXECUTE probe(%s)', arguments);
	END IF;
	plan := plan_of(query);
	EXECUTE query INTO answer;
	IF arguments IS NOT NULL THEN
		DEALLOCATE probe;
	END IF;
END $$;

-- Whether a plan goes the given way, and leaves nothing to another index or to a filter.
CREATE FUNCTION goes(way text, plan text) RETURNS bool LANGUAGE plpgsql STABLE AS $$
BEGIN
	IF way = 'heap' THEN
		RETURN plan ~ '(Seq|Sample) Scan' AND plan !~ 'Index';
	ELSIF way = 'count' THEN
		RETURN plan ~ 'Custom Scan \(Ewah(Count|Aggregate)\)';
	ELSIF way = 'scan' THEN
		RETURN plan ~ 'Custom Scan \(EwahScan\)' AND plan !~ 'Seq Scan|Index Scan|  Filter:';
	END IF;

	-- A bitmap heap scan repeats a boolean column's condition as a filter, under any index.
	IF way = 'bitmap' AND plan ~ 'Index Cond: .*= (true|false)' AND NOT EXISTS (
		SELECT FROM regexp_matches(plan, 'Filter: ([^\n]*)', 'g') filter,
			regexp_matches(filter[1], '[a-z_]+', 'g') word
		WHERE plan !~ ('Index Cond: [^\n]*\m' || word[1] || '\M'))
	THEN
		plan := replace(plan, 'Filter:', '');
	END IF;
	RETURN plan !~ 'Seq Scan|Filter:' AND (
		SELECT bool_and(amname = 'ewah') IS TRUE
		FROM regexp_matches(plan,
				CASE way WHEN 'bitmap' THEN 'Bitmap Index Scan on (\S+)' ELSE 'Index (?:Only )?Scan using (\S+)' END,
				'g') name
			JOIN pg_class c ON c.oid = to_regclass(name[1])
			JOIN pg_am am ON am.oid = c.relam);
END $$;

-- Gives the number of rows that pass a filter, if each way finds just those rows.
CREATE FUNCTION check_filter(source text, filter text, ways text DEFAULT 'bitmap plain scan count',
	arguments text DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	tail text := format(' FROM %s WHERE %s', source, filter);
	digest text := $q$SELECT concat_ws(' ', count(*), sum(hashtid(ctid)))$q$ || tail;
	expected text;
	total text;
	way text;
	got record;
BEGIN
	FOREACH way IN ARRAY 'heap'::text || string_to_array(ways, ' ') LOOP
		got := run(way, CASE way WHEN 'count' THEN 'SELECT count(*)' || tail ELSE digest END, arguments);
		expected := coalesce(expected, got.answer);
		total := split_part(expected, ' ', 1);
		IF NOT goes(way, got.plan) THEN
			RETURN format(E'FAULT: not a %s plan:\n%s', way, got.plan);
		ELSIF got.answer <> (CASE way WHEN 'count' THEN total ELSE expected END) THEN
			RETURN format('FAULT: %s gives %s for %s', way, got.answer, expected);
		END IF;
	END LOOP;
	RETURN total;
END $$;

CREATE FUNCTION lines(list text) RETURNS SETOF text LANGUAGE sql IMMUTABLE AS $$
	SELECT btrim(line, E' \t') FROM string_to_table(list, E'\n') line WHERE line ~ '\S'
$$;

-- check_filter for each line of a list.
CREATE FUNCTION check_filters(source text, list text, ways text DEFAULT 'bitmap plain scan count')
RETURNS TABLE (filter text, rows text) LANGUAGE sql AS $$
	SELECT line, check_filter(source, line, ways) FROM lines(list) line
$$;

-- Gives the start of a query's answer, if the given way finds the same. Row order counts if the
-- query ends in ORDER BY. The way "declined" offers EwahCount and expects the ordinary plan.
CREATE FUNCTION check_query(query text, way text DEFAULT 'count', arguments text DEFAULT NULL)
RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	whole text := format($q$SELECT string_agg(q::text, ' ' %s) FROM (%s) q$q$,
		CASE WHEN query !~ 'ORDER BY [^)]*$' THEN 'ORDER BY q::text COLLATE "C"' END, query);
	expected text := (run('heap', whole, arguments)).answer;
	got record := run(replace(way, 'declined', 'count'), whole, arguments);
BEGIN
	IF (CASE way WHEN 'declined' THEN goes('count', got.plan) ELSE NOT goes(way, got.plan) END) THEN
		RETURN format(E'FAULT: not a %s plan:\n%s', way, got.plan);
	ELSIF got.answer IS DISTINCT FROM expected THEN
		RETURN format('FAULT: %s gives %s for %s', way, left(got.answer, 200), left(expected, 200));
	END IF;
	RETURN coalesce(regexp_replace(expected, '^(.{40}[^ ]*) .*', '\1 ...'), 'no rows');
END $$;

CREATE FUNCTION check_queries(list text, way text DEFAULT 'count') RETURNS SETOF text
LANGUAGE sql AS $$
	SELECT line || '  =>  ' || check_query(line, way) FROM lines(list) line
$$;

-- The SQLSTATE and message with which each line fails. What a line does is undone.
CREATE FUNCTION errors_of(list text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	line text;
BEGIN
	FOR line IN SELECT lines(list) LOOP
		BEGIN
			EXECUTE line;
			RAISE 'no error';
		EXCEPTION WHEN OTHERS THEN
			-- Versions differ in which names they qualify.
			RETURN NEXT CASE SQLERRM WHEN 'no error' THEN SQLERRM
				ELSE SQLSTATE || ' ' || replace(SQLERRM, 'public.', '') END;
		END;
	END LOOP;
END $$;

-- Hides a value from the planner, so that it reaches the index as it is.
CREATE FUNCTION opaque(value anyelement) RETURNS anyelement LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN value;
END $$;

-- A number below n that looks random, and is always the same.
CREATE FUNCTION draw(id int, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN (hashint4extended(id, salt) & 2147483647) % n;

-- The columns have 2, 4, 18, 70, 100 and several hundred values, so each limit on k applies.
CREATE FUNCTION sample_rows(first int, last int)
RETURNS TABLE (id int, flag bool, tier int2, shelf int4, code int8, word text, item int4)
LANGUAGE sql IMMUTABLE AS $$
	SELECT id, nullif(draw(id, 1, 7), 0) > 4, draw(id, 2, 4)::int2, nullif(draw(id, 3, 19), 18),
		draw(id, 4, 70)::int8, 'w' || nullif(draw(id, 5, 101), 100),
		draw(id, 6, 30) * draw(id, 7, 40)
	FROM generate_series(first, last) id
$$;

-- A table of sample rows with the index NAME_ewah: 3,000 rows in three segments, 100 pending.
CREATE PROCEDURE make_sample(name text, parameters text DEFAULT 'k = auto', kind text DEFAULT '')
LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE %s TABLE %I WITH (autovacuum_enabled = off) AS '
		'SELECT * FROM sample_rows(1, 3000)', kind, name);
	EXECUTE format('CREATE INDEX %I ON %I USING ewah (flag, tier, shelf, code, word, item) '
		'WITH (segment_rows = 1000, %s)', name || '_ewah', name, parameters);
	EXECUTE format('INSERT INTO %I SELECT * FROM sample_rows(3001, 3100)', name);
	EXECUTE format('ANALYZE %I', name);
END $$;

-- One line for a table of sample rows: the rows of several filters, then a GROUP BY.
CREATE FUNCTION check_sample(source text) RETURNS text LANGUAGE sql AS $$
	SELECT string_agg(rows, ' ') || ' ' || check_query(format(
		'SELECT count(*), sum(hashtext(g::text)) FROM (SELECT tier, word, count(*), count(DISTINCT item) '
		'FROM %s WHERE NOT flag OR code < 9 GROUP BY 1, 2) g', source))
	FROM check_filters(source, $l$
		item = 0
		word = 'w7' AND tier <> 1
		shelf IS NULL AND flag
		code BETWEEN 10 AND 50 AND item > 100
		item IN (12, 24, 60, 61, 120, 5000) AND shelf IS NOT NULL
		word <> 'w50' AND shelf <= 11 AND NOT flag
	$l$)
$$;

-- check_sample, once the table's index NAME_ewah has been verified.
CREATE FUNCTION verify_sample(name text) RETURNS text LANGUAGE sql AS $$
	SELECT ewah_verify((name || '_ewah')::regclass, true);
	SELECT check_sample(name);
$$;

-- check_query for a star join, with the kinds of the joins that its first such node does.
CREATE FUNCTION check_join(query text, arguments text DEFAULT NULL) RETURNS text LANGUAGE sql AS $$
	SELECT format('[%s] %s', string_agg(kind[1], ' ' ORDER BY kind[1]), check_query(query, 'count', arguments))
	FROM regexp_matches(split_part((run('count', format('SELECT count(q) FROM (%s) q', query), arguments)).plan,
		'(Ewah', 2), ' Join: (\w+)', 'g') kind
$$;

CREATE FUNCTION check_joins(list text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT line || '  =>  ' || check_join(line) FROM lines(list) line
$$;

-- Sales in two segments and the pending list, and their dimensions. Each side has NULL keys and
-- keys that the other lacks, and an item has any number of tags.
CREATE PROCEDURE make_star() LANGUAGE plpgsql AS $$
BEGIN
	CREATE TABLE sales WITH (autovacuum_enabled = off) AS
	SELECT id, nullif(draw(id, 1, 5), 4) AS kind, nullif(draw(id, 2, 21), 20)::int2 AS shop,
		nullif(draw(id, 3, 601), 600) AS item, nullif(draw(id, 4, 100), 99) AS amount
	FROM generate_series(1, 6000) id;
	CREATE INDEX sales_ewah ON sales USING ewah (kind, shop, item) INCLUDE (amount) WITH (segment_rows = 3000);
	INSERT INTO sales SELECT id + 6000, kind, shop, item, amount FROM sales WHERE id <= 100;
	CREATE TABLE shops AS SELECT nullif(id, 7)::int2 AS shop, 't' || nullif(id % 6, 0) AS town, id % 3 AS size
	FROM generate_series(2, 24) id;
	CREATE TABLE towns AS SELECT 't' || id AS town, 'l' || id % 2 AS land FROM generate_series(2, 7) id;
	CREATE TABLE items AS SELECT id AS item, 'b' || draw(id, 5, 9) AS brand, draw(id, 6, 100) AS price, md5(id::text) AS title
	FROM generate_series(10, 700) id;
	CREATE TABLE tags AS SELECT nullif(draw(id, 7, 200), 9) AS item, 't' || draw(id, 8, 5) AS tag, draw(id, 9, 4) AS weight
	FROM generate_series(1, 400) id;
	ANALYZE sales, shops, towns, items, tags;
END $$;

-- The checks can fail: on a wrong plan, and on an index that is wrong.
CREATE TABLE liar AS SELECT id, id % 10 AS a FROM generate_series(1, 100) id;
CREATE FUNCTION fickle(a int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN a; END';
CREATE INDEX ON liar USING ewah (fickle(a));
\pset format unaligned
\pset tuples_only on
SELECT check_filter('liar', 'fickle(a) = 1');
SELECT split_part(check_filter('liar', 'id = 1', way), E'\n', 1)
FROM unnest('{bitmap,plain,scan,count}'::text[]) way;
CREATE OR REPLACE FUNCTION fickle(a int) RETURNS int LANGUAGE plpgsql IMMUTABLE
AS 'BEGIN RETURN a + 1; END';
SELECT check_filter('liar', 'fickle(a) = 1', way) ~ '^FAULT: \w+ gives'
FROM unnest('{bitmap,plain,scan}'::text[]) way;
SELECT check_filter('liar', 'fickle(a) = 0', 'count');
SELECT check_query('SELECT count(*) FROM liar WHERE fickle(a) = 10');
DROP TABLE liar;
DROP FUNCTION fickle;
