-- A star join shows a role, and a function, what the ordinary plan would and no more.

CALL make_star();
CREATE ROLE regress_ewah_joiner;
SELECT force('count');
\pset format unaligned
\pset tuples_only on
\set query 'SELECT town, count(*) FROM sales JOIN shops USING (shop) GROUP BY 1'

-- Privileges, on either table.
SELECT check_join(:'query');
GRANT SELECT ON sales TO regress_ewah_joiner;
GRANT SELECT (shop) ON shops TO regress_ewah_joiner;
SET ROLE regress_ewah_joiner;
SELECT errors_of(:'query');
SELECT check_join('SELECT count(*) FROM sales JOIN shops USING (shop)');
RESET ROLE;
REVOKE SELECT ON sales FROM regress_ewah_joiner;
GRANT SELECT ON shops TO regress_ewah_joiner;
SET ROLE regress_ewah_joiner;
SELECT errors_of(:'query');
RESET ROLE;

-- Policies, on both. The equality and its hash function fail on what a policy hides.
CREATE FUNCTION nosy(shop int) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT COST 0.01 AS $$
BEGIN
	IF shop >= 10 AND current_user = 'regress_ewah_joiner' THEN
		RAISE 'saw %', shop;
	END IF;
	RETURN shop;
END $$;
CREATE FUNCTION nosy_hash(shop int2) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN nosy(shop);
CREATE FUNCTION nosy_equal(a int2, b int2) RETURNS bool LANGUAGE plpgsql IMMUTABLE STRICT
AS 'BEGIN RETURN nosy(a) = nosy(b); END';
CREATE OPERATOR === (FUNCTION = nosy_equal, LEFTARG = int2, RIGHTARG = int2, COMMUTATOR = ===, HASHES);
CREATE OPERATOR CLASS nosy_ops FOR TYPE int2 USING hash AS OPERATOR 1 ===, FUNCTION 1 nosy_hash(int2);
GRANT SELECT ON sales TO regress_ewah_joiner;
ALTER TABLE sales ENABLE ROW LEVEL SECURITY;
ALTER TABLE shops ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON sales USING (shop + 0 < 10);
CREATE POLICY few ON shops USING (shop + 0 < 8);
SET ROLE regress_ewah_joiner;
SELECT check_joins($l$
	SELECT town, count(*) FROM sales JOIN shops USING (shop) GROUP BY 1
	SELECT count(*), count(town) FROM sales f LEFT JOIN shops s ON f.shop === s.shop
	SELECT count(*) FROM sales f JOIN shops s ON f.shop === s.shop
	SELECT count(*) FROM sales f JOIN shops s ON nosy(f.shop) = nosy(s.shop)
	SELECT sum(nosy(s.shop)) FROM sales f JOIN shops s ON nosy(f.shop) > nosy(s.shop)
$l$);
RESET ROLE;

-- The right to run the equality's function.
REVOKE EXECUTE ON FUNCTION nosy_equal FROM PUBLIC;
ALTER TABLE sales DISABLE ROW LEVEL SECURITY;
SELECT check_join('SELECT count(*) FROM sales f JOIN shops s ON f.shop === s.shop');
SET ROLE regress_ewah_joiner;
SELECT errors_of('SELECT count(*) FROM sales f JOIN shops s ON f.shop === s.shop');
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION booleq FROM PUBLIC;
SET ROLE regress_ewah_joiner;
SELECT count(*) FROM sales f JOIN shops s ON f.shop < s.shop;
SELECT plan_of('SELECT count(*) FROM sales f JOIN shops s ON f.shop < s.shop') ~ 'Join: Inner';
ROLLBACK;

-- Each of these would divide by zero for a row or a pair that the query does not reach.
SELECT check_joins($l$
	SELECT sum(100 / size) FROM sales JOIN shops USING (shop) WHERE size > 0
	SELECT sum(100 / (s.shop - 3)) FROM sales f JOIN shops s USING (shop) WHERE f.shop <> 3
	SELECT 100 / (s.shop - 3), count(*) FROM sales f JOIN shops s USING (shop) WHERE f.shop <> 3 GROUP BY 1
	SELECT sum(100 / (f.shop - 3)) FROM sales f JOIN shops s USING (shop) WHERE s.shop <> 3
	SELECT count(*) FROM sales f JOIN shops s ON s.shop = 100 / (f.shop - 3) WHERE f.shop <> 3
	SELECT count(*) FROM sales f JOIN shops s USING (shop) WHERE 100 / (f.shop - s.shop + 1) > kind
	SELECT count(t.tag) FROM sales f JOIN shops s ON s.shop = f.shop AND size <> kind LEFT JOIN tags t ON t.item = 100 / (size - kind)
	SELECT count(*) FROM sales JOIN shops USING (shop) WHERE 1 / (size - size) = 1 AND opaque(false)
$l$);

DROP TABLE sales, shops, towns, items, tags;
DROP OPERATOR FAMILY nosy_ops USING hash;
DROP OPERATOR === (int2, int2);
DROP FUNCTION nosy_equal, nosy_hash, nosy;
DROP ROLE regress_ewah_joiner;
