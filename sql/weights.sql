-- Duplicate keys of dimensions are weights, so a join may stand for more rows than a plan could list.

CREATE TABLE vast AS SELECT 1 AS key, 9000000000000000000 - id AS amount FROM generate_series(1, 3000) id;
CREATE INDEX ON vast USING ewah (key) INCLUDE (amount);
CREATE TABLE ones AS SELECT 1 AS key FROM generate_series(1, 1000);
ANALYZE vast, ones;
\pset format unaligned
\pset tuples_only on

-- The sum is too wide for the vectors, and must outlast the next batch's longer texts.
SELECT goes('count', plan), answer::numeric = (SELECT sum(amount) * 1e15 FROM vast)
FROM run('count', 'SELECT count(lpad(amount::text, (9e18 - amount)::int * 3)) * 0 + sum(amount) FROM vast' ||
	(SELECT string_agg(format(' JOIN ones o%s USING (key)', i), '') FROM generate_series(1, 5) i));

DROP TABLE vast, ones;
