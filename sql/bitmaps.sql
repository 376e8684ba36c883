-- The edges of the compressed form: padding, long runs and full markers.

-- Padding bits are not rows.
CREATE FUNCTION padded(n int, row_order text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text;
BEGIN
	CREATE TABLE padded AS SELECT 1 AS same, id % 3 AS a, nullif(id % 2, 0) AS b FROM generate_series(1, n) id;
	EXECUTE format('CREATE INDEX ON padded USING ewah (same, a, b) WITH (row_order = %s)', row_order);
	SELECT string_agg(rows, ' ') INTO result FROM check_filters('padded', $l$
		same <> 0
		same <> 1
		same IS NOT NULL
		a <> 1
		b IS NOT NULL
		b IS NULL AND a <> 2
	$l$);
	result := result || ' ' || check_filter('padded', 'NOT (a = 1 AND b = 1)', 'count');
	DROP TABLE padded;
	RETURN result;
END $$;
SELECT n, padded(n, 'none') AS unsorted, padded(n, 'gray_lex') AS sorted
FROM unnest('{0,1,31,32,33,63,64,65}'::int[]) n;
DROP FUNCTION padded;

-- One run outlasts every batch and page.
CREATE TABLE runs WITH (autovacuum_enabled = off) AS
SELECT (id BETWEEN 8 AND 100007)::int AS a FROM generate_series(1, 100020) id;
CREATE INDEX ON runs USING ewah (a);
SELECT * FROM check_filters('runs', $$
	a = 1
	a <> 1
$$);
VACUUM runs;
SET work_mem = '64kB';
SELECT check_filter('runs', 'a = 1'), check_query('SELECT a, count(*) FROM runs GROUP BY a');
RESET work_mem;
DROP TABLE runs;

-- Seeded random trees of ranges and lists, on unsorted columns of every k, beside a sorted one.
CREATE TABLE shuffled WITH (autovacuum_enabled = off) AS
SELECT id / 700 AS part, nullif(draw(id, 1, 8), 7) AS few, draw(id, 2, 50) AS more,
	draw(id, 3, 40) * draw(id, 4, 60) AS many
FROM generate_series(1, 12000) id;
CREATE FUNCTION random_tree(seed int, depth int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	c int := 1 + draw(seed, 1, 4);
	col text := ('{part,few,more,many}'::text[])[c];
	n int := ('{18,7,50,1500}'::int[])[c];
	low int := draw(seed, 2, n);
BEGIN
	IF depth > 0 THEN
		RETURN format('(%s %s %s)', random_tree(seed * 2, depth - 1),
			('{AND,AND,OR,AND NOT}'::text[])[c], random_tree(seed * 2 + 1, draw(seed, 3, depth)));
	END IF;
	RETURN col || CASE draw(seed, 4, 5)
		WHEN 0 THEN format(' = ANY (''{%s}'')', low) -- The planner would see through a = 1 AND a = 2.
		WHEN 1 THEN ' <= ' || low
		WHEN 2 THEN format(' BETWEEN %s AND %s', low, low + draw(seed, 5, n - low))
		WHEN 3 THEN ' > ' || low
		ELSE format(' = ANY (%L)', ARRAY(SELECT draw(seed, 5 + i, n) FROM generate_series(0, low) i)) END;
END $$;
CREATE FUNCTION check_trees(parameters text, OUT trees int8, OUT faults text) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX shuffled_ewah ON shuffled USING ewah (part, few, more, many) WITH (%s)',
		parameters);
	SELECT count(*), string_agg(filter || ': ' || result, E'\n') FILTER (WHERE result !~ '^\d+$')
	INTO trees, faults
	FROM generate_series(1, 50) i, random_tree(draw(hashtext(parameters), i, 100000), 1 + i % 3) filter,
		check_filter('shuffled', filter, 'count') result;
	DROP INDEX shuffled_ewah;
END $$;
SELECT parameters, trees, faults FROM lines($$
	k = 1, row_order = none
	k = 2, row_order = none
	k = 3, row_order = none
	k = 4, row_order = none
	k = 4, row_order = alpha_lex
	k = 3, row_order = gray_frequency
	row_order = frequent_component
$$) parameters, check_trees(parameters);

-- The first sort key's rows are found from the dictionary's counts, and its values by guessing.
CREATE TABLE led WITH (autovacuum_enabled = off) AS
SELECT nullif(draw(id, 1, 900) - 300, 0) AS even, (draw(id, 1, 900) ^ 5)::int8 AS steep,
	(draw(id, 1, 900) - 450) / 7::float8 AS fraction, draw(id, 2, 3) AS other
FROM generate_series(1, 20000) id;
CREATE INDEX led_ewah ON led USING ewah (even, steep, fraction, other) WITH (k = 1);
SELECT bool_or(sort_position = 1 AND column_name <> 'other') AND bool_or(sort_position IS NULL) AS led
FROM ewah_column_info('led_ewah');
SELECT * FROM check_filters('led', $$
	even IS NULL AND other = 1
	even <> 7 AND other = 1
	even = ANY (ARRAY(SELECT generate_series(-310, 610, 3))) AND other <> 1
	even IN (-300, -299, 1::int8, 599, 600, 4294967297)
	steep = ANY (ARRAY(SELECT (n ^ 5)::int8 + n % 2 FROM generate_series(0, 900, 7) n))
	steep BETWEEN 1000 AND 1000000000000 AND other = 2
	fraction = ANY (ARRAY(SELECT n / 7::float8 FROM generate_series(-460, 460, 11) n))
$$, 'bitmap count');
DROP TABLE shuffled, led;
DROP FUNCTION random_tree, check_trees;

-- A marker holds up to 65,535 clean words and 32,767 literals. Each column is a word short of
-- that, at it, or a word past it.
CREATE UNLOGGED TABLE markers WITH (autovacuum_enabled = off) AS
SELECT id < 65534 * 32 AS run_under, id < 65535 * 32 AS run_at, id < 65536 * 32 AS run_over,
	id < 32766 * 32 AND id % 32 = 5 AS literals_under,
	id < 32767 * 32 AND id % 32 = 5 AS literals_at,
	id < 32768 * 32 AND id % 32 = 5 AS literals_over,
	id % 2 = 0 AS even, id IN (0, 2999999) AS ends
FROM (SELECT generate_series(0, 2999999) AS id) ids;
SET maintenance_work_mem = '1GB';
SET max_parallel_maintenance_workers = 0;
CREATE INDEX markers_ewah ON markers
USING ewah (run_under, run_at, run_over, literals_under, literals_at, literals_over, even, ends)
WITH (k = 1, row_order = none);
SELECT segment, column_name, bitmaps, words FROM ewah_column_info('markers_ewah');
SELECT * FROM check_filters('markers', $$
	run_at AND NOT run_under
	run_over AND NOT run_at AND even
	literals_at AND NOT literals_under AND NOT even
	literals_over AND NOT literals_at
	ends
$$);
VACUUM markers;
SELECT check_query($$
	SELECT run_under, run_at, run_over, literals_under, literals_at, literals_over, even, ends, count(*)
	FROM markers WHERE even OR literals_over OR NOT run_under GROUP BY 1, 2, 3, 4, 5, 6, 7, 8$$);
SELECT ewah_verify('markers_ewah');
DROP TABLE markers;
