-- Star joins of a partitioned fact table, and in parallel.

CALL make_star();
\pset format unaligned
\pset tuples_only on

CREATE TABLE parted (LIKE sales) PARTITION BY LIST (kind);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES IN (0, NULL);
CREATE TABLE parted_1 (amount int, item int, shop int2, kind int, id int);
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES IN (1);
CREATE TABLE parted_2 PARTITION OF parted DEFAULT PARTITION BY HASH (item);
CREATE TABLE parted_2a PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_2b PARTITION OF parted_2 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted SELECT * FROM sales;
CREATE INDEX ON parted USING ewah (shop, item, kind) INCLUDE (amount);
VACUUM ANALYZE sales, parted;

SELECT $l$
	SELECT town, brand, count(*), sum(amount) FROM parted JOIN shops USING (shop) JOIN items USING (item) WHERE price < 20 GROUP BY 1, 2
	SELECT tag, count(*) FROM parted p LEFT JOIN tags t ON t.item = p.item AND weight > kind GROUP BY 1
	SELECT count(*) FROM parted p WHERE NOT EXISTS (SELECT FROM tags t WHERE t.item = p.item)
	SELECT land, count(*) FROM parted JOIN shops USING (shop) JOIN towns USING (town) WHERE kind > 0 GROUP BY 1
	SELECT n, count(*) FROM parted JOIN (SELECT item, count(*) AS n FROM tags GROUP BY 1) t USING (item) GROUP BY 1
	SELECT count(*) FROM parted JOIN shops USING (shop) WHERE size = (SELECT max(size) FROM shops)
	SELECT count(*) FROM parted JOIN shops USING (shop) WHERE kind IN (opaque(1), opaque(2))
	SELECT g, (SELECT count(*) FROM parted JOIN shops USING (shop) WHERE size = g % 3 AND kind <> g / 2) FROM generate_series(0, 5) g
	SELECT g, (SELECT count(*) FROM parted JOIN shops USING (shop) WHERE kind = g) FROM generate_series(0, 3) g
$l$ AS queries \gset
SELECT check_joins(:'queries');

-- One partition's node reads the dimension for all.
SELECT force('count');
SELECT jsonb_path_query_array(plan_of('SELECT count(*) FROM parted JOIN shops USING (shop)',
	'ANALYZE, FORMAT JSON')::jsonb, 'strict $.** ? (@."Relation Name" == "shops")."Actual Loops"');

-- These could give each partition other rows.
SELECT check_queries($l$
	SELECT count(*) FROM parted JOIN shops USING (shop) WHERE size + random() < 9
	SELECT count(*) FROM parted JOIN (SELECT shop FROM shops LIMIT 1000) s USING (shop)
	SELECT count(*) FROM parted JOIN (SELECT max(shop) AS shop FROM shops WHERE size > (SELECT 0)) s USING (shop)
$l$, 'declined');

-- Each process of a parallel plan reads the dimensions for itself.
ALTER INDEX sales_ewah SET (segment_rows = 1000);
REINDEX INDEX sales_ewah;
VACUUM sales;
CREATE FUNCTION check_parallel(query text) RETURNS text LANGUAGE plpgsql
SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = 0
SET min_parallel_index_scan_size = 0 SET max_parallel_workers_per_gather = 2 SET enable_seqscan = on
SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
	whole text := format('SELECT string_agg(q::text, '' '' ORDER BY q::text) FROM (%s) q', query);
	plan text := plan_of(whole);
	answer text;
BEGIN
	EXECUTE whole INTO answer;
	RETURN format('%s %s', plan ~ 'Gather.*Ewah(Count|Aggregate).*Join: ', answer = (run('heap', whole)).answer);
END $$;
SELECT check_parallel(format(query, source)) FROM unnest('{sales,parted}'::text[]) source, lines($l$
	SELECT town, count(*), sum(amount::numeric / (size + 1)) FROM %s JOIN shops USING (shop) GROUP BY 1
	SELECT tag, count(*) FROM %s s LEFT JOIN tags t ON t.item = s.item AND weight > kind GROUP BY 1
$l$) query;

-- Partitions without an index are joined by the server.
DROP INDEX parted_shop_item_kind_amount_idx;
CREATE INDEX ON parted_0 USING ewah (shop, item, kind) INCLUDE (amount);
CREATE INDEX ON parted_2 USING ewah (shop, item, kind) INCLUDE (amount);
SELECT check_queries($l$
	SELECT town, brand, count(*), sum(amount) FROM parted JOIN shops USING (shop) JOIN items USING (item) WHERE price < 20 GROUP BY 1, 2
	SELECT tag, count(*) FROM parted p LEFT JOIN tags t ON t.item = p.item AND weight > kind GROUP BY 1
	SELECT count(*) FROM parted p WHERE NOT EXISTS (SELECT FROM tags t WHERE t.item = p.item)
	SELECT g, (SELECT count(*) FROM parted JOIN shops USING (shop) WHERE kind = g) FROM generate_series(0, 3) g
	SELECT count(*), count(DISTINCT item), var_pop(amount) FROM parted WHERE item IN (SELECT item FROM tags)
	SELECT one, land, count(*) FROM parted LEFT JOIN (SELECT *, 1 AS one FROM shops) s USING (shop) LEFT JOIN towns USING (town) GROUP BY ROLLUP (1, 2)
$l$);

DROP FUNCTION check_parallel;
DROP TABLE sales, shops, towns, items, tags, parted;
