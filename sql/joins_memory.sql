-- A dimension that outgrows work_mem is taken in pieces.

CALL make_star();
\pset format unaligned
\pset tuples_only on

-- The planner expects one row of this. Item 12 alone has more rows than fit.
CREATE TABLE notes AS
SELECT id, CASE WHEN id % 2 = 0 THEN 12 ELSE nullif(draw(id, 1, 9000), 5) END AS item, draw(id, 2, 2500) AS mark
FROM generate_series(1, 3600) id;
CREATE FUNCTION many() RETURNS TABLE (item int, mark int, note text) LANGUAGE plpgsql STABLE ROWS 1
AS $$ BEGIN RETURN QUERY SELECT n.item, n.mark, 'note ' || n.mark FROM notes n; END $$;

CREATE FUNCTION check_pieces(list text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	line text;
	plan jsonb;
BEGIN
	FOR line IN SELECT lines(list) LOOP
		PERFORM force('count', true);
		plan := plan_of(line, 'ANALYZE, FORMAT JSON');
		RETURN NEXT format('%s  =>  %s; in pieces %s, too large %s', line, check_join(line),
			plan @? '$.**.Joins[*] ? (@.Pieces > 1)', plan @? '$.**.Joins[*] ? (@."Peak Memory Usage" > 64)');
	END LOOP;
END $$;

-- The oracle must not take the function for one row.
SET enable_nestloop = off;
SET work_mem = '64kB';
SELECT check_pieces($l$
	SELECT count(*), sum(amount) FROM sales JOIN many() USING (item)
	SELECT count(*), sum(mark), max(note) FROM sales JOIN many() USING (item)
	SELECT mark % 4, count(*), count(DISTINCT note) FROM sales JOIN many() USING (item) GROUP BY 1
	SELECT count(*), count(mark), sum(amount) FROM sales LEFT JOIN many() USING (item)
	SELECT count(*), sum(amount) FROM sales LEFT JOIN many() USING (item)
	SELECT count(*), count(mark) FROM sales s LEFT JOIN many() m ON m.item = s.item AND mark = amount * 25 + kind
	SELECT count(*) FROM sales WHERE item IN (SELECT item FROM many())
	SELECT count(*) FROM sales s WHERE EXISTS (SELECT FROM many() m WHERE m.item = s.item AND mark < amount)
	SELECT count(*) FROM sales s WHERE NOT EXISTS (SELECT FROM many() m WHERE m.item = s.item)
	SELECT count(*) FROM sales s WHERE NOT EXISTS (SELECT FROM many() m WHERE m.item = s.item AND mark - amount * 25 BETWEEN 0 AND 0)
	SELECT count(*), count(mark) FROM sales s LEFT JOIN many() m ON m.item::text = s.item::text
	SELECT count(*), count(mark) FROM sales s LEFT JOIN many() m ON m.item::bit(14) = s.item::bit(14)
	SELECT count(*), sum(a.mark), count(b.mark) FROM sales s JOIN many() a USING (item) LEFT JOIN many() b ON b.item = s.shop + 100 WHERE kind = 1
	SELECT g, (SELECT sum(mark) FROM sales JOIN many() USING (item) WHERE kind = g) FROM generate_series(0, 2) g
	SELECT g, (SELECT sum(mark) FROM sales JOIN many() USING (item) WHERE mark % 3 <> g) FROM generate_series(0, 2) g
$l$);

-- Rows that differ in nothing are only counted.
SELECT check_pieces($l$
	SELECT count(*) FROM sales JOIN many() ON mark % 50 = shop
	SELECT count(*) FROM sales JOIN many() ON (mark % 50)::text = shop::text
	SELECT count(*) FROM sales JOIN many() ON (mark % 50)::bit(9) = shop::int::bit(9)
$l$);

-- The pieces of several dimensions multiply. The planner foresees them from the width of distinct values.
CREATE TABLE texts AS
SELECT id, repeat(md5(id::text), 20) AS own, repeat(md5((id % 3)::text), 20) AS shared FROM generate_series(0, 999) id;
ANALYZE texts;
RESET enable_nestloop;
SELECT name, plan_of(format('SELECT max(a.%1$I), max(b.%1$I), max(c.%1$I) FROM sales '
	'JOIN texts a ON a.id = item JOIN texts b ON b.id = shop JOIN texts c ON c.id = kind', name)) ~ 'Join: Inner'
FROM unnest('{own, shared}'::text[]) name;

DROP FUNCTION many, check_pieces;
DROP TABLE sales, shops, towns, items, tags, notes, texts;
