-- Asks each question through the index and without it, and compares the answers.

-- A way to answer: its share of the questions, the settings that are off for it, what its plan must show,
-- and how many questions may get another plan for each that gets this one.
CREATE TABLE ways (name text, share int, disabled text[], sign text, most_missed float8 DEFAULT 0.2);
INSERT INTO ways VALUES
	('heap', 0, '{enable_bitmapscan,enable_indexscan,ewah.enable_count,ewah.enable_aggregate}', NULL),
	('bitmap', 2, '{enable_seqscan,enable_indexscan,ewah.enable_count,ewah.enable_aggregate}', 'Bitmap Index Scan'),
	('plain', 1, '{enable_seqscan,enable_bitmapscan,ewah.enable_scan,ewah.enable_count,ewah.enable_aggregate}', '"Index Scan'),
	('scan', 2, '{enable_seqscan,enable_bitmapscan,ewah.enable_count,ewah.enable_aggregate}', 'EwahScan'),
	('covered', 1, '{enable_seqscan,enable_bitmapscan}', 'EwahScan'),
	('page', 3, '{enable_seqscan,enable_bitmapscan,enable_sort}', 'EwahScan'),
	('count', 3, '{enable_seqscan,enable_bitmapscan,enable_indexscan}', 'EwahCount'),
	('aggregate', 8, '{enable_seqscan,enable_bitmapscan,enable_indexscan}', 'EwahCount|EwahAggregate'),
	('star', 4, '{enable_seqscan,enable_bitmapscan,enable_indexscan,enable_hashjoin,enable_mergejoin,enable_nestloop}',
		'EwahCount|EwahAggregate'),
	('outer', 2, '{enable_seqscan,enable_bitmapscan,enable_indexscan}', 'EwahCount|EwahAggregate'),
	('join', 1, '{enable_seqscan,enable_bitmapscan}', 'EwahScan');

-- No setting keeps the server's own index scans from competing with EwahScan, and on tiny tables they often win.
UPDATE ways SET most_missed = 0.5 WHERE sign = 'EwahScan';

-- The planner sees that some joins are empty, and reads no table for them.
UPDATE ways SET most_missed = 0.35 WHERE name = 'star';

-- Some of these are declined, and where groups are as many as rows the ordinary plan is cheaper.
UPDATE ways SET most_missed = 0.7 WHERE name = 'outer';

CREATE TABLE tally (way text, used int8, missed int8, matched int8, failed int8, parallel int8, generic int8);
CREATE TABLE faults (report text);

-- The rows of an answer, or the SQLSTATE and message of its error.
CREATE TYPE answer AS (rows text[], state text, message text, plan text);

