-- Comparisons between types whose orders do not agree.

\pset format unaligned
\pset tuples_only on
SET datestyle = 'ISO';

-- Every operator between a column and each operand, and with each two neighbours as an array.
CREATE FUNCTION check_across(source text, col text, type text, operands text[],
	OUT checks int8, OUT faults text) LANGUAGE sql AS $$
	WITH filters (filter, ways) AS (
		SELECT format('%s %s %L::%s', col, op, operand, type), 'bitmap count'
		FROM unnest(operands) operand, unnest('{<,<=,=,>,<>}'::text[]) op
		UNION ALL
		SELECT format('%s %s (%L::%s[])', col, op, operands[i - 1:i], type),
			CASE WHEN op ~ 'ALL' THEN 'count' ELSE 'plain' END
		FROM generate_series(2, cardinality(operands)) i,
			unnest('{< ANY,>= ANY,<> ANY,< ALL,= ALL}'::text[]) op
		UNION ALL
		SELECT format('%s = ANY (%L::%s[])', col, operands, type), 'bitmap plain count'
		UNION ALL
		SELECT format('%s <> ALL (%L::%s[])', col, operands, type), 'count'
	)
	SELECT count(*), string_agg(filter || ': ' || result, E'\n') FILTER (WHERE result !~ '^\d+$')
	FROM filters, check_filter(source, filter, ways) result
$$;

-- Times around a change of the clocks, in a segment and pending. The operands are the given
-- numbers of steps after the first local time that is skipped or repeated.
CREATE FUNCTION check_zone(zone text, change timestamp, step interval, steps int[])
RETURNS TABLE (pair text, checks int8, faults text) LANGUAGE plpgsql SET timezone = 'UTC' AS $$
BEGIN
	PERFORM set_config('timezone', zone, true);
	CREATE TABLE times (day date, clock timestamp, instant timestamptz);
	INSERT INTO times SELECT t, t, t
	FROM (SELECT change + i * step FROM generate_series(-12, 24) i
		UNION ALL VALUES (NULL::timestamp), ('infinity'), ('-infinity')) s (t);
	CREATE INDEX ON times USING ewah (day, clock, instant);
	INSERT INTO times TABLE times;
	RETURN QUERY
	SELECT col || ' with ' || type, c.*
	FROM (VALUES ('clock', 'timestamptz'), ('day', 'timestamptz'), ('instant', 'timestamp'),
			('instant', 'date')) p (col, type),
		check_across('times', col, type,
			ARRAY(SELECT (change + i * step)::text FROM unnest(steps) i)) c;
	DROP TABLE times;
END $$;

-- A skipped hour, a repeated one, a whole skipped day, and a zone that skips three days.
SELECT * FROM check_zone('America/New_York', '2024-03-10 02:00', '10 min', '{2,8,5,6}');
SELECT * FROM check_zone('America/New_York', '2024-11-03 01:00', '10 min', '{-1,2,6}');
SELECT * FROM check_zone('Pacific/Apia', '2011-12-30', '4 hours', '{0,6,5,7}');
SELECT * FROM check_zone('AAA+30BBB-42,J100/0,J300/0', '2024-04-10', '12 hours', '{1,5,6,8}');

-- The ends of time.
SET timezone = 'AAA+2BBB-3,J365/12,J200';
CREATE TABLE ends AS
SELECT timestamp '294276-12-31 00:00' + i * interval '1 hour' AS clock FROM generate_series(0, 23) i
UNION ALL VALUES (timestamp '4714-11-24 00:00 BC'), ('infinity'), ('-infinity');
CREATE INDEX ON ends USING ewah (clock);
SELECT * FROM check_across('ends', 'clock', 'timestamptz',
	'{294276-12-31 15:00+00,294276-12-31 23:00+00,4714-11-24 00:00+00 BC,infinity,-infinity}');
RESET timezone;
DROP TABLE ends;

-- A user's family, in which numbers compare with text as text does.
CREATE FUNCTION as_text_cmp(a int, b text) RETURNS int LANGUAGE sql IMMUTABLE STRICT
RETURN bttextcmp(a::text, b COLLATE "C");
CREATE OPERATOR CLASS loose_ops FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
	FUNCTION 1 btint4cmp(int4, int4), FUNCTION 1 (int4, text) as_text_cmp(int4, text);
DO $$
DECLARE
	op text;
	n int;
BEGIN
	FOR op, n IN SELECT * FROM unnest('{<,<=,=,>=,>,<>}'::text[]) WITH ORDINALITY LOOP
		EXECUTE format('CREATE FUNCTION as_text_%s(a int, b text) RETURNS bool LANGUAGE plpgsql '
			'IMMUTABLE STRICT AS %L', n, format('BEGIN RETURN as_text_cmp(a, b) %s 0; END', op));
		EXECUTE format('CREATE OPERATOR %s (leftarg = int, rightarg = text, function = as_text_%s)', op, n);
		EXECUTE format('ALTER OPERATOR FAMILY loose_ops USING ewah ADD OPERATOR %s %s (int, text)', n, op);
	END LOOP;
END $$;
CREATE TABLE numbers AS SELECT nullif(n, 0) AS n FROM generate_series(0, 300) n;
CREATE INDEX ON numbers USING ewah (n loose_ops);
INSERT INTO numbers VALUES (3), (20), (100), (NULL);
SELECT * FROM check_across('numbers', 'n', 'text', '{3,20,100,x}');
DROP TABLE numbers;
DROP OPERATOR FAMILY loose_ops USING ewah;
SET client_min_messages = warning;
DROP FUNCTION as_text_1, as_text_2, as_text_3, as_text_4, as_text_5, as_text_6, as_text_cmp CASCADE;
DROP FUNCTION check_across, check_zone;
