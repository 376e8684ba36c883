-- The server's side of the differential test: random tables, changes and queries.
-- All chance comes from random(), called in an order that no plan affects, so setseed repeats it.

CREATE FUNCTION below(n int) RETURNS int LANGUAGE sql RETURN floor(random() * n);
CREATE FUNCTION chance(p float8) RETURNS bool LANGUAGE sql RETURN random() < p;
CREATE FUNCTION pick(choices text[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN choices[1 + below(cardinality(choices))];
END $$;
CREATE FUNCTION draw(id int, salt int, n int) RETURNS int LANGUAGE sql IMMUTABLE
RETURN (hashint4extended(id, salt) & 2147483647) % n;

-- How each type makes a value from a number n and a spelling s, and what else it compares with.
CREATE TYPE grade AS ENUM ('e', 'd', 'c', 'b', 'a');
CREATE TABLE kinds (type text, value text, operand_types text[] DEFAULT '{}');
INSERT INTO kinds VALUES
	('int2', 'n - 3', '{int4,int8}'),
	('int4', 'n * 1000 - 7', '{int8}'),
	('int8', 'n * n', '{int4}'),
	('float4', $$CASE n WHEN 0 THEN (ARRAY['0', '-0'])[s % 2 + 1]::float4 WHEN 3 THEN 'NaN' ELSE n / 10.0 END$$, '{float8}'),
	('date', $$date '2024-01-01' + n$$, '{timestamp,timestamptz}'),
	('timestamp', $$timestamp '2024-01-01' + n * interval '7 hours'$$, '{date,timestamptz}'),
	('text', $$repeat(chr(97 + n % 26), n % 11 * (n % 13)) || n$$, '{}'),
	('name', $$'n' || n$$, '{text}');
INSERT INTO kinds (type, value) VALUES
	('bool', 'n % 2 = 0'),
	('bool', 'n % 5 = 0'),
	('numeric', 'round(n - 2, s)'),
	('bpchar', $$n || repeat(' ', s)$$),
	('varchar', 'to_hex(n)'),
	('interval', $$n * (ARRAY[interval '1 day', '24 hours'])[s % 2 + 1]$$),
	('uuid', 'md5(n::text)'),
	('grade', '(enum_range(NULL::grade))[n % 5 + 1]'),
	('jsonb', $$jsonb_build_object('k', round(n, s))$$),
	('int4range', 'int4range(n % 7, n)');

-- The table under test. Each key is an indexed column or expression.
CREATE TABLE subject (source text, index text, predicate text, row_sql text, next_id int, batch int);
CREATE TABLE keys (place serial, key text, type text, operands text[]);
CREATE TABLE tally (way text, used int8, missed int8, matched int8);

CREATE FUNCTION random_parameters() RETURNS text LANGUAGE sql
RETURN format('k = %s, row_order = %s, column_order = %s, segment_rows = %s, pending_limit = %s',
	pick('{auto,1,2,3,4}'),
	pick('{auto,none,alpha_lex,gray_lex,gray_frequency,frequent_component,gray_code}'),
	pick('{auto,declared,density}'),
	CASE WHEN chance(0.4) THEN 4194304 ELSE 32 + (SELECT batch FROM subject) / (1 + below(6)) END,
	pick('{8,8,256}'));

-- A column's number as a function of id: even, skewed, in runs, or following other columns.
CREATE FUNCTION random_number_sql(count int) RETURNS text LANGUAGE sql
RETURN format(pick(ARRAY['draw(id, %1$s, %2$s)', 'draw(id, %1$s, 1 + draw(id, %1$s + 1, %2$s))',
		'draw(id / %3$s, %1$s, %2$s)', 'id / %3$s %% %2$s', 'draw(id, 0, 6000) * %2$s / 6000']),
	below(1000000), count, 1 + below(100));

CREATE PROCEDURE add_operands(key text, type text, other_types text[], values_sql text)
LANGUAGE plpgsql AS $$
DECLARE
	spellings text[];
	spelling text;
	operands text[];
BEGIN
	EXECUTE format('SELECT array_agg(v::text) FROM (%s) s (v)', values_sql) INTO spellings;
	FOREACH spelling IN ARRAY spellings LOOP
		operands := operands || (format('%L::%s', spelling, type) ||
			coalesce('::' || CASE WHEN chance(0.3) THEN pick(other_types) END, ''));
	END LOOP;
	INSERT INTO keys (key, type, operands) VALUES (key, type, operands);
END $$;

-- Adds a column to table t, and returns the SQL that fills it.
CREATE FUNCTION add_column(name text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	skipped int := below((SELECT count(*) FROM kinds)::int);
	kind kinds := (SELECT k FROM kinds k ORDER BY type, value OFFSET skipped LIMIT 1);
	count int := pick('{1,2,4,5,12,20,21,50,85,300,3000}');
	value text := format('(%s)::%s', kind.value, kind.type);
	number text := random_number_sql(count);
BEGIN
	EXECUTE format('ALTER TABLE t ADD %I %s', name, kind.type);

	-- Operands include values just outside those of the column.
	CALL add_operands(name, kind.type, kind.operand_types, format(
		'SELECT %s FROM generate_series(1, 30) id, LATERAL (SELECT id %% 3 AS s, '
		'CASE WHEN id > 27 THEN draw(id, 0, %s + 2) ELSE %s END AS n) x', value, count,
		replace(number, '(id', '(id * 7')));
	IF kind.type = 'int4' AND chance(0.5) THEN
		CALL add_operands(format('(%I %% 7)', name), 'int4', '{int2}', 'SELECT generate_series(-1, 7)');
	END IF;
	RETURN format('(SELECT %s FROM (SELECT %s AS n, draw(id, 1, 3) AS s) x WHERE draw(id, %s, 100) >= %s)',
		value, number, below(1000000), pick('{0,0,0,1,10,60}'));
END $$;

CREATE FUNCTION insert_sql(rows int) RETURNS text LANGUAGE sql AS $$
	UPDATE subject SET next_id = next_id + rows
	RETURNING format('INSERT INTO t SELECT id, 0, %s FROM generate_series(%s, %s) id',
		row_sql, next_id - rows, next_id - 1)
$$;

-- Most tables are small, to make queries cheap. A few have bitmaps long enough for skips.
CREATE PROCEDURE make_table() LANGUAGE plpgsql AS $$
DECLARE
	rows int := CASE WHEN chance(0.03) THEN 3000 + below(9000) WHEN chance(0.3) THEN below(70) ELSE below(500) END;
	filter text := CASE WHEN chance(0.15) THEN 'id % 4 <> 0' END;
	fills text[];
	creation text;
BEGIN
	DROP TABLE IF EXISTS t;
	TRUNCATE subject, keys;
	EXECUTE format('CREATE %s TABLE t (id int, unindexed int) WITH (autovacuum_enabled = off, fillfactor = %s)',
		pick('{"",UNLOGGED,TEMP}'), pick('{100,100,70,30}'));
	FOR i IN 0..below(6) LOOP
		fills := fills || add_column('c' || i);
	END LOOP;
	INSERT INTO subject VALUES ('t', 't_ewah', filter, array_to_string(fills, ', '), 1, rows);
	creation := format('CREATE INDEX t_ewah ON t USING ewah (%s) WITH (%s) %s',
		(SELECT string_agg(key, ', ' ORDER BY place) FROM keys), random_parameters(), 'WHERE ' || filter);
	EXECUTE format(CASE WHEN chance(0.8) THEN '%1$s; %2$s' ELSE '%2$s; %1$s' END, insert_sql(rows), creation);
END $$;

CREATE FUNCTION random_write() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	s subject := (SELECT subject FROM subject);
	rows text := CASE WHEN chance(0.7) THEN format('draw(id, %s, 100) < %s', below(1000), pick('{2,10,30,80}'))
		ELSE format('id - %s BETWEEN 0 AND %s', below(s.next_id), below(s.batch)) END;
BEGIN
	RETURN CASE below(5)
		WHEN 0 THEN 'DELETE FROM t WHERE ' || rows
		WHEN 1 THEN 'UPDATE t SET unindexed = unindexed + 1 WHERE ' || rows
		WHEN 2 THEN format('UPDATE t SET (%s) = (SELECT %s FROM (SELECT t.id + %s AS id) moved) WHERE %s',
			(SELECT string_agg(key, ', ' ORDER BY place) FROM keys WHERE key !~ '^\('), s.row_sql, below(1000), rows)
		ELSE insert_sql(1 + below(s.batch / 2 + 40)) END;
END $$;

-- The statements of one step in a table's life.
CREATE FUNCTION random_changes() RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	RETURN NEXT random_write();
	IF chance(0.2) THEN
		RETURN QUERY VALUES ('BEGIN'), (random_write()), ('ROLLBACK');
	END IF;
	IF chance(0.2) THEN
		RETURN NEXT format('ALTER INDEX t_ewah SET (%s)', random_parameters());
	END IF;
	RETURN NEXT pick(ARRAY['VACUUM t', 'VACUUM (INDEX_CLEANUP on) t', 'VACUUM (INDEX_CLEANUP on, ANALYZE) t',
		'VACUUM (INDEX_CLEANUP off) t', $s$DO 'BEGIN PERFORM ewah_compact(''t_ewah''); END'$s$, 'REINDEX TABLE t',
		(SELECT 'CLUSTER t USING t_ewah' FROM subject WHERE predicate IS NULL), NULL, NULL]);
	RETURN NEXT format('SET work_mem = %L', pick('{64kB,4MB}'));
	RETURN NEXT format('SET ewah.simd = %s', pick('{auto,auto,off}'));
END $$;

-- With "scannable", only what the server hands to an index scan.
CREATE FUNCTION random_condition(keys keys[], scannable bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	k keys := keys[1 + below(cardinality(keys))];
	form float8 := random();
	list text;
BEGIN
	IF k.type = 'bool' AND form < 0.7 THEN
		RETURN format(pick(ARRAY['%s', 'NOT %s', '%s IS TRUE', '%s IS FALSE'] ||
			CASE WHEN NOT scannable THEN ARRAY['%s IS NOT TRUE', '%s IS NOT FALSE', '%s IS UNKNOWN'] END), k.key);
	ELSIF form < 0.5 THEN
		RETURN k.key || pick('{=,=,=,<>,<>,<,<=,>,>=}') || pick(k.operands);
	ELSIF form < 0.55 THEN
		RETURN pick(k.operands) || pick('{=,<>,<,<=,>,>=}') || k.key;
	ELSIF form < 0.65 THEN
		RETURN format('%s BETWEEN %s AND %s', k.key, pick(k.operands), pick(k.operands));
	ELSIF form < 0.77 THEN
		RETURN k.key || pick('{" IS NULL"," IS NOT NULL"," IS NOT NULL"}');
	END IF;
	list := pick(k.operands);
	FOR i IN 1..below(CASE WHEN chance(0.1) THEN 25 ELSE 4 END) LOOP
		list := list || ', ' || CASE WHEN chance(0.05) THEN 'NULL' ELSE pick(k.operands) END;
	END LOOP;
	RETURN format('%s %s %s (ARRAY[%s])', k.key, pick('{=,=,=,=,<>,<>,<,<=,>,>=}'),
		CASE WHEN scannable OR chance(0.7) THEN 'ANY' ELSE 'ALL' END, list);
END $$;

CREATE FUNCTION random_conjunction(keys keys[]) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	RETURN random_condition(keys, true) || CASE WHEN chance(0.5) THEN ' AND ' || random_conjunction(keys) ELSE '' END;
END $$;

CREATE FUNCTION random_tree(keys keys[], depth int) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	IF depth = 0 OR chance(0.3) THEN
		RETURN random_condition(keys, false);
	END IF;
	RETURN format('%s(%s %s %s)', pick('{"","","NOT "}'), random_tree(keys, depth - 1), pick('{AND,OR}'),
		random_tree(keys, depth - 1));
END $$;

-- A count, with its answer boiled down by a hash under which equal values are the same.
CREATE FUNCTION random_count(keys keys[], source text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	names text[] := ARRAY(SELECT key FROM unnest(keys));
	groups text;
	counts text;
BEGIN
	WHILE chance(0.5) LOOP
		groups := concat_ws(', ', groups, pick(names));
	END LOOP;
	LOOP
		counts := concat_ws(', ', counts, format(pick('{count(*),count(*),count(%s),"count(DISTINCT %s)"}'), pick(names)) ||
			CASE WHEN chance(0.25) THEN format(' FILTER (WHERE %s)', random_tree(keys, 1)) ELSE '' END);
		EXIT WHEN chance(0.65);
	END LOOP;
	RETURN format('SELECT count(*), sum(hash_record(q)) FROM (SELECT %s FROM %s %s %s %s) q',
		concat_ws(', ', groups, counts), source, CASE WHEN chance(0.9) THEN random_tree(keys, 2) ELSE 'true' END,
		'GROUP BY ' || groups, CASE WHEN chance(0.15) THEN 'HAVING count(*) > ' || below(5) END);
END $$;

CREATE FUNCTION force(way text) RETURNS text LANGUAGE sql
RETURN set_config('enable_seqscan', (way = 'heap')::text, true) ||
	set_config('enable_bitmapscan', (way = 'bitmap')::text, true) ||
	set_config('enable_indexscan', (way = 'plain')::text, true) ||
	set_config('ewah.enable_count', (way = 'count')::text, true);

-- Asks random queries until so many have gone through the index, and fails at the first difference
-- from a sequential scan. A query that the planner answers without the index does not count.
CREATE PROCEDURE ask(wanted int) LANGUAGE plpgsql AS $$
DECLARE
	ways CONSTANT text[] := '{bitmap,plain,count}';
	signs CONSTANT text[] := '{Bitmap Index Scan,"\"Index Scan|EwahScan",EwahCount}';
	keys keys[] := ARRAY(SELECT k FROM keys k ORDER BY place);
	s subject := (SELECT subject FROM subject);
	source text := s.source || ' WHERE ' || coalesce(s.predicate || ' AND ', '');
	used int8[] := '{0,0,0}';
	missed int8[] := '{0,0,0}';
	matched int8[] := '{0,0,0}';
	way int;
	query text;
	plan text;
	expected record;
	got record;
	forced text;
BEGIN
	WHILE used[1] + used[2] + used[3] < wanted LOOP
		way := least(1 + below(4), 3);
		query := CASE WHEN way = 3 THEN random_count(keys, source)
			ELSE format('SELECT count(*), sum(hashtid(ctid)) FROM %s (%s %s)', source, random_conjunction(keys),
				CASE WHEN way = 1 AND chance(0.3) THEN 'OR ' || random_conjunction(keys) END) END;
		forced := force('heap');
		EXECUTE query INTO expected;
		forced := force(ways[way]);
		EXECUTE 'EXPLAIN (COSTS OFF, FORMAT JSON) ' || query INTO plan;
		EXECUTE query INTO got;
		IF got IS DISTINCT FROM expected THEN
			RAISE '% scan gives % for %: %', ways[way], got, expected, query
			USING DETAIL = pg_get_indexdef(s.index::regclass);
		ELSIF plan ~ signs[way] THEN
			used[way] := used[way] + 1;
			matched[way] := matched[way] + (got.count > 0)::int;
		ELSE
			missed[way] := missed[way] + 1;
			ASSERT missed[way] < 100 + wanted, format('the index is not used for %s: %s', query, plan);
		END IF;
	END LOOP;
	forced := force('heap');
	PERFORM ewah_verify(s.index::regclass, true);
	INSERT INTO tally SELECT * FROM unnest(ways, used, missed, matched);
END $$;

-- Makes an existing table the subject, with operands drawn from its rows.
CREATE PROCEDURE adopt(source text, columns text[]) LANGUAGE plpgsql AS $$
DECLARE
	name text;
	type regtype;
BEGIN
	TRUNCATE subject, keys;
	INSERT INTO subject (source, index, batch) VALUES (source, source || '_ewah', 200000);
	FOREACH name IN ARRAY columns LOOP
		SELECT atttypid INTO type FROM pg_attribute WHERE attrelid = source::regclass AND attname = name;
		CALL add_operands(name, type::text, '{}',
			format('SELECT %I FROM %I TABLESAMPLE BERNOULLI (0.02) REPEATABLE (%s) WHERE %1$I IS NOT NULL',
				name, source, below(1000)));
	END LOOP;
	EXECUTE format('DROP INDEX IF EXISTS %1$I; CREATE INDEX %1$I ON %2$I USING ewah (%3$s) WITH (%4$s)',
		source || '_ewah', source, array_to_string(columns, ', '), random_parameters());
END $$;
