-- What "auto" promises, whatever it chooses.

CREATE FUNCTION pg_temp.build(source text, columns text, parameters text DEFAULT 'k = auto',
	OUT bytes int8, OUT layout text, OUT sorted bool) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE INDEX trial ON %I USING ewah (%s) WITH (%s)', source, columns, parameters);
	SELECT bitmap_bytes + row_map_bytes INTO bytes FROM ewah_index_info(to_regclass('trial'));
	SELECT string_agg(c::text, ' '), count(sort_position) > 0 INTO layout, sorted
	FROM ewah_column_info(to_regclass('trial')) c;
	DROP INDEX trial;
END $$;
CREATE TEMP TABLE scattered AS SELECT * FROM sample_rows(1, 40000);
\set columns '''item, word, code, shelf, tier, flag'''

-- The choice is deterministic: it depends on neither the session's random numbers nor its past.
SELECT layout FROM pg_temp.build('scattered', :columns) \gset
SELECT setseed(0.25);
CREATE TEMP TABLE copied AS TABLE scattered;
SELECT layout = :'layout' AS same FROM pg_temp.build('copied', :columns);

-- Segments of like rows get the same order, though several orders would do as well.
CREATE TEMP TABLE even AS
SELECT draw(id, 1, 5) AS a, draw(id, 2, 4) AS b, draw(id, 3, 5) AS c, draw(id, 4, 3) AS d
FROM generate_series(1, 400000) id;
CREATE INDEX even_ewah ON even USING ewah (a, b, c, d) WITH (segment_rows = 50000);
SELECT DISTINCT column_name, sort_position FROM ewah_column_info('even_ewah') ORDER BY 2, 1;

-- It beats the plain bitmap index, row map included.
SELECT tuned.bytes < plain.bytes AS smaller
FROM pg_temp.build('scattered', :columns) tuned,
	pg_temp.build('scattered', :columns, 'k = 1, row_order = none') plain;

-- It sorts where that pays: here the columns follow one another, but not the heap.
CREATE TEMP TABLE linked AS
SELECT code AS a, code / 2 AS b, code * 7 % 50 AS c, code % 30 AS d, code % 41 AS e FROM scattered;
SELECT sorted FROM pg_temp.build('linked', 'a, b, c, d, e');

-- It keeps heap order where sorting would only add a row map.
CREATE TEMP TABLE timed AS
SELECT draw(id / 200, 1, 50) AS a, draw(id / 300, 2, 50) AS b, draw(id / 170, 3, 9) AS c FROM scattered;
SELECT tuned.bytes <= unsorted.bytes * 1.05 AS no_larger
FROM pg_temp.build('timed', 'a, b, c') tuned, pg_temp.build('timed', 'a, b, c', 'row_order = none') unsorted;

-- Each segment has its own k: a column that has few values in one has many in the next.
CREATE TEMP TABLE growing AS
SELECT CASE WHEN id <= 20000 THEN id % 3 ELSE draw(id, 1, 9000) END AS a, code, word FROM scattered;
SELECT tuned.bytes < plain.bytes AS smaller
FROM pg_temp.build('growing', 'a, code, word', 'segment_rows = 20000, row_order = none') tuned,
	pg_temp.build('growing', 'a, code, word', 'segment_rows = 20000, row_order = none, k = 1') plain;

-- For each k, the column order is within 3% of the best of all.
CREATE TEMP TABLE three AS SELECT shelf, word, item FROM scattered;
SELECT k, (pg_temp.build('three', 'item, shelf, word', parameters)).bytes <= 1.03 * (
		SELECT min(bytes)
		FROM unnest(names) a, unnest(names) b, unnest(names) c,
			pg_temp.build('three', concat_ws(', ', a, b, c), parameters || ', column_order = declared')
		WHERE a <> b AND b <> c AND a <> c) AS near_best
FROM generate_series(1, 4) k, format('row_order = gray_lex, k = %s', k) parameters,
	CAST('{shelf,word,item}' AS text[]) names;
