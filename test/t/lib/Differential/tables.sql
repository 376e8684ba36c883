-- Random tables: the subject t, which may be partitioned, with its index and its dimensions.

-- A column or an indexed expression. Its role in the index is key, include or outside.
CREATE TYPE field AS (name text, class text, loose bool, role text, operands text[]);

CREATE TABLE subject (source text, predicate text, columns text, row_sql text, next_id int, batch int, secured bool);
CREATE TABLE fields (place serial, field field);

-- A relation whose column "key" can be joined to a column of the subject.
CREATE TABLE dimensions (alias text, relation text, joined_to text, fields field[]);
CREATE TABLE regions AS SELECT n AS region_n, 'r' || n % 3 AS region FROM generate_series(0, 5) n;

CREATE FUNCTION random_parameters() RETURNS text LANGUAGE sql
RETURN format('k = %s, row_order = %s, column_order = %s, segment_rows = %s, pending_limit = %s',
	pick('{auto,auto,1,2,3,4}'),
	pick('{auto,auto,none,alpha_lex,gray_lex,gray_frequency,frequent_component,gray_code}'),
	pick('{auto,declared,density}'),
	CASE WHEN chance(0.4) THEN 4194304 ELSE 32 + (SELECT batch FROM subject) / (1 + below(6)) END,
	pick('{8,8,256}'));

-- A column's number as a function of id: even, skewed, in runs, or following other columns.
CREATE FUNCTION random_number_sql(count int) RETURNS text LANGUAGE sql
RETURN format(pick(ARRAY['draw(id, %1$s, %2$s)', 'draw(id, %1$s, 1 + draw(id, %1$s + 1, %2$s))',
		'draw(id / %3$s, %1$s, %2$s)', 'id / %3$s %% %2$s', 'draw(id, 0, 6000) * %2$s / 6000']),
	below(1000000), count, 1 + below(100));

