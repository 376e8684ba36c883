-- Keys of many types in star joins.

\pset format unaligned
\pset tuples_only on

-- Both tables draw their keys from an expression of n, some of them several times.
CREATE FUNCTION check_keys(fact_key text, own_key text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	answers text;
BEGIN
	EXECUTE format('CREATE TABLE facts AS SELECT %s AS key FROM '
		'(SELECT nullif(draw(id, 1, 301), 300) FROM generate_series(1, 1500) id) s (n)', fact_key);
	EXECUTE format('CREATE TABLE dimension AS SELECT %s AS key, n %% 3 AS label FROM '
		'(SELECT nullif(draw(id, 2, 401), 7) FROM generate_series(1, 200) id) s (n)', own_key);
	CREATE INDEX ON facts USING ewah (key) WITH (segment_rows = 1000);
	INSERT INTO facts SELECT * FROM facts LIMIT 50;
	ANALYZE facts, dimension;
	SELECT string_agg(check_join(query), ' | ') INTO answers FROM lines($l$
		SELECT count(*) FROM facts f JOIN dimension d ON f.key = d.key
		SELECT sum(label) FROM facts f LEFT JOIN dimension d ON d.key = f.key
		SELECT count(*) FROM facts f WHERE NOT EXISTS (SELECT FROM dimension d WHERE f.key = d.key)
		SELECT sum(label) FROM facts f JOIN (SELECT * FROM dimension ORDER BY ctid LIMIT 2) d ON f.key = d.key
	$l$) query;
	DROP TABLE facts, dimension;
	RETURN answers;
END $$;

CREATE TYPE mood AS ENUM ('low', 'fair', 'high');
CREATE DOMAIN code AS int;
SELECT line || E'\n  ' || check_keys(split_part(line, ' ; ', 1), split_part(line, ' ; ', -1)) FROM lines($l$
	(n - 150)::int2 ; (n - 150)::int8 + n % 2 * 65536
	(n - 150)::int8 + n % 2 * 4294967296 ; n - 150
	CASE n % 9 WHEN 0 THEN 9223372036854775807 WHEN 1 THEN -9223372036854775808 ELSE n END
	(4294967000 + n % 290)::oid
	n::code ; n
	n % 5 = 0
	(enum_range(NULL::mood))[1 + n % 4]
	n::money
	date '2020-01-01' + n
	date '2020-01-01' + n ; timestamp '2020-01-01' + n * interval '12 hours'
	timestamptz '2020-01-01 00:00+00' + n * interval '1 hour'
	round(n, n % 2) ; round(n, n % 3)
	n::numeric ; n
	CASE n % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN '-0' ELSE (n / 10.0)::float4 END ; CASE n % 9 WHEN 0 THEN -'NaN'::float8 WHEN 1 THEN '0' ELSE (n / 10.0)::float8 END
	n * interval '1 day' ; n * interval '24 hours'
	'k' || n
	('k' || n)::varchar ; 'k' || n
	('k' || n)::char(5) ; ('k' || n)::char(9)
	('k' || n)::name ; 'k' || n
	('k' || n) COLLATE "C" ; repeat('k', CASE WHEN n % 50 = 0 THEN 100000 ELSE 1 END) || n
	md5(n::text)::uuid
	ARRAY[n % 20, n / 20]
	n::bit(9)
	('k' || n)::tsvector
$l$) line;

-- Several local times can equal one instant, so the instants are the keys. Some times have none.
SET enable_mergejoin = off;
SET timezone = 'America/New_York';
SELECT check_keys($$timestamptz '2021-03-14 00:00' + n % 9 * interval '30 minutes'$$,
	$$timestamp '2021-03-14 00:00' + n % 9 * interval '30 minutes'$$);
SELECT check_keys($$timestamp '2021-03-14 00:00' + n % 9 * interval '30 minutes'$$,
	$$timestamptz '2021-03-14 00:00' + n % 9 * interval '30 minutes'$$);
SELECT check_keys($$('{5874897-12-31, 294276-12-31, 2020-01-01}'::date[])[1 + n % 3]$$,
	$$('{infinity, 294276-12-31 05:00+00, 294276-12-31 23:59:59.999999+00}'::timestamptz[])[1 + n % 3]$$);
SELECT check_keys($$('{294276-12-31 23:59:59.999999+00, 4714-11-24 00:00+00 BC}'::timestamptz[])[1 + n % 2]$$,
	$$('{294276-12-31 18:59:59.999999, 294276-12-31 19:00, 4714-11-24 BC}'::timestamp[])[1 + n % 3]$$);

-- This zone skipped a whole day.
SET timezone = 'Pacific/Apia';
SELECT check_keys(format(key, fact), format(key, own))
FROM (VALUES ('date', 'timestamptz'), ('timestamptz', 'date'), ('timestamp', 'timestamptz'), ('timestamptz', 'timestamp')) t (fact, own),
	format('(%L::%%s[])[1 + n %%%% 9]', '{infinity, -infinity, 2011-12-29, 2011-12-30, 2011-12-31, 4714-11-25 BC, 294276-12-30}') key;

-- With its usual costs the planner takes such a join, and tests no pair.
CREATE TABLE visits AS SELECT date '2021-01-01' + n % 400 AS day FROM generate_series(1, 20000) n;
CREATE INDEX ON visits USING ewah (day);
VACUUM ANALYZE visits;
RESET enable_mergejoin;
SELECT plan ~ 'Join: Inner on', plan ~ 'Join Filter' FROM plan_of($$SELECT extract(month FROM d), count(*)
	FROM visits JOIN generate_series(date '2021-01-01', '2021-12-31', '1 day') d ON d = day GROUP BY 1$$) plan;
DROP TABLE visits;

-- Serial keys with gaps, in a dictionary of several batches. With 3,072 of them, NULL has a batch to itself.
CREATE FUNCTION check_serial_keys(type text, keys int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	answers text;
BEGIN
	EXECUTE format('CREATE TABLE facts AS SELECT (nullif(n, %s) + n / 37 - 1500)::%s AS key, copy '
		'FROM generate_series(0, %1$s) n, generate_series(1, 2) copy', keys, type);
	CREATE TABLE dimension AS SELECT n AS key, n % 7 AS label FROM generate_series(-1203, 1402) n WHERE n % 5 <> 0;
	CREATE INDEX ON facts USING ewah (key, copy);
	ANALYZE facts, dimension;
	SELECT string_agg(check_join(query), ' | ') INTO answers FROM lines($l$
		SELECT sum(label * f.key) FROM facts f JOIN dimension d ON f.key = d.key
		SELECT sum(key) FROM facts f WHERE NOT EXISTS (SELECT FROM dimension d WHERE f.key = d.key)
		SELECT sum(label) FROM facts f JOIN dimension d ON f.key = d.key WHERE d.key = ANY ('{-3, 4}')
		SELECT sum(coalesce(key, 7) * 3::int8) FROM facts JOIN generate_series(1, 1) copy USING (copy)
	$l$) query;
	DROP TABLE facts, dimension;
	RETURN answers;
END $$;
SELECT type, keys, check_serial_keys(type, keys) FROM unnest('{int2, int4, int8}'::text[]) type, unnest('{3000, 3072}'::int[]) keys
ORDER BY 1, 2;

DROP FUNCTION check_keys, check_serial_keys;
DROP TYPE mood;
DROP DOMAIN code;
