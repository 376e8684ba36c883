-- What EwahCount answers, and what it leaves to the ordinary plan.

CALL make_sample('sample');
DELETE FROM sample WHERE id % 13 = 0;
\pset format unaligned
\pset tuples_only on
CREATE TEMP TABLE queries AS SELECT lines($$
	SELECT count(*) FROM sample
	SELECT count(1), count(shelf), count(flag), count(tier) FROM sample
	SELECT count(DISTINCT shelf), count(DISTINCT word), count(DISTINCT flag), count(*) FROM sample
	SELECT count(*) FILTER (WHERE flag), count(*) FILTER (WHERE NOT flag OR shelf < 3), count(*) FROM sample
	SELECT count(DISTINCT item) FILTER (WHERE tier = 1), count(word) FILTER (WHERE code > 60) FROM sample WHERE flag
	SELECT count(*) FILTER (WHERE false), count(*) FILTER (WHERE NULL), count(*) FILTER (WHERE true) FROM sample
	SELECT count(*), count(DISTINCT word), count(shelf) FROM sample WHERE code = -1
	SELECT count(*) FROM sample WHERE NOT (shelf = 1 OR word = 'w2')
	SELECT count(*) FROM sample WHERE NOT (flag AND (shelf < 9 OR NOT (word > 'w5' AND tier <> 2)))
	SELECT count(*) FROM sample WHERE shelf < 9 OR NOT shelf < 9
	SELECT count(*) FILTER (WHERE NOT (flag OR opaque(NULL::bool))), count(*) FILTER (WHERE NOT (flag AND opaque(NULL::bool))) FROM sample
	SELECT count(*) FROM sample WHERE opaque(false)
	SELECT count(*) FROM sample WHERE opaque(true) AND tier = 1
	SELECT count(*) * 2 + count(shelf), 'text', count(*) FROM sample
	SELECT count(*) FROM sample HAVING count(*) < 0
	SELECT flag, count(*) FROM sample GROUP BY flag
	SELECT count(*) FROM sample GROUP BY tier
	SELECT tier FROM sample GROUP BY tier
	SELECT tier, count(*) FROM sample WHERE code = -1 GROUP BY tier
	SELECT tier, count(*) FROM sample WHERE tier = 2 GROUP BY tier
	SELECT tier, flag, count(*) FROM sample WHERE tier = 2 GROUP BY tier, flag ORDER BY tier, flag
	SELECT word, shelf, count(*) FROM sample WHERE flag GROUP BY shelf, word, shelf
	SELECT flag, tier, shelf, code, word, item, count(*) FROM sample GROUP BY 1, 2, 3, 4, 5, 6
	SELECT shelf, count(shelf), count(DISTINCT shelf) FROM sample GROUP BY 1 ORDER BY 1 DESC
	SELECT tier, count(*) FILTER (WHERE tier = 1), count(DISTINCT word), count(DISTINCT code) FROM sample GROUP BY 1
	SELECT upper(word), tier + 1, count(*) FROM sample GROUP BY word, tier
	SELECT code, count(*) FROM sample GROUP BY code HAVING count(*) > 50 AND count(shelf) < count(*)
	SELECT code FROM sample GROUP BY code HAVING count(*) > code AND code > 30
	SELECT code FROM sample GROUP BY code HAVING count(*) > (SELECT 40 + code)
	SELECT word, count(*) FROM sample GROUP BY word ORDER BY 2 DESC, 1 LIMIT 3 OFFSET 1
	SELECT shelf, flag, count(*) FROM sample GROUP BY 1, 2 ORDER BY 2 DESC NULLS LAST, 1 NULLS FIRST
	SELECT DISTINCT count(*) / 100 FROM sample GROUP BY shelf
	SELECT tier, sum(count(*)) OVER (ORDER BY tier) FROM sample GROUP BY tier
	SELECT tier, generate_series(1, count(*) / 700) FROM sample GROUP BY tier
	SELECT count(*) FROM (SELECT * FROM sample WHERE flag) s WHERE tier = 1
	SELECT count(*) FROM sample WHERE flag UNION ALL SELECT count(*) FROM sample WHERE NOT flag
	WITH g AS MATERIALIZED (SELECT tier, count(*) AS n FROM sample GROUP BY 1) SELECT max(n) FROM g
	SELECT count(shelf + 1) FROM sample
	SELECT count(DISTINCT (tier, flag)) FROM sample
	SELECT count(shelf ORDER BY tier) FROM sample
	SELECT count(*) FROM sample WHERE shelf = tier
	SELECT count(*) FROM sample WHERE word LIKE '%5'
	SELECT count(*) FROM sample WHERE shelf < 2.5
	SELECT count(*) FROM sample WHERE (shelf < 3) IS NOT TRUE
	SELECT tier, count(*) FROM sample GROUP BY ROLLUP (tier)
$$) AS query;
SELECT check_queries(query) FROM queries;

