-- What is computed for one row is not kept for a whole batch of them.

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

SELECT check_queries($$
	SELECT bool_and(is_frugal(guest, length(repeat(lpad(page::text, 600), 1000)))) FROM visits
	SELECT bool_and(is_frugal(guest, length(repeat(lpad(page::text, 600), 1000 + guest)))) FROM visits
	SELECT count(body), bool_and(is_frugal(guest, page)) FROM visits JOIN pages USING (page)
$$);

DROP FUNCTION is_frugal;
DROP TABLE visits, pages;