CREATE FUNCTION operands_of(type text, other_types text[], values_sql text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
	spellings text[];
	spelling text;
	operands text[];
BEGIN
	EXECUTE format('SELECT array_agg(v::text) FROM (%s) s (v)', values_sql) INTO spellings;
	FOREACH spelling IN ARRAY spellings LOOP
		operands := operands || concat(format('%L::%s', spelling, type), '::' || maybe(0.3, pick(other_types)));
	END LOOP;
	RETURN operands;
END $$;

-- What every dimension has beside its key.
CREATE FUNCTION attributes_of(alias text) RETURNS field[] LANGUAGE sql
RETURN ARRAY[(alias || '.n', 'int', false, 'outside', '{0,1,2,3,4,6}'),
	(alias || '.label', 'text', false, 'outside', $${'a0'::text,'a1'::text,'b2'::text,'a3'::text,'c'::text}$$),
	(alias || '.weight', 'numeric', true, 'outside', '{0.5,1.0,2}')]::field[];

-- Makes a table whose keys are some of a column's values and some others, once each or not, and two ways to name it.
CREATE PROCEDURE add_dimension(fact field, kind kinds, count int) LANGUAGE plpgsql AS $$
DECLARE
	name text := 'd_' || fact.name;
	is_unique bool := chance(0.6);
	rows int := CASE WHEN chance(0.04) THEN 0 ELSE least(count, 400) + 2 END;
	alias text;
BEGIN
	-- The server's own merge join takes a local time's order for that of its instant.
	EXECUTE format($sql$
		CREATE TABLE %I WITH (autovacuum_enabled = off) AS
		SELECT %s key, nullif(draw(id, 2, 8), 7) AS n, nullif(chr(97 + id %% 2) || draw(id, 3, 5), 'b3') AS label,
			round(draw(id, 4, 5) / 2.0, %s) AS weight
		FROM generate_series(1, %s) id, LATERAL (SELECT %s AS n, id %% 3 AS s) x,
			LATERAL (SELECT CASE WHEN id %% %s <> 3 THEN (%s)::%s%s END AS key) y
		WHERE draw(id, %s, 100) < %s$sql$,
		name, maybe(is_unique::int, 'DISTINCT ON (key)'), pick('{1,1,id % 3}'), rows * (2 - is_unique::int),
		CASE WHEN is_unique THEN 'id - 1' ELSE format('draw(id, 5, %s + 1)', rows) END, pick('{1,1,50}'),
		kind.value, kind.type, '::' || maybe(0.3, pick(array_remove(kind.operand_types, 'timestamptz'))),
		below(1000), pick('{100,100,100,70,30}'));
	IF is_unique AND chance(0.6) AND kind.class <> 'stamp' THEN
		EXECUTE format('CREATE UNIQUE INDEX ON %I (key)', name);
	END IF;
	IF chance(0.25) THEN
		EXECUTE format('CREATE INDEX ON %I USING ewah (n, label) INCLUDE (key, weight)', name);
	END IF;
	FOREACH alias IN ARRAY ARRAY['a_' || fact.name, 'b_' || fact.name] LOOP
		INSERT INTO dimensions VALUES (alias,
			format(pick(ARRAY['%I', '%I', '%I', '%I', '(SELECT * FROM %I WHERE n <> 2)', '(SELECT * FROM %I OFFSET 0)',
				'(SELECT key, n, region || label AS label, weight FROM %I JOIN regions ON region_n = n)',
				$s$(SELECT key, coalesce(n, 0) AS n, 'a1'::text AS label, weight FROM %I)$s$,
				'(SELECT * FROM %1$I WHERE n < 4 UNION ALL SELECT * FROM %1$I WHERE n > 2)']), name),
			fact.name, attributes_of(alias));
	END LOOP;
	IF fact.name = 'k' THEN
		INSERT INTO dimensions VALUES ('v', $s$(SELECT * FROM (VALUES (0, 1, 'a0', 0.5), (1, 1, 'b2', 2), (1, 3, NULL, 1.0),
			(3, NULL, 'a1', 0.5)) v (key, n, label, weight))$s$, 'k', attributes_of('v'));
	END IF;
END $$;

-- Notes a column for table t, and returns the SQL that fills it.
CREATE FUNCTION add_column(name text, kind kinds, role text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	count int := pick('{1,2,4,5,12,20,21,50,85,300,3000}');
	value text := format('(%s)::%s', kind.value, kind.type);
	number text := random_number_sql(count);
	added field;
BEGIN
	EXECUTE format('ALTER TABLE shape ADD %I %s', name, kind.type);

	-- Operands include values just outside those of the column.
	added := (name, kind.class, kind.loose, CASE kind.class WHEN 'opaque' THEN 'include' ELSE role END,
		operands_of(kind.type, kind.operand_types, format(
			'SELECT %s FROM generate_series(1, 16) id, LATERAL (SELECT id %% 3 AS s, '
			'CASE WHEN id > 14 THEN draw(id, 0, %s + 2) ELSE %s END AS n) x', value, count,
			replace(number, '(id', '(id * 13'))));
	INSERT INTO fields (field) VALUES (added);
	IF kind.type = 'int4' AND chance(0.2) THEN
		INSERT INTO fields (field) VALUES ((format('(%I %% 7)', name), 'int', false, 'key',
			operands_of('int4', '{int2}', 'SELECT generate_series(-1, 7)')));
	END IF;
	IF name = 'k' OR kind.class <> 'opaque' AND chance(CASE role WHEN 'key' THEN 0.4 ELSE 0.1 END) THEN
		CALL add_dimension(added, kind, count);
	END IF;
	RETURN format('(SELECT %s FROM (SELECT %s AS n, draw(id, 1, 3) AS s) x WHERE draw(id, %s, 100) >= %s)',
		value, number, below(1000000), pick('{0,0,0,1,10,60}'));
END $$;

CREATE FUNCTION random_kind() RETURNS kinds LANGUAGE plpgsql AS $$
DECLARE
	chosen int := 1 + below((SELECT count(*) FROM kinds)::int);
BEGIN
	RETURN (SELECT k FROM kinds k WHERE place = chosen);
END $$;

CREATE FUNCTION insert_sql(rows int) RETURNS text LANGUAGE sql AS $$
	UPDATE subject SET next_id = next_id + rows
	RETURNING format('INSERT INTO t (id, unindexed, %s) SELECT id, id %% 3, %s FROM generate_series(%s, %s) id',
		columns, row_sql, next_id - rows, next_id - 1)
$$;

CREATE FUNCTION index_sql(relation text) RETURNS text LANGUAGE sql
RETURN (SELECT concat(format('CREATE INDEX ON %s USING ewah (%s)', relation,
		string_agg((field).name, ', ' ORDER BY place) FILTER (WHERE (field).role = 'key')),
	' INCLUDE (' || string_agg((field).name, ', ' ORDER BY place) FILTER (WHERE (field).role = 'include') || ')',
	' WITH (' || random_parameters() || ')', ' WHERE ' || (SELECT predicate FROM subject), ';') FROM fields);

-- Creates t as three partitions, of which one has its columns in another order and one may have no index.
-- Returns the statements that index it.
CREATE FUNCTION make_partitions() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	by_key bool := chance(0.6);
	bounds text[] := CASE WHEN by_key THEN '{"FOR VALUES FROM (-1) TO (1)","FOR VALUES FROM (1) TO (9)",DEFAULT}'
		ELSE ARRAY(SELECT format('FOR VALUES WITH (MODULUS 3, REMAINDER %s)', generate_series(0, 2))) END;
BEGIN
	EXECUTE format('CREATE TABLE t (LIKE shape) PARTITION BY %s', CASE WHEN by_key THEN 'RANGE (k)' ELSE 'HASH (id)' END);
	EXECUTE (SELECT format('CREATE TABLE t1 AS SELECT %s FROM shape', string_agg(attname, ', ' ORDER BY attnum DESC))
		FROM pg_attribute WHERE attrelid = 'shape'::regclass AND attnum > 0);
	EXECUTE format('ALTER TABLE t ATTACH PARTITION t1 %s; CREATE TABLE t2 PARTITION OF t %s; CREATE TABLE t3 PARTITION OF t %s',
		VARIADIC bounds);
	RETURN CASE WHEN chance(0.5) THEN index_sql('t') ELSE index_sql('t1') || index_sql('t3') END;
END $$;

CREATE FUNCTION make_plain_table() RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE %s TABLE t (LIKE shape %s) WITH (fillfactor = %s)',
		pick('{"","",UNLOGGED,TEMP}'), maybe(0.4, ', PRIMARY KEY (id)'), pick('{100,100,70,30}'));
	RETURN index_sql('t');
END $$;

CREATE PROCEDURE forget_subject() LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE (SELECT concat_ws(', ', 'DROP TABLE IF EXISTS t, shape', string_agg(DISTINCT 'd_' || joined_to, ', ')) FROM dimensions);
	TRUNCATE subject, fields, dimensions;
END $$;

-- Most tables are small, to make queries cheap. A few have several batches, and bitmaps long enough for skips.
CREATE PROCEDURE make_table() LANGUAGE plpgsql AS $$
DECLARE
	rows int := CASE WHEN chance(0.04) THEN 2000 + below(7000) WHEN chance(0.3) THEN below(70) ELSE below(400) END;
	names text[] := '{k}';
	fills text[];
	creation text;
BEGIN
	CALL forget_subject();
	CREATE TABLE shape (id int, unindexed int);
	fills := fills || add_column('k', (SELECT k FROM kinds k WHERE value = 'n - 1'), 'key');
	FOR i IN 0..below(8) LOOP
		names := names || ('c' || i);
		fills := fills || add_column('c' || i, random_kind(), pick('{key,include}'));
	END LOOP;
	INSERT INTO fields (field) VALUES (('id', 'int', false, pick('{include,outside,outside}'), '{1,20,50,200}')),
		(('unindexed', 'int', false, 'outside', '{0,1,2}'));
	INSERT INTO subject VALUES ('t', maybe(0.1, 'id % 4 <> 0'), array_to_string(names, ', '), array_to_string(fills, ', '),
		1, rows, chance(0.15));
	creation := CASE WHEN chance(0.2) THEN make_partitions() ELSE make_plain_table() END;
	EXECUTE format(CASE WHEN chance(0.8) THEN '%1$s; %2$s' ELSE '%2$s; %1$s' END, insert_sql(rows), creation);
	IF (SELECT secured FROM subject) THEN
		EXECUTE format('ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY tenants ON t USING (k %s %s)',
			pick('{=,<>,>}'), format(pick('{%s,(SELECT %s)}'), $s$current_setting('test.tenant')::int$s$));
	END IF;
END $$;

-- Makes an existing table the subject, with operands drawn from its rows. Its columns are of type int or text.
CREATE PROCEDURE adopt(source text, keys text[], included text[]) LANGUAGE plpgsql AS $$
DECLARE
	name text;
	type regtype;
BEGIN
	CALL forget_subject();
	INSERT INTO subject (source, batch, secured) VALUES (source, 200000, false);
	FOREACH name IN ARRAY keys || included || '{id}' LOOP
		SELECT atttypid INTO type FROM pg_attribute WHERE attrelid = source::regclass AND attname = name;
		INSERT INTO fields (field) VALUES ((name, replace(type::text, 'integer', 'int'), false,
			CASE WHEN name = ANY (keys) THEN 'key' WHEN name = ANY (included) THEN 'include' ELSE 'outside' END,
			operands_of(type::text, '{}',
				format('SELECT %I FROM %I TABLESAMPLE BERNOULLI (0.02) REPEATABLE (%s) WHERE %1$I IS NOT NULL',
					name, source, below(1000)))));
	END LOOP;
	EXECUTE concat('DROP INDEX ' || (SELECT string_agg(index::text, ', ') FROM subject_indexes) || ';', index_sql(source));
END $$;

CREATE VIEW subject_indexes AS
SELECT indexrelid::regclass AS index, indrelid::regclass AS heap
FROM subject, pg_index JOIN pg_class ON oid = indexrelid
WHERE source::regclass = coalesce(pg_partition_root(indrelid), indrelid)
	AND relkind = 'i' AND relam = (SELECT oid FROM pg_am WHERE amname = 'ewah')
ORDER BY indrelid::regclass::text;