-- The same when the visibility map speaks for every page, and then for most.
VACUUM sample;
SELECT count(*), string_agg(query, E'\n') FILTER (WHERE check_query(query) ~ '^FAULT') FROM queries;
UPDATE sample SET tier = 3 - tier WHERE id % 700 = 1;
SELECT count(*), string_agg(query, E'\n') FILTER (WHERE check_query(query) ~ '^FAULT') FROM queries;

SELECT check_queries($$
	SELECT count(id) FILTER (WHERE id > 5) FROM sample
	SELECT count(DISTINCT id) FROM sample
	SELECT count(sample) FROM sample
	SELECT count(*) FROM sample WHERE id < 100 AND flag
	SELECT count(*) FROM sample WHERE id < 100 OR flag
	SELECT count(*) FROM sample WHERE shelf < 3 + (random() * 0)::int
	SELECT count(*) FROM sample WHERE ctid > '(0,0)'
	SELECT count(*) FROM sample GROUP BY id % 2
	SELECT count(*) FROM sample GROUP BY tableoid
	SELECT count(*) FROM sample a JOIN sample b USING (id) WHERE a.flag
	SELECT count(*) FROM (SELECT * FROM sample LIMIT 10) s
	SELECT count(*) FROM (SELECT * FROM sample FOR UPDATE) s
	SELECT count(*) BETWEEN 100 AND 400 FROM sample TABLESAMPLE BERNOULLI (30) REPEATABLE (1) WHERE flag
	SELECT count(*) < 2862 FROM sample TABLESAMPLE SYSTEM (50) REPEATABLE (1)
$$, 'declined');

-- Another aggregate that is called count.
CREATE SCHEMA other;
CREATE AGGREGATE other.count(*) (sfunc = int8dec, stype = int8, initcond = 0);
SELECT check_query('SELECT other.count(*) FROM sample');
DROP SCHEMA other CASCADE;

-- Statements that store a count.
SELECT force('count');
SELECT goes('count', plan_of('CREATE TABLE stored AS SELECT tier, count(*) FROM sample GROUP BY 1'));
CREATE TABLE stored AS SELECT tier, count(*) FROM sample GROUP BY 1;
UPDATE stored SET count = count - (SELECT count(*) FROM sample WHERE sample.tier = stored.tier) RETURNING *;
RESET ALL;
DROP TABLE sample, stored;

-- More groups than work_mem holds go to disk.
CREATE TABLE many AS SELECT * FROM sample_rows(1, 30000);
CREATE INDEX ON many USING ewah (word, item, code);
VACUUM many;
SET work_mem = '64kB';
SELECT check_query('SELECT word, item, count(*), count(DISTINCT code) FROM many GROUP BY 1, 2');
SELECT force('count');
SELECT node ->> 'Custom Plan Provider', (node -> 'Temp Written Blocks')::int > 0
FROM CAST(plan_of('SELECT word, item, count(*) FROM many GROUP BY 1, 2', 'ANALYZE, BUFFERS, FORMAT JSON') AS jsonb) plan,
	jsonb_path_query(plan, 'strict $.** ? (exists (@."Custom Plan Provider"))') node;
DROP TABLE many;
