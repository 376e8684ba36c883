-- Of equal values with different bytes, a group, min or max shows one that a row of its own has.

-- Each shop has two of six spellings on sale, and the others in rows that are withdrawn or dead.
CREATE TABLE offers (id int, shop int, on_sale bool, price numeric, ratio float8, span interval,
	code bpchar, facts jsonb) WITH (autovacuum_enabled = off);
CREATE FUNCTION add_offers(first int, last int) RETURNS void LANGUAGE sql AS $$
	INSERT INTO offers
	SELECT id, shop, way / 2 = shop OR id % 7 = 0, round(size, way),
		CASE WHEN size > 0 THEN size WHEN way / 2 = 1 THEN '-0'::float8 ELSE 0 END,
		make_interval(days => size - way, hours => 24 * way), rpad(size::text, 1 + way), to_jsonb(round(size, way))
	FROM generate_series(first, last) id, draw(id, 1, 3) shop, draw(id, 2, 6) way, draw(id, 3, 3) size
$$;
SELECT add_offers(1, 3000);
CREATE TABLE copies (LIKE offers) WITH (autovacuum_enabled = off);
INSERT INTO copies TABLE offers;
CREATE INDEX ON offers USING ewah (shop, on_sale, price, ratio, span, code, facts) WITH (segment_rows = 2000);
CREATE INDEX ON copies USING ewah (shop, on_sale) INCLUDE (price, ratio, span, code, facts) WITH (segment_rows = 2000);
SELECT add_offers(3001, 3100);
INSERT INTO copies SELECT * FROM offers WHERE id > 3000;
DELETE FROM offers WHERE id % 7 = 0;
DELETE FROM copies WHERE id % 7 = 0;
CREATE TABLE outlets AS SELECT generate_series(0, 2) AS shop;
ANALYZE offers, copies, outlets;
\pset format unaligned
\pset tuples_only on

-- The query gives a shop and a value. Says how many rows it gives, and how many no offer has.
CREATE FUNCTION spelt(query text, name text) RETURNS text LANGUAGE sql AS $$
	SELECT CASE WHEN goes('count', plan) THEN (run('heap', format($q$
		SELECT count(*) || ' ' || count(*) FILTER (WHERE shown NOT IN (SELECT format('%%s:%%s', shop, %I) FROM offers WHERE on_sale))
		FROM unnest(%L::text[]) shown$q$, name, answer))).answer ELSE 'FAULT: ' || plan END
	FROM run('count', format($q$SELECT array_agg(format('%%s:%%s', shop, value)) FROM (%s) q (shop, value)$q$, query))
$$;
CREATE VIEW checks AS
SELECT query, string_agg(DISTINCT spelt(format(query, name, source), name), ', ') AS rows_and_strangers
FROM unnest('{offers,copies}'::text[]) source, unnest('{price,ratio,span,code,facts}'::text[]) name, lines($$
	SELECT shop, %s FROM %s WHERE on_sale GROUP BY 1, 2
	SELECT 1, %s FROM %s WHERE on_sale AND shop = 1 GROUP BY 2
	SELECT DISTINCT shop, %s FROM %s JOIN outlets USING (shop) WHERE on_sale::int = 1
	SELECT shop, CASE WHEN on_sale THEN %s END FROM %s WHERE on_sale GROUP BY 1, 2
	SELECT shop, min(%s) FROM %s WHERE on_sale GROUP BY 1
	SELECT shop, max(%s) FILTER (WHERE on_sale) FROM %s GROUP BY 1
$$) query
WHERE name <> 'facts' OR query !~ 'min|max'
GROUP BY query ORDER BY query COLLATE "C";
TABLE checks;
VACUUM offers, copies;
TABLE checks;

DROP VIEW checks;
DROP FUNCTION add_offers, spelt;
DROP TABLE offers, copies, outlets;
