-- INCLUDE columns: each kind of value comes back with its own bytes, which ewah_verify compares
-- with the table's, from a build, the pending list, a seal, a merge and CLUSTER.

CREATE DOMAIN cents AS numeric(12, 2);
CREATE FUNCTION varied_rows(first int, last int)
RETURNS TABLE (id int, tier int, flag bool, letter "char", small int2, big int8, stamp timestamp,
	ratio float4, measure float8, price cents, odd numeric, mixed numeric, huge numeric, word text,
	note text, token uuid, spot point, tree json, list int[], nothing int, no_text text, same int)
LANGUAGE sql IMMUTABLE AS $$
	SELECT id, draw(id, 1, 3), nullif(draw(id, 2, 3), 0) = 1, (draw(id, 3, 256) - 128)::"char",
		(draw(id, 4, 65536) - 32768)::int2,
		CASE id % 3000 WHEN 1 THEN -9223372036854775808 WHEN 2 THEN 9223372036854775807 ELSE id END,
		timestamp '1999-12-31' + nullif(draw(id, 5, 2000), 7) * interval '1 min',
		('{0,-0,NaN,Infinity,-Infinity,1e-45,1.5}'::float4[])[draw(id, 6, 8)], draw(id, 7, 400) - 200,
		((draw(id, 8, 2000000) - 1000000) / 100.0)::cents,
		CASE id WHEN 1 THEN 1.234 WHEN 2500 THEN 'NaN' WHEN 2501 THEN '-Infinity' ELSE id * 0.25 END,
		round(nullif(draw(id, 9, 5000), 0) / 7.0 - 300, draw(id, 10, 9)),
		('{9223372036854775807,9223372036854775808,-9223372036854775808,1e18,1e19,1e-63,1e-64,0.000,
			0.00000001,92233720368547758.07,-1e300}'::numeric[])[draw(id, 11, 12)],
		nullif(repeat('w', draw(id, 12, 9)), 'www'), md5(id::text) || repeat('n', (id % 500 = 0)::int * 7000),
		md5((id % 300)::text)::uuid, point(id % 5, 1), json_build_object('a', id % 7),
		ARRAY[id % 2, NULL], NULL::int, NULL, 42
	FROM generate_series(first, last) id
$$;
CREATE TABLE varied WITH (autovacuum_enabled = off) AS SELECT * FROM varied_rows(1, 6000);
CREATE INDEX varied_ewah ON varied USING ewah (tier)
INCLUDE (id, flag, letter, small, big, stamp, ratio, measure, price, odd, mixed, huge, word, note, token,
	spot, tree, list, nothing, no_text, same, tier)
WITH (segment_rows = 5000, row_order = gray_lex, pending_limit = 64);
SELECT ewah_verify('varied_ewah', true);
SELECT column_name, included, storage, entries, round(value_bytes * 8 / 5000.0) AS bits_per_row
FROM ewah_value_info('varied_ewah') WHERE segment = 1;
SELECT count(*) AS keys FROM ewah_column_info('varied_ewah') WHERE segment = 1;

-- Queries get the same values, for consecutive, scattered and single rows.
VACUUM varied;
CREATE FUNCTION check_columns(source regclass, filters text) RETURNS TABLE (checks int8, faults text)
LANGUAGE sql AS $$
	SELECT count(*), string_agg(concat_ws(' ', attname, filter, answer), E'\n') FILTER (WHERE answer ~ 'FAULT')
	FROM pg_attribute, lines(filters) filter, check_query(format(
		'SELECT count(%1$I), sum(hashtext(id || %1$I::text)) FROM %2$s WHERE %3$s', attname, source, filter)) answer
	WHERE attrelid = source AND attnum > 0
$$;
SELECT * FROM check_columns('varied', $$
	true
	tier <> 1 AND small > 25000
	id IN (3, 2500)
$$);

INSERT INTO varied SELECT * FROM varied_rows(6001, 7000);
SELECT segments > 2 AS sealed, pending_rows > 0 AS pending, ewah_verify('varied_ewah', true)
FROM ewah_index_info('varied_ewah');
DELETE FROM varied WHERE id % 5 = 0 AND id % 500 <> 0;
UPDATE varied SET price = price + 0.01, word = 'changed' WHERE id % 7 = 0;
VACUUM varied;
SELECT ewah_verify('varied_ewah', true);
ALTER INDEX varied_ewah RESET (segment_rows, row_order);
SELECT ewah_compact('varied_ewah');
SELECT segments, ewah_verify('varied_ewah', true) FROM ewah_index_info('varied_ewah');
SET ewah.simd = off;
SELECT ewah_verify('varied_ewah', true);
RESET ewah.simd;
CLUSTER varied USING varied_ewah;
SELECT check_filter('varied', 'tier = 1'), ewah_verify('varied_ewah', true);

