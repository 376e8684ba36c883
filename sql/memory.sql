-- The nodes keep to work_mem, whatever the values, groups and partitions, and can be cancelled.

CREATE TABLE visits AS SELECT id % 2 AS page, id AS guest FROM generate_series(1, 60) id;
CREATE INDEX ON visits USING ewah (page, guest);
CREATE TABLE pages AS SELECT page, repeat(lpad(page::text, 600), 1000) AS body FROM generate_series(0, 1) page;
ANALYZE visits, pages;
\pset format unaligned
\pset tuples_only on

-- Looks at the session's memory while one of the last rows is being worked on.
CREATE FUNCTION is_frugal(guest int, size int) RETURNS bool LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN guest < 59 OR (SELECT sum(total_bytes) < 20e6 FROM pg_backend_memory_contexts);
END $$;

-- What is computed for one row is not kept for a whole batch of them.
SELECT check_queries($$
	SELECT bool_and(is_frugal(guest, length(repeat(lpad(page::text, 600), 1000)))) FROM visits
	SELECT bool_and(is_frugal(guest, length(repeat(lpad(page::text, 600), 1000 + guest)))) FROM visits
	SELECT count(body), bool_and(is_frugal(guest, page)) FROM visits JOIN pages USING (page)
$$);

CREATE TABLE clicks (week int, guest int, amount int) PARTITION BY LIST (week);
CREATE TABLE clicks_0 PARTITION OF clicks FOR VALUES IN (0);
CREATE TABLE clicks_1 PARTITION OF clicks FOR VALUES IN (1);
INSERT INTO clicks SELECT (id < 3000)::int, id / 2, id FROM generate_series(1, 40000) id;
CREATE INDEX ON clicks USING ewah (guest) INCLUDE (amount);
VACUUM ANALYZE clicks;
CREATE FUNCTION kilobytes(pattern text) RETURNS int LANGUAGE plpgsql STABLE AS $$
BEGIN
	RETURN (SELECT coalesce(sum(total_bytes), 0) / 1024 FROM pg_backend_memory_contexts WHERE name ~ pattern);
END $$;
CREATE FUNCTION guests() RETURNS TABLE (guest int, name text) LANGUAGE plpgsql STABLE ROWS 1
AS 'BEGIN RETURN QUERY SELECT id, md5(id::text) FROM generate_series(1, 9000) id; END';
SET work_mem = '1MB';
SET enable_nestloop = off;

-- More groups and distinct values than fit.
SELECT goes('count', plan), answer::int BETWEEN 100 AND 1024 FROM run('count', $$
	SELECT max(most) + 0 * sum(amounts) FROM (
		SELECT count(DISTINCT amount) amounts, max(CASE WHEN amount % 2000 = 0 THEN kilobytes('ewah groups') END) most
		FROM clicks GROUP BY md5(guest::text)) g
$$);

-- The node for a partition keeps nothing large after its last row.
SELECT way, goes(way, plan), answer::int < 100 FROM (VALUES
	('count', $$FROM (SELECT guest, sum(amount) n FROM clicks GROUP BY 1) g$$),
	('count', $$FROM (SELECT count(name) n FROM clicks JOIN guests() USING (guest)) g$$),
	('scan', $$FROM (SELECT week n FROM clicks WHERE amount % 3 > 0) g$$)) q (way, tail),
	run(way, $$SELECT 0 * sum(n) + kilobytes('ewah (groups|dimension|reader|source)$') $$ || tail);

-- So a rescan reads a large dimension again.
SELECT check_join('SELECT g, (SELECT max(name) FROM clicks JOIN guests() USING (guest) WHERE amount % 99 = g) FROM generate_series(1, 2) g');

-- Endless pairs, and endless copies of one row.
SELECT force('count');
\set pairs 'SELECT max(a.name || b.name) FROM clicks_0, guests() a, guests() b'
\set copies 'SELECT bit_xor(amount) FROM clicks_0, guests() a, guests() b'
SELECT goes('count', plan_of(:'pairs')), goes('count', plan_of(:'copies'));
\set VERBOSITY terse
SET statement_timeout = '100ms';
:pairs;
:copies;
RESET ALL;

DROP FUNCTION is_frugal, kilobytes, guests;
DROP TABLE visits, pages, clicks;
