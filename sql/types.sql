-- Every built-in type that B-tree can index, with every operator that B-tree has for it.

SET timezone = 'America/New_York';
SET datestyle = 'ISO';
CREATE TYPE mood AS ENUM ('low', 'high');
ALTER TYPE mood ADD VALUE 'even' BEFORE 'high';
CREATE TYPE pair AS (n numeric, t text);
CREATE DOMAIN amount AS numeric CHECK (VALUE >= 0);
CREATE DOMAIN small_amount AS amount CHECK (VALUE < 100);

-- Where a type can spell one value in two ways, both are here.
CREATE TEMP TABLE samples (type text, spellings text);
INSERT INTO samples VALUES
	('bool', 'f|t'),
	('"char"', 'a|Z|\377'),
	('int2', '-32768|5|32767'),
	('int4', '-2147483648|5|100000|65541'),
	('int8', '-9223372036854775808|5|4294967301'),
	('float4', '0|-0|0.1|NaN|-Infinity'),
	('float8', '0|-0|0.1|NaN|1e300'),
	('numeric', '1.0|1.00|-1e30|NaN|Infinity'),
	('money', '-1|0|12.34'),
	('oid', '0|5|4294967295'),
	('oidvector', '1 2|1|3'),
	('xid8', '1|5|18446744073709551615'),
	('tid', '(0,1)|(1,0)|(65536,7)'),
	('pg_lsn', '0/1|1/0|FFFFFFFF/0'),
	('text', '|a|a |é|' || repeat('n', 200)),
	('varchar', '|a|a |B'),
	('bpchar', 'a|a  ||b'),
	('char(4)', 'a|ab|abcd'),
	('name', '|a|' || repeat('n', 63)),
	('bytea', '\x|\x00|\x0000|\xff'),
	('bit(3)', '000|101|111'),
	('varbit', '|0|00|101010101'),
	('date', '-infinity|2024-03-10|2024-03-11|5000000-01-01'),
	('timestamp', '2024-03-10|2024-03-10 02:30|2024-03-10 12:00|infinity'),
	('timestamptz', '2024-03-10|2024-03-10 03:30|2024-03-10 12:00+00|-infinity'),
	('time', '00:00|12:00:00.5|24:00'),
	('timetz', '12:00+00|13:00+01|01:00-11'),
	('interval', '1 mon|30 days|720 hours|-1 sec'),
	('uuid', '00000000-0000-0000-0000-000000000001|ffffffff-0000-0000-0000-000000000000|00000000-0000-0000-0000-000000000002'),
	('inet', '10.0.0.1|10.0.0.1/8|::1'),
	('cidr', '10.0.0.0/8|10.0.0.0/16|::/0'),
	('macaddr', '00:00:00:00:00:01|08:00:2b:01:02:03|ff:00:00:00:00:00'),
	('macaddr8', '00:00:00:00:00:00:00:01|08:00:2b:01:02:03:04:05|ff:00:00:00:00:00:00:00'),
	('jsonb', 'null|1.0|1.00|"a"|[]|{"a": [1]}'),
	('tsvector', '|a b|a:1 b:2'),
	('tsquery', 'a|a & b|!a'),
	('int4[]', '{}|{1,NULL}|{1,2}|[0:1]={1,2}|{{1},{2}}'),
	('numeric[]', '{1.0}|{1.00}|{2}'),
	('text[]', '{a}|{a,b}|{""}'),
	('int4range', 'empty|[1,3)|[1,2]|(,)'),
	('numrange', '[1.0,2)|[1.00,2)|(1,2)'),
	('datemultirange', '{}|{[2024-01-01,2024-02-01)}|{(,2024-01-01),[2025-01-01,)}'),
	('mood', 'high|low|even'),
	('mood[]', '{high}|{low,even}|{even}'),
	('pair', '(1.0,a)|(1.00,a)|(,b)|(,)'),
	('small_amount', '1.0|1.00|99'),
	('regclass', 'pg_class|pg_type|pg_proc');
CREATE TEMP VIEW literals AS
SELECT type, n, format('%L::%s', spelling, type) AS literal
FROM samples, string_to_table(spellings, '|') WITH ORDINALITY s (spelling, n);
CREATE TEMP TABLE classes_used (class oid);

