-- The table of the concurrency and recovery tests, and its comparison with a sequential scan.
CREATE EXTENSION ewahbitmap;

-- About 370 of these rows fill a pending page. "note" is not indexed, for HOT updates.
CREATE FUNCTION items(first int, last int) RETURNS TABLE (id int, a int, b text, c int, note int)
LANGUAGE sql AS $$
	SELECT g, g % 97, 'v' || nullif(g % 7, 0), abs(hashint4(g) % 1000), 0
	FROM generate_series(first, last) g
$$;

-- Two dimensions for those rows. Some values of "a" and "b" have no match.
CREATE PROCEDURE create_dimensions() LANGUAGE plpgsql AS $$
BEGIN
	CREATE TABLE shelves (a int PRIMARY KEY, aisle int);
	INSERT INTO shelves SELECT g, g % 10 FROM generate_series(5, 104) g;
	CREATE TABLE labels AS SELECT 'v' || g AS b, g % 3 AS colour FROM generate_series(2, 8) g;
	ANALYZE shelves, labels;
END
$$;

-- Makes the planner read in one way until the transaction ends. Returns the query, after checking
-- that its plan does so.
CREATE FUNCTION forced(way text, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan text;
	node text := CASE way
		WHEN 'heap' THEN '"Seq Scan"'
		WHEN 'bitmap' THEN '"Bitmap Index Scan".*"Index Name": "\w+_ewah"'
		WHEN 'plain' THEN '"Index Scan".*"Index Name": "\w+_ewah"|"EwahScan".*"Index": \["\w+_ewah"\]'
		WHEN 'covered' THEN '"EwahScan".*"Covered": true'
		WHEN 'sorted' THEN '"EwahScan".*"Order By"'
		WHEN 'narrowed' THEN '"EwahScan".*"Join".*Semi'
		WHEN 'star' THEN '"EwahAggregate".*"Join".*"shelves"'
		ELSE '"Ewah(Count|Aggregate)"' END;
BEGIN
	PERFORM set_config('enable_seqscan', (way IN ('heap', 'star'))::text, true),
		set_config('enable_bitmapscan', (way = 'bitmap')::text, true),
		set_config('enable_indexscan', (way IN ('plain', 'covered', 'sorted', 'narrowed'))::text, true),
		set_config('enable_nestloop', (way NOT IN ('narrowed', 'star'))::text, true),
		set_config('enable_mergejoin', (way NOT IN ('narrowed', 'star'))::text, true),
		set_config('enable_hashjoin', (way <> 'star')::text, true),
		set_config('ewah.enable_aggregate', (way IN ('count', 'groups', 'star'))::text, true);
	EXECUTE 'EXPLAIN (COSTS OFF, FORMAT JSON) ' || query INTO plan;
	IF plan !~ node OR way = 'heap' AND plan ~ '"Ewah' THEN
		RAISE 'the plan of % is not of kind %: %', query, way, plan;
	END IF;
	RETURN $2;
END
$$;

-- A query with one value, which can be answered in this way.
CREATE FUNCTION question(way text, tab regclass, filter text) RETURNS text
LANGUAGE sql STABLE AS $$
	SELECT format(CASE way
		WHEN 'count' THEN 'SELECT count(*) FROM %s WHERE %s'
		WHEN 'groups' THEN 'SELECT sum(hashtext(g::text))
			FROM (SELECT a, b, count(*) FROM %s WHERE %s GROUP BY a, b) g'
		WHEN 'covered' THEN 'SELECT (count(*), sum(hashtext((a, b, c)::text)))::text FROM %s WHERE %s'
		WHEN 'sorted' THEN 'SELECT array_agg(id)
			FROM (SELECT id FROM %s WHERE %s ORDER BY c DESC, id LIMIT 20 OFFSET 5) page'
		WHEN 'narrowed' THEN 'SELECT (count(*), sum(hashtext((id, a, aisle)::text)))::text
			FROM %s JOIN shelves USING (a) WHERE aisle = 3 AND %s'
		WHEN 'star' THEN 'SELECT sum(hashtext(g::text)) FROM (SELECT aisle, colour, count(*), sum(c)
			FROM %s JOIN shelves USING (a) LEFT JOIN labels USING (b) WHERE aisle < 7 AND %s GROUP BY 1, 2) g'
		ELSE 'SELECT (count(*), sum(hashtid(ctid)))::text FROM %s WHERE %s' END, tab, filter)
$$;

-- Being stable, this and the next two use the snapshot of the statement that calls them.
CREATE FUNCTION answer(way text, query text) RETURNS text LANGUAGE plpgsql STABLE
SET enable_seqscan = on SET enable_bitmapscan = on SET enable_indexscan = on
SET enable_nestloop = on SET enable_mergejoin = on SET enable_hashjoin = on
SET ewah.enable_aggregate = on AS $$
DECLARE
	result text;
BEGIN
	EXECUTE forced(way, query) INTO result;
	RETURN result;
END
$$;

-- Lists the ways of reading the index that disagree with the table.
CREATE FUNCTION differences(tab regclass, filter text, ways text[] DEFAULT '{bitmap,plain,count,groups}')
RETURNS text LANGUAGE sql STABLE AS $$
	SELECT string_agg(format('%s gives %s and not %s for %s', way, got, expected, filter), '; ')
	FROM unnest(ways) way, question(way, tab, filter) query,
		answer(way, query) got, answer('heap', query) expected
	WHERE got IS DISTINCT FROM expected
$$;

CREATE FUNCTION differences(tab regclass) RETURNS text LANGUAGE sql STABLE AS $$
	SELECT string_agg(differences(tab, filter), '; ')
	FROM unnest(ARRAY['a IS NOT NULL', 'a IN (3, 100) AND b <> ''v1''', 'b IS NULL AND c < 500'])
		filter
$$;
