-- EwahCount over partitions and inheritance.

CREATE TABLE parted (id int, flag bool, tier int2, shelf int4, code int8, word text, item int4)
PARTITION BY LIST (tier);
CREATE TABLE part_0 PARTITION OF parted FOR VALUES IN (0);
CREATE TABLE part_12 PARTITION OF parted FOR VALUES IN (1, 2) PARTITION BY RANGE (code);
CREATE TABLE part_12_low PARTITION OF part_12 FOR VALUES FROM (0) TO (30);
CREATE TABLE part_12_high PARTITION OF part_12 DEFAULT;
CREATE TABLE part_empty PARTITION OF parted FOR VALUES IN (9);

-- This one's columns are in another order.
CREATE TABLE part_3 (gone int, item int4, word text, code int8, shelf int4, tier int2, flag bool, id int);
ALTER TABLE part_3 DROP gone;
ALTER TABLE parted ATTACH PARTITION part_3 FOR VALUES IN (3);
INSERT INTO parted SELECT * FROM sample_rows(1, 3000);
CREATE INDEX parted_ewah ON parted USING ewah (flag, tier, shelf, code, word, item);
VACUUM ANALYZE parted;
INSERT INTO parted SELECT * FROM sample_rows(3001, 3100);
UPDATE parted SET tier = 3 - tier WHERE id % 100 = 0;
\pset format unaligned
\pset tuples_only on
SELECT check_sample('parted');
\set queries '$$SELECT count(*), count(shelf), count(DISTINCT word) FROM parted \n SELECT tier, count(*) FILTER (WHERE flag) FROM parted GROUP BY 1 ORDER BY 1 DESC \n SELECT shelf, count(DISTINCT tier) FROM parted WHERE code > 40 OR tier = 0 GROUP BY 1 HAVING count(*) > 90$$'
SELECT check_queries(:queries);
SET enable_partitionwise_aggregate = on;
SELECT check_queries(:queries);
RESET enable_partitionwise_aggregate;

-- Pruned partitions are not read.
SELECT check_query(query), ARRAY(SELECT name[1] FROM regexp_matches((run('count', query)).plan, 'Count\) on (\S+)', 'g') name)
FROM lines($$
	SELECT count(*) FROM parted WHERE tier >= 3
	SELECT count(*) FROM parted WHERE tier IN (0, 1) AND code < 10
	SELECT count(*) FROM part_12 WHERE flag
$$) query;
SELECT check_queries($$
	SELECT count(*) FROM parted WHERE tier = 7
	SELECT count(*) FROM ONLY parted
$$, 'declined');
SELECT check_query('SELECT count(*) FROM parted WHERE tier = $1 AND code < $2', 'count', arguments)
FROM unnest('{"3, 50", "1, 5"}'::text[]) arguments;
SELECT (run('count', 'SELECT count(*) FROM parted WHERE tier = $1', argument)).answer
FROM unnest('{7, "NULL"}'::text[]) argument;

-- A parameter prunes them when the query starts, and an outer row's value at each rescan.
SELECT force('count');
SET plan_cache_mode = force_generic_plan;
PREPARE by_tier(int2) AS SELECT count(*) FROM parted WHERE tier = $1;
SELECT substring(plan_of('EXECUTE by_tier(3)') FROM 'Subplans Removed: \d+');
\set rescanned 'SELECT (SELECT count(*) FROM parted WHERE tier = x) FROM (VALUES (0), (3), (3)) v(x)'
SELECT check_query(:'rescanned');
SELECT node ->> 'Relation Name', node -> 'Actual Loops'
FROM CAST(plan_of(:'rescanned', 'ANALYZE, FORMAT JSON') AS jsonb) plan,
	jsonb_path_query(plan, 'strict $.** ? (exists (@."Custom Plan Provider"))') node;
EXECUTE by_tier(3);
ALTER TABLE parted DETACH PARTITION part_3;
EXECUTE by_tier(3);
RESET ALL;

-- A partition without an index keeps its own plan.
DROP INDEX parted_ewah;
CREATE INDEX ON part_12 USING ewah (tier, shelf);
SELECT check_queries($$
	SELECT count(*) FROM parted WHERE shelf = 1
	SELECT shelf / 8, count(shelf), sum(tier) FILTER (WHERE shelf > 2), avg(shelf), max(tier) FROM parted GROUP BY 1
	SELECT count(DISTINCT shelf), round(stddev(tier), 3), count(*) FROM parted
	SELECT DISTINCT shelf % 3 FROM parted
$$);
SELECT check_query('SELECT count(*) FROM parted WHERE shelf = 1 AND tier = 1');

-- The parent's policy and privileges apply, and not the partitions'.
CREATE ROLE regress_ewah_user;
GRANT SELECT ON parted TO regress_ewah_user;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
ALTER TABLE part_12_low ENABLE ROW LEVEL SECURITY;
CREATE POLICY low_shelves ON parted USING (shelf < 2);
SET ROLE regress_ewah_user;
SELECT check_query('SELECT shelf, count(*) FROM parted WHERE tier = 1 GROUP BY 1');
RESET ROLE;
DROP TABLE parted, part_3;
DROP ROLE regress_ewah_user;

-- Inheritance: the parent has rows of its own, and each table has its own kind of index.
CREATE TABLE parent AS SELECT tier, shelf FROM sample_rows(1, 500);
CREATE TABLE child (extra int, CHECK (tier = 9)) INHERITS (parent);
INSERT INTO child SELECT 9, shelf, id FROM sample_rows(1, 200);
CREATE TABLE sibling () INHERITS (parent);
CREATE INDEX ON parent USING ewah (tier, shelf);
CREATE INDEX ON sibling USING ewah (tier, shelf);
SELECT check_query('SELECT count(*) FROM parent WHERE shelf = 1');
SELECT check_queries($$
	SELECT count(*) FROM ONLY parent WHERE shelf = 1
	SELECT count(*) FROM parent WHERE shelf = 1 AND tier < 5
$$);
CREATE INDEX ON child USING ewah (extra, shelf, tier);
CREATE TABLE grandchild () INHERITS (parent, child);
INSERT INTO grandchild VALUES (9, 1, 0);
CREATE INDEX ON grandchild USING ewah (shelf, tier);
SELECT check_query('SELECT tier, count(*) FROM parent WHERE shelf = 1 GROUP BY 1');

-- UNION ALL is planned like inheritance, but its arms may hold constants and filters.
SELECT (run('count', query)).answer = (run('heap', query)).answer
FROM lines($$
	SELECT count(*) FROM (SELECT tier FROM ONLY parent UNION ALL SELECT 1::int2 FROM ONLY child) u WHERE tier = 1
	SELECT count(DISTINCT tier) FROM (SELECT tier FROM parent WHERE shelf = 1 UNION ALL SELECT tier FROM child) u
$$) query;
DROP TABLE parent, child, sibling, grandchild;

-- A parent's primary key says nothing until each partition has it.
CREATE TABLE keyed (a int NOT NULL) PARTITION BY RANGE (a);
CREATE TABLE keyed_rest PARTITION OF keyed DEFAULT;
INSERT INTO keyed SELECT i % 10 FROM generate_series(1, 200) i;
ALTER TABLE ONLY keyed ADD PRIMARY KEY (a);
CREATE INDEX ON keyed USING ewah (a);
SELECT (run('count', 'SELECT count(DISTINCT a) FROM keyed')).answer;
DROP TABLE keyed;
