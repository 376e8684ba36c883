-- EwahCount counts the rows that the snapshot sees, and says how it did so.

-- No other session's snapshot holds back VACUUM of a temporary table.
CREATE TEMP TABLE sample WITH (fillfactor = 60) AS SELECT id / 1000 AS batch, * FROM sample_rows(0, 2999);
CREATE INDEX sample_ewah ON sample USING ewah (batch, tier, shelf) WITH (segment_rows = 1000);
VACUUM sample;
SELECT force('count');
CREATE FUNCTION pg_temp.explained(query text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT regexp_replace(btrim(line, ' ->'), ' \(actual.*', '')
	FROM string_to_table(plan_of(query, 'ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF'), E'\n') line
	WHERE line ~ 'Custom Scan|Index|Segments|Heap|Restarts'
$$;
CREATE TEMP VIEW counts AS
SELECT check_query('SELECT tier, count(*) FROM sample WHERE batch = 1 GROUP BY 1'),
	check_filter('sample', 'batch = 1 AND tier = 1'),
	(SELECT line FROM pg_temp.explained('SELECT count(*) FROM sample WHERE batch = 1') line WHERE line ~ 'Heap');
\pset format unaligned
\pset tuples_only on
SELECT pg_temp.explained('SELECT count(*) FROM sample');
SELECT pg_temp.explained('SELECT tier, count(DISTINCT shelf) FROM sample WHERE batch = 1 OR shelf IS NULL GROUP BY 1');
SELECT pg_temp.explained('SELECT tier, count(*) FROM sample WHERE batch = 1 AND shelf < 9 GROUP BY 1 ORDER BY 1');
SELECT key, value
FROM jsonb_each(plan_of('SELECT count(*) FROM sample WHERE batch > 7', 'ANALYZE, FORMAT JSON')::jsonb #> '{0,Plan,Plans,0}')
WHERE key ~ '^(Index|Segments|Rows Checked)' ORDER BY 1;
TABLE counts;

-- The transaction's own changes, and their undoing.
BEGIN;
DELETE FROM sample WHERE id BETWEEN 1000 AND 1009;
TABLE counts;
SAVEPOINT before_more;
INSERT INTO sample (batch, tier) VALUES (1, 1), (1, 9);
UPDATE sample SET tier = 1 WHERE id BETWEEN 1010 AND 1029;
TABLE counts;
ROLLBACK TO before_more;
TABLE counts;

-- A statement does not see its own changes.
WITH gone AS (DELETE FROM sample WHERE batch = 1 RETURNING 1)
SELECT (SELECT count(*) FROM gone), (SELECT count(*) FROM sample WHERE batch = 1);
TABLE counts;
ROLLBACK;
TABLE counts;
VACUUM (INDEX_CLEANUP on) sample;
TABLE counts;

-- HOT chains: whole, ending in a deleted row, and pruned to a redirection.
BEGIN;
UPDATE sample SET item = -1 WHERE id % 50 = 0;
UPDATE sample SET item = -2 WHERE id % 100 = 0;
SELECT pg_stat_get_xact_tuples_hot_updated('sample'::regclass) >= 90;
COMMIT;
TABLE counts;
DELETE FROM sample WHERE id % 200 = 0;
TABLE counts;
VACUUM (INDEX_CLEANUP on) sample;
TABLE counts;

-- VACUUM that skips the index leaves dead entries, which must not be counted.
DELETE FROM sample WHERE id % 200 = 1;
VACUUM (INDEX_CLEANUP off) sample;
TABLE counts;

-- A group is spelt as one of its visible rows is, wherever the other spellings lie.
CREATE TEMP TABLE prices (price numeric, ratio float8, span interval, keep bool);
INSERT INTO prices SELECT 1.0, 0, '1 day', false FROM generate_series(1, 100);
INSERT INTO prices VALUES (1.00, '-0', '24 hours', true), (1.000, 0, '1 day', false);
CREATE INDEX ON prices USING ewah (price, ratio, span, keep);
INSERT INTO prices VALUES (1, 0, '1 day', false);
\set spellings 'SELECT price, ratio, span, count(*) FROM prices'
SELECT check_query('SELECT count(*), count(DISTINCT price) FROM prices GROUP BY ratio, span');
SELECT check_query(:'spellings' || ' WHERE keep GROUP BY 1, 2, 3');
DELETE FROM prices WHERE NOT keep;
SELECT check_query(:'spellings' || ' GROUP BY 1, 2, 3');
VACUUM prices;
SELECT check_query(:'spellings' || ' GROUP BY 1, 2, 3');

-- A condition on a group's spelling is not one on its value.
INSERT INTO prices VALUES (1.0, 0, '1 day', true);
SELECT check_query($$SELECT count(*) FROM prices WHERE price::text = '1.0' GROUP BY price$$);

-- An invalid index is not used.
CREATE TABLE halted AS SELECT generate_series(0, 9) AS a;
CREATE INDEX CONCURRENTLY ON halted USING ewah (a, (1 / a));
SELECT check_query('SELECT count(*) FROM halted WHERE a < 5', 'declined');

-- Nor is one that is too new: older snapshots may see other values in a HOT chain than it has.
CREATE TABLE changed WITH (fillfactor = 50) AS SELECT generate_series(1, 10) AS a;
BEGIN;
UPDATE changed SET a = 0 WHERE a = 1;
CREATE INDEX changed_ewah ON changed USING ewah (a);
SELECT indcheckxmin FROM pg_index WHERE indrelid = 'changed'::regclass;
SELECT check_query('SELECT count(*) FROM changed WHERE a = 0', 'declined');
ROLLBACK;
DROP TABLE changed;

-- A serializable count locks the table, as a sequential scan does.
DELETE FROM halted WHERE a = 0;
REINDEX TABLE halted;
VACUUM halted;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT goes('count', plan), answer FROM run('count', 'SELECT count(*) FROM halted WHERE a < 5');
SELECT locktype FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 'halted'::regclass;
COMMIT;

-- A materialized view can be counted only when it is populated.
CREATE MATERIALIZED VIEW copied AS TABLE halted;
CREATE INDEX ON copied USING ewah (a);
SELECT check_filter('copied', 'a < 5');
REFRESH MATERIALIZED VIEW copied WITH NO DATA;
SELECT errors_of('SELECT count(*) FROM copied');
DROP MATERIALIZED VIEW copied;
DROP TABLE halted;
