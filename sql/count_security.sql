-- EwahCount shows a role what the ordinary plan would, and no more.

CALL make_sample('sample');
VACUUM sample;
CREATE ROLE regress_ewah_user;
CREATE ROLE regress_ewah_owner;
ALTER TABLE sample OWNER TO regress_ewah_owner;
SELECT force('count');
\pset format unaligned
\pset tuples_only on
\set attempts '$$SELECT count(*) FROM sample \n SELECT count(*) FROM sample WHERE tier = 1 \n SELECT count(*) FROM sample WHERE shelf = 1 \n SELECT count(DISTINCT shelf) FROM sample \n SELECT count(*) FILTER (WHERE flag) FROM sample \n SELECT word FROM sample GROUP BY word$$'

-- Table and column privileges.
SELECT bool_and(goes('count', plan_of(query))) FROM lines(:attempts) query;
SET ROLE regress_ewah_user;
SELECT errors_of(:attempts);
RESET ROLE;
GRANT SELECT (tier) ON sample TO regress_ewah_user;
SET ROLE regress_ewah_user;
SELECT errors_of(:attempts);
SELECT check_query('SELECT tier, count(*) FROM sample GROUP BY 1');
PREPARE counting AS SELECT count(*) FROM sample WHERE tier = 1;
EXECUTE counting;
RESET ROLE;
REVOKE SELECT (tier) ON sample FROM regress_ewah_user;
SET ROLE regress_ewah_user;
EXECUTE counting;
RESET ROLE;

-- Views have their owner's privileges, and a barrier keeps hidden rows from a nosy function.
CREATE VIEW open_view AS SELECT * FROM sample WHERE tier = 1;
CREATE VIEW barrier_view WITH (security_barrier) AS SELECT * FROM sample WHERE tier = 1;
CREATE VIEW totals WITH (security_barrier) AS SELECT tier, count(*) FROM sample WHERE tier = 1 GROUP BY 1;
CREATE VIEW invoker_view WITH (security_invoker) AS SELECT * FROM sample;
GRANT SELECT ON open_view, barrier_view, totals, invoker_view TO regress_ewah_user;
CREATE FUNCTION nosy(tier int2) RETURNS bool LANGUAGE plpgsql IMMUTABLE COST 0.0001 AS $$
BEGIN
	ASSERT tier = 1, 'saw a hidden row';
	RETURN true;
END $$;
SET ROLE regress_ewah_user;
SELECT check_queries($$
	SELECT flag, count(*) FROM open_view GROUP BY 1
	SELECT * FROM totals WHERE nosy(tier)
$$);
SELECT check_query('SELECT count(*) FROM barrier_view WHERE nosy(tier) AND shelf = 2', 'declined');
SELECT errors_of('SELECT count(*) FROM invoker_view');
RESET ROLE;
DROP VIEW open_view, barrier_view, totals, invoker_view;

-- Row-level security: no policy, one that the index can answer, and one that it cannot.
GRANT SELECT ON sample TO regress_ewah_user;
ALTER TABLE sample ENABLE ROW LEVEL SECURITY;
SET ROLE regress_ewah_user;
EXECUTE counting;
RESET ROLE;
CREATE POLICY own_tier ON sample USING (tier = current_setting('regress.tier')::int);
SET regress.tier = 1;
SET ROLE regress_ewah_user;
SELECT check_queries($$
	SELECT count(*) FROM sample
	SELECT tier, count(*), count(DISTINCT item) FROM sample WHERE shelf < 5 OR flag GROUP BY 1
	SELECT count(*) FILTER (WHERE tier <> 1) FROM sample
	SELECT tier FROM sample GROUP BY 1 HAVING count(*) > 0 OR nosy(tier)
$$);
SELECT check_query('SELECT count(*) FROM sample WHERE nosy(tier)');
EXECUTE counting;
SET regress.tier = 2;
EXECUTE counting;
SELECT errors_of('SET row_security = off; SELECT count(*) FROM sample');
RESET ROLE;
CREATE POLICY low_ids ON sample AS RESTRICTIVE USING (id < 100);
SET ROLE regress_ewah_user;
SELECT check_query('SELECT tier, count(*) FROM sample GROUP BY 1', 'declined');
RESET ROLE;
DROP POLICY low_ids ON sample;

-- Policies with a cast of the column, and with subqueries.
CREATE POLICY by_text ON sample AS RESTRICTIVE USING (shelf::text <> current_setting('regress.tier'));
CREATE POLICY by_list ON sample AS RESTRICTIVE
USING (code IN (SELECT generate_series(1, 40)) AND item > (SELECT 5));
SET ROLE regress_ewah_user;
SELECT check_query('SELECT sum(100 / (shelf - 2)), count(*) FROM sample WHERE 9 / (code - 41) < 9');
RESET ROLE;
DROP POLICY by_text ON sample;
DROP POLICY by_list ON sample;

-- The owner is exempt until forced.
SET ROLE regress_ewah_owner;
SELECT check_query('SELECT tier, count(*) FROM sample GROUP BY 1');
ALTER TABLE sample FORCE ROW LEVEL SECURITY;
SELECT check_query('SELECT tier, count(*) FROM sample GROUP BY 1');
RESET ROLE;

-- An operator that is not leakproof never meets the dictionary, which holds hidden rows' values.
CREATE INDEX ON sample USING ewah (tier, (item::numeric));
SELECT check_query('SELECT count(*) FROM sample WHERE item::numeric > 5');
SET ROLE regress_ewah_user;
SELECT check_queries($$
	SELECT count(*) FROM sample WHERE item::numeric > 5
	SELECT count(*) FILTER (WHERE item::numeric > 5) FROM sample
$$);
RESET ROLE;
DROP TABLE sample;
DROP FUNCTION nosy;
DROP ROLE regress_ewah_user, regress_ewah_owner;
