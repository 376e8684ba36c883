-- Keys of many values are told apart in builds and in groups, however near each other they lie,
-- and whether or not their dictionaries fit in memory.

-- Each value comes three times. Those of "parting" lie close, then far apart, then close again.
CREATE TABLE spread AS
SELECT n::int2 - 3000::int2 AS rising, -3 * n AS falling, nullif(draw(n, 1, 9000), 7) AS drawn,
	CASE WHEN n = 300 THEN 20000 WHEN n = 5000 THEN -2147483648 ELSE n END AS parting,
	9223372036854775807 - n AS highest, (-9223372036854775808)::int8 + n AS lowest,
	CASE WHEN n > 200 AND n % 2 = 0 THEN 9223372036854775807 - n ELSE (-9223372036854775808)::int8 + n END AS apart,
	date '2000-01-01' - n AS day, 'name ' || nullif(n, 9) AS name
FROM generate_series(0, 17999) id, LATERAL (SELECT id % 6000 AS n) numbered;
CREATE INDEX spread_ewah ON spread USING ewah (rising, falling, drawn, parting, highest, lowest, apart, day, name)
WITH (segment_rows = 7000);
VACUUM ANALYZE spread;
SELECT ewah_verify('spread_ewah', true);

CREATE VIEW checks AS
SELECT name, check_query(format('SELECT count(DISTINCT %I) FROM spread', name)) AS distinct_values,
	check_query(format('SELECT %I, count(*) FROM spread WHERE drawn > 40 GROUP BY 1 ORDER BY 1', name)) AS groups
FROM unnest('{rising,falling,drawn,parting,highest,lowest,apart,day,name}'::text[]) name;
TABLE checks;
SET work_mem = '64kB';
TABLE checks;
RESET work_mem;

DROP VIEW checks;
DROP TABLE spread;
