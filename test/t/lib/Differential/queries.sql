-- Random queries. Each gives one column of text, in which equal values that it is free to spell in several ways look alike.

-- An ordered query has one right order of its rows. Where a filter can fail, an index may spare it the row that fails.
CREATE TYPE question AS (sql text, ordered bool, filter_can_fail bool);

-- What the queries are about: a table, the predicate of its index, and its fields by how much the index has of them.
CREATE TYPE topic AS (source text, predicate text, keys field[], covered field[], fields field[], dimensions dimensions[]);

CREATE FUNCTION list_of(terms term[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	t term;
	list text;
BEGIN
	FOREACH t IN ARRAY terms LOOP
		list := concat_ws(', ', list, t.sql);
	END LOOP;
	RETURN list;
END $$;

-- The query "SELECT opening outputs rest", as text.
CREATE FUNCTION select_sql(opening text, outputs term[], rest text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	t term;
	names text;
	shown text;
BEGIN
	FOR i IN 1..cardinality(outputs) LOOP
		t := outputs[i];
		names := concat_ws(', ', names, 'o' || i);
		shown := concat_ws(', ', shown, format(CASE WHEN t.loose THEN one_spelling(t.class) ELSE '%s' END, 'o' || i));
	END LOOP;
	RETURN format('SELECT ROW(%s)::text FROM (SELECT %s %s %s) q (%s)', shown, opening, list_of(outputs), rest, names);
END $$;

CREATE FUNCTION where_sql(about topic, filter text) RETURNS text LANGUAGE sql
RETURN concat(' WHERE ', about.predicate || ' AND ', '(', coalesce(filter, 'true'), ')');

CREATE FUNCTION random_conjunction(keys field[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN random_comparison(keys, true) || CASE WHEN chance(0.5) THEN ' AND ' || random_conjunction(keys) ELSE '' END;
END $$;

CREATE FUNCTION random_filter(scope field[], may_fail bool) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN CASE WHEN chance(0.85) THEN random_tree(scope, 2, may_fail) END;
END $$;

CREATE FUNCTION random_direction() RETURNS text LANGUAGE sql
RETURN pick('{"",""," DESC"," DESC"," NULLS FIRST"," DESC NULLS LAST"}');

-- Which rows a filter finds.
CREATE FUNCTION rows_question(about topic, filter text) RETURNS question LANGUAGE sql
RETURN (format('SELECT ROW(count(*), sum(hashtid(ctid)))::text FROM %s %s HAVING count(*) > 0', about.source, where_sql(about, filter)),
	false, can_fail(filter))::question;

CREATE FUNCTION random_grouping(keys term[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN format(CASE WHEN chance(0.8) THEN '%s' ELSE pick(ARRAY['ROLLUP (%s)', 'CUBE (%s)', 'GROUPING SETS (%s)',
		'GROUPING SETS (%s, ())', 'GROUPING SETS ((%1$s), (%1$s), ())']) END, list_of(keys));
END $$;

-- An aggregation or a DISTINCT over the rows of "FROM ... WHERE ...".
CREATE FUNCTION aggregation_sql(scope field[], rows text, counts_only bool, may_fail bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	keys term[] := '{}';
	outputs term[] := '{}';
	grouped text;
BEGIN
	WHILE cardinality(keys) < 4 AND chance(0.55) LOOP
		keys := keys || random_key(scope, 0.3, may_fail);
		IF chance(0.9) THEN
			outputs := outputs || keys[cardinality(keys)];
		END IF;
	END LOOP;
	IF NOT counts_only AND outputs <> '{}' AND chance(0.15) THEN
		RETURN select_sql('DISTINCT', outputs, rows);
	END IF;
	LOOP
		outputs := outputs || random_aggregate(scope, counts_only, may_fail);
		EXIT WHEN chance(CASE WHEN counts_only THEN 0.65 ELSE 0.45 END);
	END LOOP;
	IF keys <> '{}' THEN
		grouped := ' GROUP BY ' || random_grouping(keys);
		IF chance(0.1) THEN
			outputs := outputs || (format('GROUPING(%s)', list_of(keys)), 'exact', false)::term;
		END IF;
	END IF;
	IF chance(0.15) THEN
		grouped := concat(grouped, ' HAVING ', CASE WHEN chance(0.6) THEN 'count(*) > ' || below(5)
			ELSE (random_aggregate(scope, counts_only, false)).sql || ' IS NOT NULL' END);
	END IF;
	RETURN select_sql('', outputs, concat(rows, grouped));
END $$;

CREATE FUNCTION aggregate_question(about topic, counts_only bool) RETURNS question LANGUAGE plpgsql AS $$
DECLARE
	scope field[] := CASE WHEN counts_only AND chance(0.7) THEN about.keys ELSE about.covered END;
	filter text := random_filter(scope, chance(0.3));
	rows text := ' FROM ' || about.source || where_sql(about, filter);
	sql text;
BEGIN
	IF counts_only AND chance(0.06) THEN
		sql := format(pick(ARRAY['SELECT count(*)::text FROM (SELECT id %s ORDER BY %s) q',
			'SELECT ROW(count(id), count(DISTINCT id))::text %s']), rows, (random_key(scope, 0, false)).sql);
	ELSE
		sql := aggregation_sql(scope, rows, counts_only, chance(0.5));
	END IF;

	-- The node is run again for each row of an outer query.
	IF chance(0.04) THEN
		sql := format('SELECT o || s FROM generate_series(0, 2) o, unnest(ARRAY(%s)) s',
			replace(sql, rows, format('%s AND %s IS DISTINCT FROM o', rows, (about.keys[1]).name)));
	END IF;
	RETURN (sql, false, can_fail(filter));
END $$;

-- Values as they were stored, alone or under a window function.
CREATE FUNCTION covered_question(about topic) RETURNS question LANGUAGE plpgsql AS $$
DECLARE
	filter text := random_filter(about.covered, chance(0.3));
	outputs term[];
BEGIN
	LOOP
		outputs := outputs || ((random_term(about.covered, 0.15, false)).sql, 'exact', false)::term;
		EXIT WHEN chance(0.35);
	END LOOP;
	IF chance(0.15) THEN
		outputs := outputs || (format('rank() OVER (PARTITION BY %s ORDER BY %s)', (random_key(about.covered, 0, false)).sql,
			(random_key(about.covered, 0, false)).sql), 'exact', false)::term;
	END IF;
	RETURN (select_sql('', outputs, ' FROM ' || about.source || where_sql(about, filter)), false, can_fail(filter));
END $$;

-- A sorted page. Its ties are broken by id, or all kept, or hidden by showing only the sort keys.
CREATE FUNCTION page_question(about topic) RETURNS question LANGUAGE plpgsql AS $$
DECLARE
	filter text := random_filter(CASE WHEN chance(0.8) THEN about.covered ELSE about.fields END, false);
	first field := about.covered[1 + below(cardinality(about.covered))];
	keys term[];
	sorted text;
	size text := '`' || pick('{0,1,1,2,3,5,10,10,25,100}') || '`';
	skipped text := maybe(0.3, ' OFFSET `' || pick('{1,4,30}') || '`');
	whole_rows term[] := ARRAY[('id', 'exact', false), ('ctid', 'exact', false),
		((random_term(about.fields, 0, false)).sql, 'exact', false)]::term[];
	rows text;
BEGIN
	IF first.class = 'opaque' THEN
		first := about.keys[1];
	END IF;
	keys := ARRAY[(first.name, first.class, first.loose)::term];
	sorted := ' ORDER BY ' || first.name || random_direction();
	WHILE chance(0.3) LOOP
		keys := keys || random_key(about.fields, 0.2, false);
		sorted := format('%s, (%s)%s', sorted, (keys[cardinality(keys)]).sql, random_direction());
	END LOOP;
	IF chance(0.15) THEN
		filter := concat(format('(%s, id) %s (%s, `%s`)', first.name, pick('{>,>=,<,<=}'), random_operand(first), below(300)),
			' AND ' || filter);
	END IF;
	rows := ' FROM ' || about.source || where_sql(about, filter);

	-- A bare name in ORDER BY may be that of an output, so the outputs are one value.
	RETURN CASE below(5)
		WHEN 0 THEN (select_sql('', ARRAY[('ROW(' || list_of(whole_rows) || ')', 'exact', false)::term],
			concat(rows, sorted, ' FETCH FIRST (', size, ') ROWS WITH TIES')), false, false)::question
		WHEN 1 THEN (select_sql('', ARRAY(SELECT (sql || ' AS x', class, loose)::term FROM unnest(keys)),
			concat(rows, sorted, ' LIMIT ', size, skipped)), true, false)::question
		ELSE (select_sql('', ARRAY[('ROW(' || list_of(whole_rows) || ')', 'exact', false)::term],
			concat(rows, sorted, ', id', random_direction(), ' LIMIT ', size, skipped,
				CASE WHEN current_user = session_user THEN maybe(0.05, ' FOR UPDATE SKIP LOCKED') END)), true, false)::question END;
END $$;

-- A star join, aggregated or not. No filter can fail, since the order of the joins decides which rows it sees.
CREATE FUNCTION join_question(about topic, aggregated bool) RETURNS question LANGUAGE plpgsql AS $$
DECLARE
	scope field[] := about.covered;
	joined text := about.source;
	filter text := CASE WHEN chance(0.5) THEN random_tree(scope, 1, false) END;
	first int := below(cardinality(about.dimensions));
	d dimensions;
	relation text;
	equality text;
	own text;
BEGIN
	FOR i IN 1..least(pick('{1,1,1,2,2,3}')::int, cardinality(about.dimensions)) LOOP
		d := about.dimensions[1 + (first + i) % cardinality(about.dimensions)];
		relation := d.relation || ' ' || d.alias;
		equality := format(pick('{"%s = %s.key","%2$s.key = %1$s"}'), d.joined_to, d.alias);
		own := CASE WHEN chance(0.5) THEN random_tree(d.fields, 1, false) ELSE 'true' END;
		IF chance(0.25) THEN
			filter := concat(filter || ' AND ', format(pick(ARRAY['%1$s IN (SELECT key FROM %2$s WHERE %3$s)',
				'%1$s NOT IN (SELECT key FROM %2$s WHERE %3$s)', 'EXISTS (SELECT FROM %2$s WHERE %4$s AND %3$s)',
				'NOT EXISTS (SELECT FROM %2$s WHERE %4$s AND %3$s)']), d.joined_to, relation, own, equality));
			CONTINUE;
		END IF;
		scope := scope || d.fields || CASE WHEN chance(0.2) THEN ARRAY[(d.alias || '.key', 'opaque', false, '', '{}')::field] END;
		IF chance(0.5) THEN
			filter := concat(filter || ' AND ', own);
			own := CASE WHEN chance(0.1) THEN random_tree(scope, 1, false) ELSE 'true' END;
		END IF;
		joined := format(pick(ARRAY['(%1$s JOIN %2$s ON %3$s)', '(%1$s JOIN %2$s ON %3$s)', '(%2$s JOIN %1$s ON %3$s)',
			'(%1$s LEFT JOIN %2$s ON %3$s)', '(%2$s RIGHT JOIN %1$s ON %3$s)']), joined, relation, equality || ' AND ' || own);
	END LOOP;
	IF chance(0.2) THEN
		filter := concat(filter || ' AND ', random_tree(scope, 1, false));
	END IF;
	joined := ' FROM ' || joined || where_sql(about, filter);
	RETURN (CASE WHEN aggregated THEN aggregation_sql(scope, joined, chance(0.2), chance(0.3))
		ELSE format('SELECT ROW(t.ctid, unindexed, %s)::text %s', (random_term(scope, 0.2, false)).sql, joined) END, false, false);
END $$;

-- An aggregation with the table on the nullable side of a join to a dimension.
CREATE FUNCTION outer_question(about topic) RETURNS question LANGUAGE plpgsql AS $$
DECLARE
	d dimensions := about.dimensions[1 + below(cardinality(about.dimensions))];
	scope field[] := about.covered || d.fields;
	matches text := concat_ws(' AND ', about.predicate, format('%s = %s.key', d.joined_to, d.alias),
		CASE WHEN chance(0.4) THEN random_tree(about.covered, 1, false) END,
		CASE WHEN chance(0.15) THEN random_tree(scope, 1, false) END);
	filter text := concat_ws(' AND ', 'true', CASE WHEN chance(0.5) THEN random_tree(d.fields, 1, false) END,
		CASE WHEN chance(0.1) THEN format('(%s) IS NOT FALSE', random_tree(scope, 1, false)) END);
BEGIN
	RETURN (aggregation_sql(scope, format(pick(ARRAY[' FROM %1$s LEFT JOIN %2$s ON %3$s WHERE %4$s',
		' FROM %2$s RIGHT JOIN %1$s ON %3$s WHERE %4$s']), d.relation || ' ' || d.alias, about.source, matches, filter),
		chance(0.2), chance(0.3)), false, false);
END $$;

CREATE FUNCTION random_question(about topic, way text) RETURNS question LANGUAGE plpgsql AS $$
BEGIN
	RETURN CASE way
		WHEN 'bitmap' THEN rows_question(about,
			concat(random_conjunction(about.keys), CASE WHEN chance(0.3) THEN ' OR ' || random_conjunction(about.keys) END))
		WHEN 'plain' THEN rows_question(about, random_conjunction(about.keys))
		WHEN 'scan' THEN rows_question(about, concat(random_tree(about.covered, 2, chance(0.3)),
			CASE WHEN chance(0.2) THEN ' AND ' || random_tree(about.fields, 1, false) END))
		WHEN 'count' THEN aggregate_question(about, true)
		WHEN 'aggregate' THEN aggregate_question(about, false)
		WHEN 'covered' THEN covered_question(about)
		WHEN 'page' THEN page_question(about)
		WHEN 'star' THEN join_question(about, true)
		WHEN 'outer' THEN outer_question(about)
		WHEN 'join' THEN join_question(about, false) END;
END $$;
