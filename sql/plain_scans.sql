-- EwahScan and plain index scans: heap order, LIMIT, cursors, and statements that write.

CALL make_sample('sample', 'row_order = gray_lex');

-- Rows in reused places, pending and sealed, lie among those of the first segments.
DELETE FROM sample WHERE id % 5 = 0;
VACUUM sample;
INSERT INTO sample SELECT * FROM sample_rows(4001, 4300);
VACUUM sample;
INSERT INTO sample SELECT * FROM sample_rows(4301, 4500);
CREATE FUNCTION in_heap_order(filter text) RETURNS bool LANGUAGE sql AS $$
	SELECT bool_and(goes(way, got.plan) AND got.answer = heap.answer)
	FROM format('SELECT array_agg(ctid) FROM sample WHERE %s', filter) query,
		unnest('{plain,scan}'::text[]) way, run(way, query) got, run('heap', query) heap
$$;
SELECT filter, in_heap_order(filter) FROM unnest('{tier >= 0,flag,shelf = 3 AND code < 30}'::text[]) filter;
SET work_mem = '64kB';
SELECT in_heap_order('tier >= 0');
RESET work_mem;

-- Under LIMIT the scan stops before it has read the later segments.
SELECT force('scan');
CREATE FUNCTION index_pages(query text) RETURNS int8 LANGUAGE plpgsql AS $$
DECLARE
	before int8;
BEGIN
	EXECUTE format('PREPARE measured AS %s', query);
	EXECUTE 'EXECUTE measured';
	before := pg_stat_get_xact_blocks_fetched('long_ewah'::regclass);
	EXECUTE 'EXECUTE measured';
	DEALLOCATE measured;
	RETURN pg_stat_get_xact_blocks_fetched('long_ewah'::regclass) - before;
END $$;
CREATE TABLE long AS SELECT * FROM sample_rows(1, 20000);
CREATE INDEX long_ewah ON long USING ewah (tier, code) WITH (segment_rows = 500);
SELECT index_pages('SELECT * FROM long WHERE tier = 1 LIMIT 3') * 5 <
	index_pages('SELECT * FROM long WHERE tier = 1') AS starts_at_once;
SELECT check_query('SELECT id FROM long WHERE tier = 1 LIMIT 3', 'plain');
DROP TABLE long;

-- A cursor keeps its rows while its own transaction seals, merges and reuses pages under it.
CREATE FUNCTION survives(way text, query text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
	expected text := (run('heap', format('SELECT array_agg(q::text ORDER BY q::text) FROM (%s) q', query))).answer;
	rows refcursor;
	row record;
	got text[];
BEGIN
	PERFORM force(way, true);
	ASSERT goes(way, plan_of(query));
	OPEN rows NO SCROLL FOR EXECUTE query;
	LOOP
		FETCH rows INTO row;
		EXIT WHEN NOT FOUND;
		got := got || row::text;
		IF cardinality(got) % 40 = 1 THEN
			UPDATE sample SET code = (code + 1) % 70 WHERE id % 30 = 1;
			PERFORM ewah_compact('sample_ewah');
		END IF;
	END LOOP;
	CLOSE rows;
	RETURN (SELECT array_agg(g ORDER BY g)::text = expected FROM unnest(got) g);
END $$;
ALTER INDEX sample_ewah SET (segment_rows = 5000);
SELECT survives('plain', 'SELECT id, code FROM sample WHERE shelf = 3');
SET enable_sort = off;
SELECT survives('scan', query) FROM lines($$
	SELECT id, code FROM sample WHERE shelf = 3
	SELECT id, code FROM sample WHERE shelf % 9 = 3
	SELECT item, code, sum(0) OVER (ROWS CURRENT ROW) FROM sample WHERE shelf < 3
	SELECT id, code FROM sample WHERE shelf < 3 ORDER BY tier LIMIT (SELECT 9999)
$$) query;
RESET enable_sort;
SELECT survives('bitmap', 'SELECT id, code FROM sample WHERE shelf = 3');
SELECT survives('count', 'SELECT code, count(*) FROM sample GROUP BY code');

-- Scrolling, and holding past the transaction.
SELECT force('heap');
SELECT id FROM sample WHERE item = 1 AND id BETWEEN 1000 AND 3000;
SELECT force('scan');
BEGIN;
DECLARE scrolling SCROLL CURSOR WITH HOLD FOR SELECT id FROM sample WHERE item = 1 AND id BETWEEN 1000 AND 3000;
FETCH 2 FROM scrolling;
FETCH BACKWARD 1 FROM scrolling;
COMMIT;
FETCH LAST FROM scrolling;
SELECT force('count');
BEGIN;
DECLARE groups SCROLL CURSOR FOR SELECT tier, count(*) FROM sample GROUP BY tier;
FETCH ALL FROM groups;
FETCH BACKWARD 2 FROM groups;
COMMIT;

-- An UPDATE through the index changes each row once, though its own inserts seal segments.
SELECT force('scan');
ALTER INDEX sample_ewah SET (pending_limit = 8);
SELECT sum(item) + count(*) AS expected FROM sample \gset
SELECT goes('scan', plan_of('UPDATE sample SET item = item + 1 WHERE item >= 0'));
UPDATE sample SET item = item + 1 WHERE item >= 0;
SELECT sum(item) = :expected AS once FROM sample;
BEGIN;
DECLARE locking CURSOR FOR SELECT item FROM sample WHERE item = 2 FOR UPDATE;
FETCH locking;
UPDATE sample SET item = -1 WHERE CURRENT OF locking;
COMMIT;
SELECT check_filter('sample', 'item = -1'), ewah_verify('sample_ewah', true);
DROP TABLE sample;
DROP FUNCTION in_heap_order, index_pages, survives;
