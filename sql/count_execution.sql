-- EwahCount evaluates operands and holds relations as the ordinary plan does.

CALL make_sample('held');
SELECT force('count');
\pset format unaligned
\pset tuples_only on

-- An operand that a constant condition guards is not evaluated.
SELECT check_query($$SELECT (SELECT count(*) FROM held WHERE x <> 0 AND shelf = 10 / x)
	FROM (VALUES (0), (5)) v(x)$$);
SELECT check_query($$SELECT (SELECT count(*) FROM held WHERE x = '' OR shelf = x::int)
	FROM (VALUES (''), ('5')) v(x)$$);
SELECT check_query($$SELECT (SELECT count(*) FILTER (WHERE shelf = 10 / x) FROM held WHERE x <> 0)
	FROM (VALUES (0), (5)) v(x)$$);

-- A cursor that has not started still keeps its table and index from this session.
BEGIN;
EXPLAIN (COSTS OFF) DECLARE total CURSOR FOR SELECT count(*) FROM held;
DECLARE total CURSOR FOR SELECT count(*) FROM held;
SELECT errors_of(E'TRUNCATE held\nDROP INDEX held_ewah');
FETCH total;
COMMIT;
DROP TABLE held;
