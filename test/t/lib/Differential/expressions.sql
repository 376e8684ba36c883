-- Random conditions, expressions and aggregates over some fields.
--
-- Their text has two marks. A literal between backquotes may become a parameter. A comment such as /*22003*/
-- stands beside whatever can raise the error with that SQLSTATE.

-- The SQL of a value. Where it is loose, a query may show any of several spellings.
CREATE TYPE term AS (sql text, class text, loose bool);

CREATE FUNCTION can_fail(sql text) RETURNS bool LANGUAGE sql IMMUTABLE RETURN strpos(sql, '/*2') > 0;

CREATE FUNCTION random_operand(f field) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN '`' || f.operands[1 + below(cardinality(f.operands))] || '`';
END $$;

-- A comparison of one field. With "scannable", only what the server hands to an index scan.
CREATE FUNCTION random_comparison(scope field[], scannable bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	f field := scope[1 + below(cardinality(scope))];
	form float8 := random();
	list text;
BEGIN
	IF f.class = 'opaque' OR form > 0.9 THEN
		RETURN f.name || pick('{" IS NULL"," IS NOT NULL"," IS NOT NULL"}');
	ELSIF f.class = 'bool' AND form < 0.7 THEN
		RETURN format(pick(ARRAY['%s', 'NOT %s', '%s IS TRUE', '%s IS FALSE'] ||
			CASE WHEN NOT scannable THEN ARRAY['%s IS NOT TRUE', '%s IS NOT FALSE', '%s IS UNKNOWN'] END), f.name);
	ELSIF form < 0.5 OR f.class = 'array' THEN
		RETURN concat_ws(' ', f.name, pick('{=,=,=,<>,<>,<,<=,>,>=}'), random_operand(f));
	ELSIF form < 0.55 THEN
		RETURN concat_ws(' ', random_operand(f), pick('{=,<>,<,<=,>,>=}'), f.name);
	ELSIF form < 0.63 THEN
		RETURN format('%s BETWEEN %s AND %s', f.name, random_operand(f), random_operand(f));
	ELSIF form < 0.7 AND NOT scannable THEN
		RETURN format(pick(ARRAY['%s IS DISTINCT FROM %s', '%s IS NOT DISTINCT FROM %s', '(%2$s IS NULL OR %1$s = %2$s)']),
			f.name, CASE WHEN chance(0.7) THEN random_operand(f)
				ELSE format('`nullif(%1$s, %1$s)`', f.operands[1]) END);
	END IF;
	list := random_operand(f);
	FOR i IN 1..below(CASE WHEN chance(0.1) THEN 25 ELSE 4 END) LOOP
		list := list || ', ' || CASE WHEN chance(0.05) THEN 'NULL' ELSE random_operand(f) END;
	END LOOP;
	RETURN format('%s %s %s (ARRAY[%s])', f.name, pick('{=,=,=,=,<>,<>,<,<=,>,>=}'),
		CASE WHEN scannable OR chance(0.7) THEN 'ANY' ELSE 'ALL' END, list);
END $$;

-- A rule is the class of a result, a colon, and its SQL. There # is the value that the rule is applied to, and
-- @class@ is a field or a literal of that class. Class "same" is that of #, and "if" is a comparison.
CREATE FUNCTION growths(class text) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN CASE class
	WHEN 'int' THEN ARRAY['int:(# + @int@/*22003*/)', 'int:(# - @int@/*22003*/)', 'int:(# * @int@/*22003*/)',
		'int:(- #/*22003*/)', 'int:abs(#/*22003*/)', 'int:(# / 7)', 'int:(# % 5)', 'int:(100 / #/*22012*/)',
		'int:(# / @int@/*22012*//*22003*/)', 'int:CASE WHEN # <> 0 THEN 100 / # END', 'int:#::int8', 'int:#::int2/*22003*/',
		'int:(# & 6)', 'int:greatest(#, @int@)', 'int:nullif(#, @int@)', 'int:coalesce(#, @int@)',
		'int:CASE # WHEN 0 THEN 5 WHEN 1 THEN @int@ ELSE -1 END', 'int:CASE WHEN @if@ THEN # ELSE 0 END',
		'int:width_bucket(#, 0, 100, 8)', 'numeric:(# * @numeric@)', 'numeric:(# / 100.0)', 'numeric:#::numeric',
		'real:floor(# / 100)', 'float:(# % 100)::float8', 'text:#::text']
	WHEN 'numeric' THEN ARRAY['numeric:(# + @numeric@)', 'numeric:(# - @numeric@)', 'numeric:(# * @numeric@)',
		'numeric:(# * (1 - @numeric@))', 'numeric:(# * @int@)', 'numeric:(# + @int@)', 'numeric:(- #)', 'numeric:abs(#)',
		'numeric:(# / 3)', 'numeric:(# / @numeric@/*22012*/)', 'numeric:floor(# / 100)', 'numeric:floor(# / 0.3)',
		'numeric:ceil(# / 7)', 'numeric:floor(#)', 'numeric:round(#)', 'numeric:round(#, 1)', 'numeric:trunc(#, -1)',
		'numeric:#::numeric(8, 1)/*22003*/', 'numeric:coalesce(#, @numeric@)', 'numeric:least(#, @numeric@)',
		'numeric:CASE WHEN @if@ THEN # ELSE 0 END', 'numeric:CASE WHEN @if@ THEN # ELSE @numeric@ END',
		'int:width_bucket(#, -1, 50.5, 7/*2201G*/)', 'int:scale(#)', 'real:#::float8', 'text:#::text']
	WHEN 'float' THEN ARRAY['float:(# + @float@)', 'float:(# - @float@)', 'float:(#::float8 * @float@)', 'float:(- #)',
		'float:(# / 2)', 'float:abs(#)', 'float:floor(# / 4)', 'float:CASE WHEN @if@ THEN # ELSE 0 END',
		'real:(1 / #/*22012*/)', 'real:(# * 1e307/*22003*/)', 'int:#::int/*22003*/',
		'int:width_bucket(#, 0, 10, 4/*2201G*/)', 'text:#::text']
	WHEN 'real' THEN ARRAY['real:(# * 3)', 'real:floor(#)', 'real:(# - @float@)', 'text:#::text']
	WHEN 'money' THEN ARRAY['money:(# + #/*22003*/)', 'money:(# / 2)', 'numeric:#::numeric']
	WHEN 'date' THEN ARRAY['date:(# + 30)', $$int:(# - date '2024-01-01'/*22008*/)$$, $$stamp:date_trunc('month', #)$$,
		$$stamp:date_trunc('week', #)$$, 'numeric:extract(year FROM #)', 'numeric:extract(dow FROM #)',
		$$text:to_char(#, 'YYYY-MM')$$, 'stamp:#::timestamp']
	WHEN 'stamp' THEN ARRAY[$$stamp:date_trunc('day', #)$$, $$stamp:date_trunc('month', #)$$, 'date:#::date',
		$$stamp:(# AT TIME ZONE 'Asia/Kolkata')$$, $$stamp:(# + interval '1 day')$$, 'numeric:extract(hour FROM #)',
		'stamp:#::timestamptz']
	WHEN 'time' THEN ARRAY['numeric:extract(hour FROM #)', $$interval:(# - time '12:00')$$]
	WHEN 'text' THEN ARRAY['text:lower(#)', 'text:upper(#)', 'text:left(#, 1)', 'text:(# || @text@)', 'int:length(#)',
		'text:coalesce(#, @text@)', $$text:nullif(#, '')$$, 'int:#::int/*22P02*//*22003*/', 'text:#::varchar(2)',
		$$int:CASE WHEN # ~ '^\d{1,9}$' THEN #::int END$$]
	WHEN 'bool' THEN ARRAY['bool:(NOT #)', 'int:#::int', 'bool:(# AND @if@)', 'bool:(# OR @if@)', 'bool:coalesce(#, false)',
		'int:CASE WHEN # THEN 1 ELSE 0 END', 'numeric:CASE WHEN # THEN @numeric@ END']
	WHEN 'jsonb' THEN ARRAY[$$numeric:(# ->> 'k')::numeric$$, 'text:#::text']
	WHEN 'array' THEN ARRAY['int:(#)[2]', 'text:#::text']
	ELSE ARRAY['text:#::text'] END
	|| ARRAY['same:CASE WHEN @if@ THEN # END', 'int:CASE WHEN @if@ THEN 1 ELSE 0 END', 'bool:(@if@)'];

CREATE FUNCTION tests(class text) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN CASE class
	WHEN 'int' THEN ARRAY['bool:(# > @int@)', 'bool:(# <= @int@)', 'bool:(# = @int@)', 'bool:(# <> @int@)', 'bool:(# IN (0, 1, 4))']
	WHEN 'numeric' THEN ARRAY['bool:(# > @numeric@)', 'bool:(# <= @int@)', 'bool:(# = @numeric@)', 'bool:(# <> @numeric@)']
	WHEN 'float' THEN ARRAY['bool:(# > @float@)', 'bool:(# <= @float@)', 'bool:(# = @float@)', 'bool:(# <> @float@)']
	WHEN 'real' THEN ARRAY['bool:(# > 0.3)', 'bool:(# = 0)']
	WHEN 'date' THEN ARRAY[$$bool:(# < date '2024-02-03')$$, $$bool:(# >= timestamp '2024-01-02 10:00')$$]
	WHEN 'stamp' THEN ARRAY[$$bool:(# < date '2024-03-10')$$, $$bool:(# >= timestamptz '2024-03-10 07:00+00')$$]
	WHEN 'text' THEN ARRAY[$$bool:(# LIKE '1%')$$, $$bool:(# ILIKE '%A%')$$, $$bool:(# NOT LIKE '_0')$$, $$bool:(# ~ '[2-5]$')$$,
		'bool:(# >= @text@)', 'bool:(# IS DISTINCT FROM @text@)']
	WHEN 'bool' THEN ARRAY['bool:#', 'bool:(# IS NOT TRUE)']
	ELSE ARRAY[$$bool:(#::text < '2')$$] END
	|| ARRAY['bool:(# IS NOT NULL)'];

-- An aggregate of class "exact" has one right spelling.
CREATE FUNCTION aggregates(class text) RETURNS text[] LANGUAGE sql IMMUTABLE
RETURN CASE class
	WHEN 'int' THEN ARRAY['exact:sum(#)', 'exact:sum(#)', 'exact:sum(#)', 'exact:avg(#)', 'exact:avg(#)', 'same:min(#)', 'same:max(#)',
		'exact:sum(DISTINCT #)', 'exact:avg(DISTINCT #)', 'exact:var_pop(#)', 'exact:bit_xor(#)',
		'exact:array_agg(DISTINCT #)', 'exact:regr_count(#, @int@)']
	WHEN 'numeric' THEN ARRAY['exact:sum(#)', 'exact:sum(#)', 'exact:sum(#)', 'exact:avg(#)', 'exact:avg(#)', 'same:min(#)',
		'same:max(#)', 'same:sum(DISTINCT #)', 'exact:stddev(#)']
	WHEN 'float' THEN ARRAY['exact:sum(#)', 'exact:sum(#)', 'exact:avg(#)', 'same:min(#)', 'same:max(#)', 'same:sum(DISTINCT #)']
	WHEN 'money' THEN ARRAY['exact:sum(#/*22003*/)', 'exact:sum(#/*22003*/)', 'same:min(#)', 'same:max(#)']
	WHEN 'interval' THEN ARRAY['exact:sum(#)', 'exact:avg(#)', 'same:min(#)', 'same:max(#)']
	WHEN 'bool' THEN ARRAY['exact:bool_and(#)', 'exact:bool_or(#)', 'exact:every(#)']
	WHEN 'opaque' THEN ARRAY['exact:max(#::text)']
	WHEN 'plain' THEN ARRAY['exact:array_agg(DISTINCT #)']
	WHEN 'jsonb' THEN ARRAY['exact:min(#::text)']
	ELSE ARRAY['same:min(#)', 'same:max(#)', 'same:min(#)', 'same:max(#)'] END
	|| CASE class WHEN 'opaque' THEN '{}' ELSE ARRAY['exact:count(DISTINCT #)', 'same:percentile_disc(0.5) WITHIN GROUP (ORDER BY #)'] END
	|| ARRAY['exact:count(#)', $$exact:string_agg(#::text, ',' ORDER BY #::text COLLATE "C")$$];

CREATE FUNCTION random_filler(scope field[], class text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	f field;
BEGIN
	IF class = 'if' THEN
		RETURN random_comparison(scope, false);
	END IF;
	FOR attempt IN 1..4 LOOP
		f := scope[1 + below(cardinality(scope))];
		IF f.class = class THEN
			RETURN f.name;
		END IF;
	END LOOP;
	RETURN pick(CASE class WHEN 'int' THEN '{0,1,2,3,10,(-1),1000000,2::int2,5000000000}'
		WHEN 'numeric' THEN '{0.0,0.5,1.00,(-2.25),0.001,100.0,1e17}'
		WHEN 'float' THEN '{0::float8,0.25::float8,(-2)::float8,1::float4}'
		ELSE $s${'a1','1','b'}$s$ END::text[]);
END $$;

CREATE FUNCTION apply_rule(scope field[], rules text[], t term) RETURNS term LANGUAGE plpgsql AS $$
DECLARE
	rule text := rules[1 + below(cardinality(rules))];
	class text := split_part(rule, ':', 1);
	pieces text[] := string_to_array(substr(rule, length(class) + 2), '@');
	sql text := pieces[1];
BEGIN
	FOR i IN 2..cardinality(pieces) BY 2 LOOP
		sql := sql || random_filler(scope, pieces[i]) || pieces[i + 1];
	END LOOP;
	sql := replace(sql, '#', t.sql);
	RETURN CASE class WHEN 'same' THEN (sql, t.class, t.loose)::term ELSE (sql, class, true)::term END;
END $$;

-- A field, to which a rule is applied again and again with some chance.
CREATE FUNCTION random_term(scope field[], growth float8, may_fail bool) RETURNS term LANGUAGE plpgsql AS $$
DECLARE
	f field := scope[1 + below(cardinality(scope))];
	t term := (f.name, f.class, f.loose);
	grown term;
BEGIN
	FOR step IN 1..3 LOOP
		EXIT WHEN NOT chance(growth);
		grown := apply_rule(scope, growths(t.class), t);
		IF may_fail OR NOT can_fail(grown.sql) THEN
			t := grown;
		END IF;
	END LOOP;
	RETURN t;
END $$;

-- A term by which rows can be grouped or sorted.
CREATE FUNCTION random_key(scope field[], growth float8, may_fail bool) RETURNS term LANGUAGE plpgsql AS $$
DECLARE
	t term := random_term(scope, growth, may_fail);
BEGIN
	RETURN CASE t.class WHEN 'opaque' THEN (t.sql || '::text', 'text', false)::term ELSE t END;
END $$;

-- Any AND, OR and NOT of comparisons, and of tests on expressions.
CREATE FUNCTION random_tree(scope field[], depth int, may_fail bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	t term;
BEGIN
	IF depth > 0 AND chance(0.55) THEN
		RETURN format('%s(%s %s %s)', pick('{"","","","NOT "}'), random_tree(scope, depth - 1, may_fail), pick('{AND,OR}'),
			random_tree(scope, depth - 1, may_fail));
	ELSIF chance(0.75) THEN
		RETURN random_comparison(scope, false);
	END IF;
	t := random_term(scope, 0.6, may_fail);
	RETURN (apply_rule(scope, tests(t.class), t)).sql;
END $$;

CREATE FUNCTION random_aggregate(scope field[], counts_only bool, may_fail bool) RETURNS term LANGUAGE plpgsql AS $$
DECLARE
	t term;
BEGIN
	LOOP
		IF chance(CASE WHEN counts_only THEN 0.5 ELSE 0.1 END) THEN
			t := ('count(*)', 'exact', false);
		ELSIF counts_only THEN
			t := apply_rule(scope, '{exact:count(#),"exact:count(DISTINCT #)"}', random_key(scope, 0.1, false));
		ELSE
			t := random_term(scope, 0.45, may_fail);
			t := apply_rule(scope, aggregates(t.class), t);
		END IF;
		EXIT WHEN may_fail OR NOT can_fail(t.sql);
	END LOOP;
	IF chance(0.2) THEN
		t.sql := format('%s FILTER (WHERE %s)', t.sql, random_tree(scope, 1, may_fail));
	END IF;
	RETURN t;
END $$;