-- A parallel build, and one that is concurrent.
ALTER TABLE varied SET (parallel_workers = 1);
SET max_parallel_maintenance_workers = 1;
REINDEX INDEX varied_ewah;
SELECT segments, ewah_verify('varied_ewah', true) FROM ewah_index_info('varied_ewah');
REINDEX INDEX CONCURRENTLY varied_ewah;
SELECT ewah_verify('varied_ewah', true);
RESET max_parallel_maintenance_workers;

-- The limit on a row's size counts the INCLUDE columns, uncompressed.
\pset format unaligned
\pset tuples_only on
SELECT errors_of($$INSERT INTO varied (note) VALUES (repeat('n', 1000000))$$);
DROP TABLE varied;
DROP FUNCTION varied_rows;
DROP DOMAIN cents;

-- Without INCLUDE, ids are found from the bitmaps: by runs, by probes and by windows, also when
-- the bitmaps are too many to keep open.
CREATE TABLE found AS
SELECT draw(i, 3, 300) AS id, i / 9000 AS run, draw(i, 1, 12) * draw(i, 2, 12) AS skewed
FROM generate_series(1, 20000) i;
VACUUM found;
CREATE INDEX found_ewah ON found USING ewah (run, skewed, id) WITH (k = 1, row_order = none);
SET work_mem = 64;
SELECT sum(value_bytes) FROM ewah_value_info('found_ewah') WHERE column_name <> 'id';
SELECT * FROM check_columns('found', E'true\n skewed = 121');
RESET work_mem;
ALTER INDEX found_ewah SET (k = 4, row_order = gray_frequency, column_order = declared);
REINDEX INDEX found_ewah;
SELECT sum(value_bytes) FROM ewah_value_info('found_ewah');
SELECT * FROM check_columns('found', E'true\n skewed = 121');
DROP TABLE found;
DROP FUNCTION check_columns;

-- A value stored plain, compressed and out of line is one entry.
CREATE TABLE toasted (a int, t text);
INSERT INTO toasted VALUES (1, repeat('t', 5000));
ALTER TABLE toasted ALTER t SET STORAGE external;
INSERT INTO toasted VALUES (2, repeat('t', 5000));
ALTER TABLE toasted ALTER t SET STORAGE plain;
INSERT INTO toasted VALUES (3, repeat('t', 5000));
CREATE INDEX toasted_ewah ON toasted USING ewah (a) INCLUDE (t);
SELECT entries, ewah_verify('toasted_ewah', true) FROM ewah_value_info('toasted_ewah') WHERE included;
DROP TABLE toasted;

-- A type that is stored as a C string, as a key and as an INCLUDE column.
SET client_min_messages = warning;
CREATE TYPE label;
CREATE FUNCTION label_in(cstring) RETURNS label LANGUAGE internal IMMUTABLE STRICT AS 'cstring_in';
CREATE FUNCTION label_out(label) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'cstring_out';
CREATE TYPE label (INPUT = label_in, OUTPUT = label_out, INTERNALLENGTH = -2, ALIGNMENT = char);
CREATE FUNCTION label_cmp(label, label) RETURNS int LANGUAGE sql IMMUTABLE STRICT
RETURN bttext_pattern_cmp($1::text, $2::text);
SELECT format('CREATE FUNCTION label_%s(label, label) RETURNS bool LANGUAGE plpgsql IMMUTABLE STRICT AS %L',
		name, format('BEGIN RETURN label_cmp($1, $2) %s 0; END', operator)),
	format('CREATE OPERATOR %s (LEFTARG = label, RIGHTARG = label, FUNCTION = label_%s)', operator, name)
FROM (VALUES ('lt', '<'), ('le', '<='), ('eq', '='), ('ge', '>='), ('gt', '>')) o (name, operator) \gexec
CREATE OPERATOR CLASS label_ops DEFAULT FOR TYPE label USING btree AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 label_cmp(label, label);
SELECT ewah_create_opclass('label');
CREATE TABLE labels WITH (autovacuum_enabled = off) AS
SELECT repeat('ab', nullif(i % 7, 6))::label AS a, repeat('c', i % 300)::label AS b FROM generate_series(1, 700) i;
CREATE INDEX labels_ewah ON labels USING ewah (a) INCLUDE (b);
INSERT INTO labels VALUES ('abab', ''), ('', NULL), ('z', 'z');
SELECT * FROM check_filters('labels', $$
	a = 'abab'
	a = ''
	a > 'ababab'
$$);
SELECT check_query('SELECT a, count(*) FROM labels GROUP BY a'), ewah_verify('labels_ewah', true);
SELECT ewah_compact('labels_ewah');
SELECT check_filter('labels', $$a = 'z'$$), ewah_verify('labels_ewah', true);
DROP TYPE label CASCADE;
DROP TABLE labels;