-- Each value is in two segments and in the pending list. Gives the faults.
CREATE FUNCTION check_type(name text, OUT checks int8, OUT faults text) LANGUAGE plpgsql AS $$
DECLARE
	list text := (SELECT string_agg(literal, ', ') FROM literals WHERE type = name);
	fill text := format('INSERT INTO typed VALUES (NULL), %s',
		(SELECT string_agg('(' || literal || ')', ', ') FROM literals WHERE type = name));
BEGIN
	EXECUTE format('CREATE TABLE typed (v %s)', name);
	FOR i IN 1..11 LOOP
		EXECUTE fill;
	END LOOP;
	CREATE INDEX typed_ewah ON typed USING ewah (v) WITH (segment_rows = 32);
	EXECUTE fill;
	INSERT INTO classes_used SELECT indclass[0] FROM pg_index WHERE indrelid = 'typed'::regclass;

	WITH operands AS (
		SELECT literal FROM literals WHERE type = name AND n <= 3
		UNION ALL
		-- A name would otherwise bring its own collation.
		SELECT literal || CASE name WHEN 'text' THEN ' COLLATE "default"' ELSE '' END
		FROM literals WHERE type::regtype IN (
			SELECT amoprighttype FROM pg_amop
			WHERE amopmethod = (SELECT oid FROM pg_am WHERE amname = 'btree')
				AND amoplefttype = name::regtype AND amoprighttype <> amoplefttype)
	), results AS (
		SELECT filter, check_filter('typed', filter) AS result
		FROM operands, unnest('{<,<=,=,>=,>,<>}'::text[]) op, format('v %s opaque(%s)', op, literal) filter
		UNION ALL
		SELECT 'IN', check_filter('typed', format('v IN (%s)', list), 'bitmap count')
		UNION ALL
		SELECT 'GROUP BY', check_query(format(
			'SELECT v IN (%s), count(*), count(DISTINCT v) FROM typed GROUP BY v ORDER BY v', list))
	)
	SELECT count(*), string_agg(filter || ': ' || result, E'\n') FILTER (WHERE result ~ '^FAULT')
	INTO checks, faults FROM results;
	PERFORM ewah_verify('typed_ewah', true);
	DROP TABLE typed;
END $$;
SELECT type, checks, faults FROM samples, check_type(type);

-- No default class was left out.
SELECT opcname FROM pg_opclass
WHERE opcmethod = (SELECT oid FROM pg_am WHERE amname = 'ewah') AND opcdefault
	AND oid NOT IN (TABLE classes_used);

-- Literals as users write them are neither cast away from the index nor cut short.
CREATE TABLE mixed AS
SELECT id::int2 AS i2, id::int8 AS i8, (id / 10.0)::float4 AS f4, date '2024-03-01' + id AS day,
	('n' || id)::name AS label, ('c' || id)::char(6) AS padded, round(id % 5, id % 3) AS price
FROM generate_series(1, 100) id;
CREATE INDEX ON mixed USING ewah (i2, i8, f4, day, label, padded, price);
INSERT INTO mixed TABLE mixed;
SELECT * FROM check_filters('mixed', $$
	i8 = 5
	i2 = 100000
	i2 = 65541
	i2 < 4294967296
	i2 = ANY ('{5,65542,-4294967289}'::int8[])
	i8 = ANY ('{7,5,7}'::int2[])
	f4 = 0.1::float8
	f4 = 0.5::float8
	f4 > 0.1::float8 AND f4 < 1
	f4 = ANY ('{0.1,0.5,NaN}'::float8[])
	day = timestamp '2024-03-05 00:00'
	day = timestamp '2024-03-05 00:01'
	day <= timestamptz '2024-03-05 00:01'
	day = ANY ('{2024-03-05,2024-03-06 12:00}'::timestamp[])
	day > timestamp '2024-03-05 12:00' AND day < date '2024-03-09'
	label = 'n5'::text
	padded = 'c5'
	padded = 'c5        '
	price = 1
	price IN (1.0, 1.000, 2)
	price <> 1.00
$$);
DROP TABLE mixed;
DROP FUNCTION check_type;
DROP TYPE mood, pair, small_amount, amount;
