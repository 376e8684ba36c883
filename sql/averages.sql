-- The server's avg of doubles fails when their variance overflows, wherever the values meet.

CREATE TABLE readings (site int, kind int, value float8) PARTITION BY LIST (site);
CREATE TABLE readings_1 PARTITION OF readings FOR VALUES IN (1);
CREATE TABLE readings_2 PARTITION OF readings FOR VALUES IN (2);
CREATE TABLE readings_3 PARTITION OF readings FOR VALUES IN (3);
CREATE INDEX ON readings_1 USING ewah (kind) INCLUDE (value);
CREATE INDEX ON readings_2 USING ewah (kind, value);
\pset format unaligned
\pset tuples_only on

CREATE FUNCTION outcome(way text, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	got record;
BEGIN
	PERFORM force(way, true);
	IF NOT goes(way, plan_of(query)) THEN
		RETURN 'FAULT: ' || plan_of(query);
	END IF;
	EXECUTE query INTO got;
	RETURN got;
EXCEPTION WHEN numeric_value_out_of_range THEN
	RETURN SQLERRM;
END $$;

-- The first value goes to a segment of one site, and the second to the pending list of another.
CREATE FUNCTION check_average(pair float8[], sites int[]) RETURNS SETOF text LANGUAGE sql AS $$
	DELETE FROM readings;
	INSERT INTO readings VALUES (sites[1], 1, pair[1]), (1, 1, NULL), (2, 1, NULL);
	SELECT ewah_compact(indexrelid) FROM pg_index WHERE indrelid IN ('readings_1'::regclass, 'readings_2'::regclass);
	INSERT INTO readings VALUES (sites[2], 2, pair[2]);
	SELECT CASE WHEN ours = theirs THEN ours ELSE format('FAULT: %s for %s', ours, theirs) END
	FROM lines($l$
		SELECT sum(value), avg(value) FROM readings
		SELECT sum(value), avg(value) FROM readings GROUP BY ROLLUP (kind) HAVING grouping(kind) = 1
	$l$) query, outcome('count', query) ours, outcome('heap', query) theirs;
$$;
SELECT pair, string_agg(DISTINCT result, ', ')
FROM lines($$
	{1e200,1}
	{1,-1e200}
	{1e200,-1e200}
	{1e200,2e200}
	{1e200,1e200}
	{1e150,0}
	{1e200,NULL}
	{1e200,Infinity}
	{NaN,1e200}
	{1e308,1e308}
	{5e-324,0}
$$) WITH ORDINALITY p (pair, n), lines(E'{1,1}\n{2,2}\n{1,2}\n{2,3}\n{3,3}') sites,
	check_average(pair::float8[], sites::int[]) result
GROUP BY n, pair ORDER BY n;

-- A sum alone keeps no variance.
SELECT FROM check_average('{1e200,1}', '{1,1}') LIMIT 1;
SELECT check_query('SELECT sum(value), avg(value) FILTER (WHERE kind = 1) FROM readings');

DROP FUNCTION check_average, outcome;
DROP TABLE readings;