CREATE FUNCTION set_all(names text[], value text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	name text;
BEGIN
	FOREACH name IN ARRAY names LOOP
		value := set_config(name, value, true);
	END LOOP;
	RETURN value;
END $$;

-- Prepares a query as "asked", and returns the statement that runs it. Its marked literals may become parameters.
CREATE FUNCTION prepare_query(sql text, generic bool) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	literals text[] := '{}';
	types text;
	literal text;
BEGIN
	WHILE generic AND cardinality(literals) < 6 AND strpos(sql, '`') > 0 LOOP
		literal := split_part(sql, '`', 2);
		literals := literals || literal;
		sql := replace(sql, '`' || literal || '`', '$' || cardinality(literals));
	END LOOP;
	IF literals <> '{}' THEN
		EXECUTE format('SELECT concat_ws('','', format_type(pg_typeof(%s), -1))',
			array_to_string(literals, '), -1), format_type(pg_typeof(')) INTO types;
	END IF;
	EXECUTE format('PREPARE asked %s AS SELECT ARRAY(%s)', '(' || types || ')', replace(sql, '`', ''));
	RETURN concat('EXECUTE asked', '(' || nullif(array_to_string(literals, ', '), '') || ')');
END $$;

-- The settings end with the block, which always ends in an error.
CREATE FUNCTION answer_to(sql text, disabled text[], generic bool, parallel bool, explained bool) RETURNS answer
LANGUAGE plpgsql AS $$
DECLARE
	statement text := prepare_query(sql, generic);
	a answer;
	ignored text;
BEGIN
	BEGIN
		ignored := set_all(disabled, 'off');
		IF parallel THEN
			ignored := set_all('{parallel_setup_cost,parallel_tuple_cost,min_parallel_table_scan_size,min_parallel_index_scan_size}', '0')
				|| set_config('max_parallel_workers_per_gather', '2', true);
		END IF;
		IF explained THEN
			EXECUTE 'EXPLAIN (COSTS OFF, FORMAT YAML) ' || statement INTO a.plan;
		END IF;
		EXECUTE statement INTO a.rows;
		RAISE SQLSTATE 'DONE0';
	EXCEPTION
		WHEN SQLSTATE 'DONE0' THEN NULL;
		WHEN OTHERS THEN a.state := SQLSTATE; a.message := SQLERRM;
	END;
	DEALLOCATE asked;
	RETURN a;
END $$;

CREATE FUNCTION sorted(rows text[]) RETURNS text[] LANGUAGE plpgsql AS $$
BEGIN
	RETURN ARRAY(SELECT r FROM unnest(rows) r ORDER BY r COLLATE "C");
END $$;

-- Of several errors that a query can raise, the order of the rows decides which comes first.
CREATE FUNCTION agree(q question, expected answer, got answer) RETURNS bool LANGUAGE plpgsql AS $$
BEGIN
	IF expected.state IS NULL THEN
		RETURN got.state IS NULL AND (got.rows = expected.rows OR NOT q.ordered AND sorted(got.rows) = sorted(expected.rows));
	ELSIF expected.state NOT LIKE '22%' THEN
		RETURN false;
	ELSIF got.state IS NULL THEN
		RETURN q.filter_can_fail IS TRUE;
	END IF;
	RETURN got.state = expected.state OR strpos(q.sql, '/*' || got.state) > 0;
END $$;

-- The error of an answer, or the first rows that another lacks.
CREATE FUNCTION excerpt(a answer, other answer) RETURNS text LANGUAGE sql
RETURN coalesce(a.state || ' ' || a.message, cardinality(a.rows) || ' rows, ' || left(coalesce(
	nullif(sorted(ARRAY(SELECT unnest(a.rows) EXCEPT ALL SELECT unnest(other.rows))), '{}'), a.rows)::text, 400));

CREATE FUNCTION current_topic() RETURNS topic LANGUAGE sql
RETURN (SELECT (source, predicate,
	ARRAY(SELECT field FROM fields WHERE (field).role = 'key' ORDER BY place),
	ARRAY(SELECT field FROM fields WHERE (field).role <> 'outside' ORDER BY place),
	ARRAY(SELECT field FROM fields ORDER BY place),
	ARRAY(SELECT d FROM dimensions d ORDER BY alias))::topic FROM subject);

-- Asks one question. The result is a line of the tally, or else the report of a fault.
CREATE FUNCTION ask_one(about topic, way ways, heap ways, OUT outcome tally, OUT fault text) LANGUAGE plpgsql AS $$
DECLARE
	q question := random_question(about, way.name);
	generic bool := chance(0.15) AND strpos(q.sql, '`') > 0;
	parallel bool := chance(0.01);
	expected answer := answer_to(q.sql, heap.disabled, generic, false, chance(0.02));
	got answer := answer_to(q.sql, way.disabled, generic, parallel, true);
	used bool := coalesce(got.plan ~ way.sign, false);
BEGIN
	IF expected.plan ~ 'Provider: "Ewah|Bitmap Index Scan' THEN
		fault := format('the oracle uses the index for %s', q.sql);
	ELSIF NOT agree(q, expected, got) THEN
		fault := format(E'%s%s%s, as %s: %s\n  gives %s\n  for   %s', way.name, maybe(generic::int, ', generic'),
			maybe(parallel::int, ', parallel'), current_user, replace(q.sql, '`', ''), excerpt(got, expected), excerpt(expected, got));
	END IF;
	outcome := (way.name, used::int, (NOT used)::int, (used AND got.rows <> '{}')::int, (used AND got.state IS NOT NULL)::int,
		(used AND strpos(got.plan, 'Gather') > 0)::int, (used AND generic)::int);
END $$;

-- Asks random questions until so many have gone through the index, or until the first fault.
-- A question that the planner answers in another way is compared too, but does not count.
CREATE PROCEDURE ask(wanted int) LANGUAGE plpgsql SET plan_cache_mode = force_generic_plan AS $$
DECLARE
	about topic := current_topic();
	heap ways := (SELECT w FROM ways w WHERE name = 'heap');
	choices ways[] := ARRAY(SELECT w FROM ways w, generate_series(1, share)
		WHERE about.dimensions <> '{}' OR name NOT IN ('star', 'outer', 'join') ORDER BY name);
	outcomes tally[];
	result record;
	used int := 0;
BEGIN
	IF (SELECT secured FROM subject) AND chance(0.7) THEN
		PERFORM set_config('test.tenant', below(3)::text, true), set_config('role', 'pg_read_all_data', true);
	END IF;
	FOR attempt IN 1..100 + 2 * wanted LOOP
		result := ask_one(about, choices[1 + below(cardinality(choices))], heap);
		outcomes := outcomes || result.outcome;
		used := used + (result.outcome).used;
		EXIT WHEN used = wanted OR result.fault IS NOT NULL;
	END LOOP;
	RESET ROLE;
	INSERT INTO faults SELECT concat_ws(E'\n  ', result.fault, string_agg(pg_get_indexdef(index), E'\n  '))
	FROM subject_indexes HAVING result.fault IS NOT NULL;
	INSERT INTO tally SELECT way, sum(o.used), sum(missed), sum(matched), sum(failed), sum(parallel), sum(generic)
	FROM unnest(outcomes) o GROUP BY way;
	PERFORM ewah_verify(index, true) FROM subject_indexes;
END $$;
