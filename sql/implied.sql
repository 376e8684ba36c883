-- Conditions that the index cannot answer, but that imply some which it can.

\pset format unaligned
\pset tuples_only on

CREATE TABLE names WITH (autovacuum_enabled = off) AS
SELECT id, w AS plain, w::varchar AS varying, w::char(6) AS padded, w COLLATE "C" AS bytes, w::name AS label,
	w::bytea AS raw, ('10.0.' || id % 9 || '.1')::inet AS address
FROM generate_series(1, 600) id, nullif(('{ab,abc,abd,a%,b,Ab,é}'::text[])[1 + id % 7] || id % 3, 'b0') w;
CREATE INDEX ON names USING ewah (plain text_pattern_ops, varying varchar_pattern_ops,
	padded bpchar_pattern_ops, bytes, label, raw, address);
INSERT INTO names SELECT * FROM names WHERE id <= 21;
VACUUM ANALYZE names;
INSERT INTO names SELECT * FROM names WHERE id <= 21;

-- The rows of a filter, and what the index was asked, if a scan and a count agree with the heap.
CREATE FUNCTION check_implied(filter text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT concat(count(*), '' '', sum(id)) FROM names WHERE ' || filter;
	heap record := run('heap', query);
	scan record := run('scan', query);
	count record := run('count', 'SELECT count(*) FROM names WHERE ' || filter);
BEGIN
	IF scan.answer <> heap.answer OR count.answer <> split_part(heap.answer, ' ', 1) THEN
		RETURN format('FAULT: %s and %s for %s', scan.answer, count.answer, heap.answer);
	END IF;
	RETURN concat_ws(', ', count.answer, substring(scan.plan FROM 'Index Cond: ([^\n]*)'),
		CASE WHEN goes('count', count.plan) AND count.plan ~ 'Index Cond' THEN 'counted' END);
END $$;
SELECT line || '  =>  ' || check_implied(line) FROM lines($$
	plain LIKE 'ab%'
	plain LIKE 'ab_1'
	plain LIKE 'a\%%'
	plain LIKE 'abc1'
	plain LIKE 'é%'
	plain ^@ 'abc'
	starts_with(plain, 'abc')
	plain ~ '^ab[cd]2'
	varying LIKE 'ab%1'
	padded LIKE 'abc%'
	padded LIKE 'abc1'
	bytes LIKE 'ab%'
	label LIKE 'ab%'
	raw LIKE 'ab%'
	address << '10.0.4.0/22'
	(plain LIKE 'abc%') IS TRUE
	plain LIKE 'abc%' OR bytes = 'b1'
	(bytes = 'b1' AND id < 100) OR (bytes = 'b2' AND id > 100)
	(bytes, id) > ('abd1', 300)
	plain LIKE '%b1'
	plain NOT LIKE 'ab%'
	plain ILIKE 'ab%'
	plain LIKE 'abc%' OR id = 5
$$) line;
DROP TABLE names;
DROP FUNCTION check_implied;
