-- Equality and order are those of the column's collation.

SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS lacks_icu \gset
\if :lacks_icu
\quit
\endif

CREATE COLLATION english (provider = icu, locale = 'en');
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE words (bytes text COLLATE "C", plain text COLLATE english, loose text COLLATE caseless,
	list text[] COLLATE caseless) WITH (autovacuum_enabled = off);
CREATE TEMP VIEW some_words AS
SELECT w AS a, w AS b, w AS c, ARRAY[w]
FROM generate_series(1, 10), unnest(ARRAY['a', 'A', 'b', 'B', 'ab', 'Ab', 'AB', 'z', 'Z', U&'\00E9',
	U&'e\0301', U&'\00C9', 'e', '', NULL]) w;
INSERT INTO words TABLE some_words;
CREATE INDEX words_ewah ON words USING ewah (bytes, plain, loose, list) WITH (k = 2, segment_rows = 64);
INSERT INTO words TABLE some_words;
SELECT * FROM check_filters('words', $$
	bytes < 'a'
	plain < 'a'
	bytes BETWEEN 'a' AND 'z'
	plain BETWEEN 'a' AND 'z'
	plain = 'ab'
	plain = U&'\00E9'
	loose = 'aB'
	loose = U&'\00E9'
	loose <> 'a'
	loose < 'B'
	loose <= 'B'
	loose > 'a' AND loose < 'Z'
	loose IN ('a', 'A', 'z')
	loose <> ANY ('{a,A}')
	list = '{aB}'
$$);
\pset format unaligned
\pset tuples_only on
SELECT check_queries($$
	SELECT count(DISTINCT bytes), count(DISTINCT plain), count(DISTINCT loose), count(DISTINCT list) FROM words
	SELECT plain, count(*) FROM words GROUP BY 1 ORDER BY 1
	SELECT bytes, count(*) FROM words GROUP BY 1 ORDER BY 1
	SELECT count(*) FROM words GROUP BY loose ORDER BY loose
	SELECT count(*) FROM words WHERE loose NOT IN ('a', 'AB')
$$);

-- Under another collation the bitmaps cannot be asked, and each value is tested.
SELECT check_queries($$
	SELECT count(*) FROM words WHERE bytes < 'a' COLLATE english
	SELECT count(*) FROM words WHERE plain = 'ab' COLLATE caseless
	SELECT count(*) FROM words WHERE loose = 'ab' COLLATE "C"
$$);
SELECT plan !~ 'Index Cond', answer
FROM run('bitmap', $$SELECT count(*) FROM words WHERE bytes < 'a' COLLATE english$$);

-- Groups follow the query's collation, whatever the index's is.
SELECT check_queries($$
	SELECT count(*) FROM words GROUP BY bytes COLLATE caseless
	SELECT count(*) FROM words GROUP BY loose COLLATE "C"
	SELECT count(DISTINCT loose COLLATE "C"), count(DISTINCT bytes COLLATE caseless) FROM words
$$);

-- A collation given in the index serves queries that name it.
DROP INDEX words_ewah;
CREATE INDEX words_ewah ON words USING ewah (bytes COLLATE caseless, bytes);
SELECT * FROM check_filters('words', $$
	bytes = 'ab' COLLATE caseless
	bytes = 'ab'
	bytes = 'ab' COLLATE caseless AND bytes <> 'AB'
$$);
SELECT check_query('SELECT bytes, count(*) FROM words GROUP BY 1');
SELECT ewah_verify('words_ewah', true);
DROP TABLE words;

-- A pattern operator class compares bytes, and so cannot serve a nondeterministic collation.
CREATE TABLE names (name text COLLATE caseless, padded char(3) COLLATE caseless);
SELECT errors_of($$
	CREATE INDEX ON names USING ewah (name text_pattern_ops)
	CREATE INDEX ON names USING ewah (name varchar_pattern_ops)
	CREATE INDEX ON names USING ewah (padded bpchar_pattern_ops)
	CREATE INDEX ON names USING ewah (name COLLATE "C" text_pattern_ops)
$$);
DROP TABLE names;
DROP COLLATION english, caseless;
