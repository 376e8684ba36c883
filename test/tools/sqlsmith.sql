-- Small tables of many types for sqlsmith, each with several segments, pending rows and dead rows.
CREATE EXTENSION ewahbitmap;
CREATE EXTENSION citext;
SELECT ewah_create_opclass('citext');
CREATE ROLE smith LOGIN;
GRANT CREATE ON SCHEMA public TO smith;
SET ROLE smith;

CREATE TYPE mood AS ENUM ('low', 'even', 'high');
CREATE DOMAIN digit AS int CHECK (VALUE BETWEEN 0 AND 9);

CREATE TABLE numbers AS
SELECT g % 2 = 0 AS flag, nullif(g % 7, 0)::int2 AS small, nullif(g % 90, 1) AS regular,
	(g % 23)::int8 AS big, (g % 5 / 2.0)::float4 AS single, (g % 6 / 3.0)::float8 AS wide,
	round(g % 4, g % 3) AS exact, (g % 10)::digit AS digit, (g % 3)::money AS price,
	(g % 8)::oid AS object
FROM generate_series(1, 300) g;

CREATE TABLE words AS
SELECT g % 11 AS id, nullif(chr(97 + g % 26), 'a') AS word, (g % 9)::varchar(5) AS short,
	(g % 4)::char(3) AS padded, (g % 5)::text::name AS label, chr(65 + g % 3 + g % 2 * 32)::citext AS folded,
	int4send(g % 6) AS bytes, (g % 4)::bit(3) AS bits, (enum_range(NULL::mood))[g % 4] AS mood
FROM generate_series(1, 300) g;

CREATE TABLE times AS
SELECT g % 13 AS id, date '2020-01-01' + nullif(g % 40, 0) AS day,
	timestamp '2020-01-01' + g % 9 * interval '1 day' AS local,
	timestamptz '2020-01-01' + g % 6 * interval '1 hour' AS instant,
	time '00:00' + g % 5 * interval '1 hour' AS clock, g % 7 * interval '12 hours' AS span
FROM generate_series(1, 300) g;

CREATE TABLE structures AS
SELECT g % 3 = 0 AS flag, ARRAY[g % 3, nullif(g % 2, 0)] AS list, int4range(g % 4, 4) AS extent,
	jsonb_build_object('a', g % 5) AS document, md5((g % 8)::text)::uuid AS token,
	inet '10.0.0.0' + g % 6 AS address, to_tsvector('simple', (g % 3)::text) AS terms
FROM generate_series(1, 300) g;

CREATE TABLE parts (region int, flag boolean, word text) PARTITION BY HASH (region);
CREATE TABLE parts_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parts_1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts SELECT id, id > 4, word FROM words;

CREATE INDEX ON numbers USING ewah (flag, small, regular, big, single, wide, exact, digit, price, object)
WITH (segment_rows = 128, pending_limit = 8);
CREATE INDEX ON numbers USING ewah ((regular % 10), big) WITH (k = 2, row_order = gray_code) WHERE flag;
CREATE INDEX ON words USING ewah (id, word, short, padded, label, folded, bytes, bits, mood)
WITH (k = 3, row_order = gray_frequency, segment_rows = 100, pending_limit = 8);
CREATE INDEX ON times USING ewah (id, day, local) WITH (k = 1, row_order = none, segment_rows = 64);
CREATE INDEX ON times USING ewah (instant, clock, span) WITH (row_order = frequent_component);
CREATE INDEX ON structures USING ewah (flag, list, extent, document, token, address, terms)
WITH (k = 4, row_order = alpha_lex, segment_rows = 200);
CREATE INDEX ON parts USING ewah (region, flag, word);

SELECT format('DELETE FROM %I WHERE (ctid::text::point)[1]::int %% 9 = 0', tablename),
	format('VACUUM ANALYZE %I', tablename),
	format('INSERT INTO %I SELECT * FROM %1$I LIMIT 20', tablename)
FROM pg_tables WHERE schemaname = 'public' \gexec
ANALYZE parts;

-- sqlsmith seldom writes a bare count, so views put the count node into its queries.
CREATE VIEW number_counts AS
SELECT flag, small, count(*) AS total, count(DISTINCT big) AS bigs FROM numbers GROUP BY 1, 2;
CREATE VIEW word_counts AS
SELECT word, count(*) FILTER (WHERE id < 5) AS total FROM words WHERE mood <> 'low' GROUP BY 1;
CREATE VIEW part_counts AS SELECT region, count(word) AS total FROM parts WHERE NOT flag GROUP BY 1;
