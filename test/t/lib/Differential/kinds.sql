-- The kinds of column. Each makes a value from a number n and a spelling s.
--
-- The class says which expressions and aggregates apply. A loose kind spells equal values in several ways.
-- Values of class float are small multiples of a quarter, so that their sums are exact in any order.
-- Sums of money overflow in every order or in none.

CREATE TYPE grade AS ENUM ('e', 'd', 'c', 'b', 'a');
CREATE DOMAIN amount AS numeric(12, 2);
CREATE DOMAIN quantity AS int;

CREATE TABLE kinds (
	place serial, type text, class text, value text, loose bool DEFAULT false, operand_types text[] DEFAULT '{}');

INSERT INTO kinds (type, class, value, operand_types) VALUES
	('int2', 'int', 'n - 3', '{int4,int8}'),
	('int4', 'int', 'n - 1', '{int2,int8}'),
	('int4', 'int', 'n * 1000 - 7', '{int8}'),
	('int4', 'int', 'CASE n % 9 WHEN 1 THEN 2147483647 - n / 9 WHEN 3 THEN -2147483648 + n / 9 ELSE n END', '{int8}'),
	('int8', 'int', 'n * n', '{int4}'),
	('int8', 'int', 'n * 3000000000', '{}'),
	('int8', 'int', 'CASE n % 7 WHEN 1 THEN 9223372036854775807 - n / 7 WHEN 4 THEN -9223372036854775808 + n / 7 ELSE n END', '{}'),
	('quantity', 'int', 'n', '{int8}'),
	('numeric', 'numeric', '(n - 2) * 1.37', '{}'),
	('numeric', 'numeric', 'n * 3000000000000.001', '{}'),
	('numeric', 'numeric', 'n::numeric + 9223372036854775800', '{}'),
	('numeric', 'numeric', 'CASE n % 6 WHEN 3 THEN n * 1234567890123456789012345678901234567.891 ELSE n * 0.001 END', '{}'),
	('numeric', 'numeric', $$CASE n WHEN 3 THEN 'NaN' WHEN 4 THEN 'Infinity' WHEN 11 THEN '-Infinity' ELSE n * 0.5 END$$, '{}'),
	('amount', 'numeric', 'n / 100.0', '{}'),
	('money', 'money', '(n - 2) * 1.25', '{}'),
	('money', 'money', 'CASE n WHEN 11 THEN 50000000000000000 ELSE n END', '{}'),
	('date', 'date', $$date '2024-01-01' + n$$, '{timestamp,timestamptz}'),
	('date', 'date', $$CASE n WHEN 3 THEN 'infinity' WHEN 4 THEN '-infinity' ELSE date '1999-12-01' + n * 11 END$$, '{timestamp}'),
	('timestamp', 'stamp', $$timestamp '2024-01-01' + n * interval '7 hours'$$, '{date,timestamptz}'),
	('timestamp', 'stamp', $$timestamp '2024-03-10 01:20' + n * interval '20 min'$$, '{timestamptz}'),
	('timestamptz', 'stamp', $$timestamptz '2024-11-03 04:00+00' + n * interval '30 min'$$, '{timestamp,date}'),
	('time', 'time', $$time '00:00' + n * interval '17 min'$$, '{}'),
	('text', 'text', $$repeat(chr(97 + n % 26), n % 11 * (n % 13)) || n$$, '{}'),
	('text', 'text', $$CASE n % 12 WHEN 3 THEN 'A' || n WHEN 4 THEN 'a' || n - 1 WHEN 5 THEN '' ELSE n::text END$$, '{}'),
	('varchar', 'text', 'to_hex(n)', '{}'),
	('name', 'plain', $$'n' || n$$, '{text}'),
	('bool', 'bool', 'n % 2 = 0', '{}'),
	('bool', 'bool', 'n % 5 = 0', '{}'),
	('uuid', 'plain', 'md5(n::text)', '{}'),
	('bytea', 'plain', 'int4send(n)', '{}'),
	('grade', 'plain', '(enum_range(NULL::grade))[n % 5 + 1]', '{}'),
	('int4range', 'plain', 'int4range(n % 7, n)', '{}'),
	('int4[]', 'array', 'ARRAY[n % 3, n]', '{}'),
	('json', 'opaque', $$'{"k":' || repeat(' ', s) || n || '}'$$, '{}'),
	('point', 'opaque', 'point(n, s)', '{}');

INSERT INTO kinds (type, class, value, operand_types, loose) VALUES
	('numeric', 'numeric', 'round(n - 2, s)', '{}', true),
	('numeric', 'numeric', 'round(n / 3.0, CASE WHEN n > 10 THEN n % 5 ELSE 2 END)', '{}', true),
	('float4', 'real', $$CASE n WHEN 0 THEN (ARRAY['0', '-0'])[s % 2 + 1]::float4 WHEN 3 THEN 'NaN' ELSE n / 10.0 END$$, '{float8}', true),
	('float4', 'float', 'n % 16 / 4.0 - 1', '{float8}', true),
	('float8', 'float', '(n - 3) / 4.0', '{float4}', true),
	('float8', 'float', $$CASE n WHEN 0 THEN (ARRAY['0', '-0'])[s % 2 + 1]::float8 WHEN 1 THEN '-0' WHEN 4 THEN 'NaN'
		WHEN 11 THEN 'Infinity' WHEN 19 THEN '-Infinity' ELSE n / 4.0 END$$, '{float4}', true),
	('bpchar', 'padded', $$n || repeat(' ', s)$$, '{}', true),
	('interval', 'interval', $$n * (ARRAY[interval '1 day', '24 hours'])[s % 2 + 1]$$, '{}', true),
	('jsonb', 'jsonb', $$jsonb_build_object('k', round(n, s))$$, '{}', true);

-- One spelling for all equal values of a class, as a format.
CREATE FUNCTION one_spelling(class text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN CASE class
	WHEN 'numeric' THEN 'trim_scale(%s)'
	WHEN 'float' THEN '%s + 0'
	WHEN 'real' THEN '%s + 0'
	WHEN 'padded' THEN '%s::text'
	WHEN 'interval' THEN 'justify_interval(%s)'
	WHEN 'jsonb' THEN 'jsonb_hash(%s)'
	ELSE '%s' END;
