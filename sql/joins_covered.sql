-- A dimension that its own index covers gives its rows in batches.

CREATE TABLE articles (article int, code varchar, shelf int, colour text, weight numeric, notes text)
WITH (autovacuum_enabled = off);
CREATE FUNCTION add_articles(first int, last int) RETURNS void LANGUAGE sql AS $$
	INSERT INTO articles
	SELECT nullif(id % 5000, 7), 'c' || id, draw(id, 1, 4), 'colour ' || nullif(draw(id, 2, 300), 0), id / 100.0,
		repeat('x', 900)
	FROM generate_series(first, last) id
$$;
SELECT add_articles(1, 6000);
CREATE INDEX ON articles USING ewah (shelf, colour) INCLUDE (article, code, weight) WITH (segment_rows = 2500);
CREATE TABLE picks AS SELECT draw(id, 3, 5500) AS article, 'c' || draw(id, 4, 7000) AS code, id % 9 AS amount
FROM generate_series(1, 20000) id;
CREATE INDEX ON picks USING ewah (article, code) INCLUDE (amount);
VACUUM ANALYZE articles, picks;
SELECT add_articles(6001, 6100);
DELETE FROM articles WHERE article % 413 = 0;

-- Like check_query, but the dimension has to be read from its index alone.
CREATE FUNCTION check_covered(query text) RETURNS text LANGUAGE plpgsql
SET enable_seqscan = on SET enable_indexscan = on SET enable_bitmapscan = on SET ewah.enable_aggregate = on AS $$
DECLARE
	whole text := format('SELECT md5(string_agg(q::text, $x$ $x$ ORDER BY q::text)) || $x$ $x$ || count(*) FROM (%s) q', query);
	expected text := (run('heap', whole)).answer;
	plan text;
	answer text;
BEGIN
	SET LOCAL enable_seqscan = off;
	SET LOCAL enable_bitmapscan = off;
	SET LOCAL enable_indexscan = on;
	SET LOCAL ewah.enable_aggregate = on;
	plan := plan_of(whole);
	EXECUTE whole INTO answer;
	RETURN CASE WHEN plan !~ 'Ewah(Aggregate|Count)\) on picks.*Join: .*EwahScan\) on articles.*Covered' THEN 'FAULT: ' || plan
		WHEN answer IS DISTINCT FROM expected THEN 'FAULT: ' || answer ELSE split_part(answer, ' ', 2) || ' rows' END;
END $$;
CREATE VIEW checks AS SELECT check_covered(query) FROM lines($$
	SELECT colour, sum(amount * weight) FROM picks JOIN articles USING (article) WHERE shelf < 3 GROUP BY 1
	SELECT shelf, count(*) FROM picks p JOIN articles a ON p.code = a.code WHERE shelf > 0 GROUP BY 1
	SELECT colour, sum(amount) FROM picks p LEFT JOIN articles a ON p.article = a.article AND shelf = 1 GROUP BY 1
	SELECT count(*) FROM picks WHERE article IN (SELECT article + 1 FROM articles WHERE shelf = 2)
	SELECT s, (SELECT sum(amount * weight) FROM picks JOIN articles USING (article) WHERE shelf = s) FROM generate_series(0, 4) s
$$) query;
TABLE checks;

DROP VIEW checks;
DROP FUNCTION check_covered, add_articles;
DROP TABLE articles, picks;
