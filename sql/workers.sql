-- Workers share out an aggregation by whole segments, which may meet within a heap page.

\pset format unaligned
\pset tuples_only on
SET max_parallel_maintenance_workers = 0;

-- A page has so few rows that the head of a segment has some pages.
CREATE TABLE readings (id int, meter int, value int) WITH (fillfactor = 10, autovacuum_enabled = off);
INSERT INTO readings SELECT id, draw(id, 1, 40), draw(id, 2, 1000) FROM generate_series(1, 140000) id;
CREATE INDEX readings_ewah ON readings USING ewah (meter) INCLUDE (value) WITH (segment_rows = 50000);
CREATE TABLE meters AS SELECT meter, meter % 3 AS zone FROM generate_series(5, 50) meter;
DELETE FROM readings WHERE id IN (49999, 50002, 100001);
VACUUM (ANALYZE, INDEX_CLEANUP ON) readings, meters;
UPDATE readings SET value = value + 1 WHERE id IN (50000, 50001, 100003);

CREATE FUNCTION check_shared(query text) RETURNS text LANGUAGE plpgsql
SET parallel_setup_cost = 1 SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = 0
SET max_parallel_workers_per_gather = 2 AS $$
DECLARE
	whole text := format('SELECT md5(string_agg(q::text, '' '' ORDER BY q::text)) FROM (%s) q', query);
	answer text;
BEGIN
	EXECUTE whole INTO answer;
	RETURN format('%s  =>  %s, %s', query, substring(plan_of(whole) FROM '((?:Parallel )?Custom Scan \S+)'),
		CASE WHEN answer = (run('heap', whole)).answer THEN 'agrees' ELSE 'FAULT' END);
END $$;

CREATE VIEW answers AS SELECT check_shared(line) FROM lines($l$
	SELECT count(*), sum(value) FROM readings
	SELECT meter, count(*), sum(value) FROM readings WHERE meter % 4 > 0 AND value > 20 GROUP BY 1
	SELECT zone, sum(value) FROM readings JOIN meters USING (meter) GROUP BY 1
$l$) line;
TABLE answers;

-- A small segment whose rows lie all over the heap leaves no place for a cut.
DELETE FROM readings WHERE id % 8 = 0;
VACUUM (INDEX_CLEANUP ON) readings;
INSERT INTO readings SELECT id, draw(id, 1, 40), draw(id, 2, 1000) FROM generate_series(1, 17000) id;
VACUUM (ANALYZE, INDEX_CLEANUP ON) readings;
TABLE answers;

-- One segment leaves workers nothing to do.
ALTER INDEX readings_ewah RESET (segment_rows);
REINDEX TABLE readings;
TABLE answers;

DROP VIEW answers;
DROP FUNCTION check_shared;
DROP TABLE readings, meters;
