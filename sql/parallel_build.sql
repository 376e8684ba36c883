-- Builds shared among workers.

CREATE TABLE sample WITH (parallel_workers = 3, fillfactor = 80, autovacuum_enabled = off) AS
SELECT * FROM sample_rows(1, 10000);
UPDATE sample SET id = -id WHERE id % 20 = 0;
DELETE FROM sample WHERE id % 33 = 0;
VACUUM sample;
CREATE TEMP VIEW built AS
SELECT segments, verify_sample('sample') FROM ewah_index_info(to_regclass('sample_ewah'));
CREATE TEMP VIEW layout AS SELECT md5(string_agg(c::text, '')) AS layout FROM ewah_column_info(to_regclass('sample_ewah')) c;

-- Each process takes a piece of the table, and makes a segment of it.
SET maintenance_work_mem = '256MB';
SET max_parallel_maintenance_workers = 0;
CREATE INDEX sample_ewah ON sample USING ewah (flag, tier, shelf, code, word, item);
TABLE built;
SET max_parallel_maintenance_workers = 1;
REINDEX INDEX sample_ewah;
TABLE built;
SET max_parallel_maintenance_workers = 8;
REINDEX INDEX sample_ewah;
TABLE built;

-- The index is the same when no worker can be had.
TABLE layout \gset
SET max_parallel_workers = 0;
REINDEX INDEX sample_ewah;
SELECT layout = :'layout' AS same FROM layout;
RESET max_parallel_workers;

ALTER INDEX sample_ewah SET (segment_rows = 100);
REINDEX INDEX CONCURRENTLY sample_ewah;
SELECT verify_sample('sample');
DROP INDEX sample_ewah;

-- Expressions and predicates, and rows that the transaction has not committed.
BEGIN;
INSERT INTO sample SELECT * FROM sample_rows(10001, 11000);
CREATE INDEX sample_ewah ON sample USING ewah (upper(word)) WHERE flag;
SELECT segments, check_filter('sample', $$flag AND upper(word) = 'W5'$$) FROM ewah_index_info('sample_ewah');
ROLLBACK;

-- A function that is not parallel safe keeps the build in one process.
CREATE FUNCTION unsafe(a int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN a; END';
CREATE INDEX sample_ewah ON sample USING ewah (unsafe(shelf));
SELECT segments FROM ewah_index_info('sample_ewah');

-- Phases and counts are reported. An index expression can look at them from inside the build.
CREATE FUNCTION watched(id int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
	IF id = 9001 THEN
		RAISE NOTICE '%', (
			SELECT format('%s, blocks under way: %s, rows under way: %s', phase,
				blocks_done BETWEEN 1 AND blocks_total - 1, tuples_done BETWEEN 1 AND 9001)
			FROM pg_stat_progress_create_index WHERE pid = pg_backend_pid());
	END IF;
	RETURN id;
END $$;
CREATE INDEX ON sample USING ewah (watched(id));

-- An error in any piece ends the build.
SELECT errors_of(format('CREATE INDEX ON sample USING ewah ((1 / (id - %s)))', id))
FROM unnest('{1,5001,9998}'::int[]) id;
DROP TABLE sample;
DROP FUNCTION unsafe, watched;
