-- Every k with every row order, over several segments, pending rows and dead rows.

CREATE TEMP VIEW settings AS
SELECT format('sample_%s_%s', k, row_order) AS name,
	format('k = %s, row_order = %s, column_order = %s', k, row_order,
		('{auto,declared,density}'::text[])[1 + (i + j) % 3]) AS parameters
FROM unnest('{auto,1,2,3,4}'::text[]) WITH ORDINALITY ks (k, i),
	unnest('{auto,none,alpha_lex,gray_lex,gray_frequency,frequent_component,gray_code}'::text[])
		WITH ORDINALITY orders (row_order, j);
\set ECHO none
SELECT format('CALL make_sample(%L, %L)', name, parameters) FROM settings \gexec
\set ECHO all
SELECT segments, indexed_rows, pending_rows, count(*) AS indexes
FROM settings, ewah_index_info(name || '_ewah') GROUP BY 1, 2, 3;
SELECT check_sample(name), count(*) AS indexes FROM settings GROUP BY 1;

-- k is lowered for small columns, and N is the smallest that has a code for each value.
SELECT column_name, array_agg(k ORDER BY asked) AS k, array_agg(bitmaps ORDER BY asked) AS bitmaps
FROM generate_series(1, 4) asked, ewah_column_info(format('sample_%s_gray_lex_ewah', asked))
WHERE segment = 1 GROUP BY 1 ORDER BY 1;

-- Deleted rows' addresses go to rows with other values.
\set ECHO none
SELECT format('DELETE FROM %I WHERE id %% 11 = 0 OR word = ''w7''', name), format('VACUUM %I', name),
	format('INSERT INTO %I SELECT * FROM sample_rows(4001, 4300)', name)
FROM settings \gexec
\set ECHO all
SELECT verify_sample(name), count(*) AS indexes FROM settings GROUP BY 1;
\set ECHO none
SELECT format('DROP TABLE %I', name) FROM settings \gexec
\set ECHO all

-- The limits on k, at their edges.
CREATE TABLE edges AS
SELECT id % 4 AS a, id % 5 AS b, id % 20 AS c, id % 21 AS d, id % 84 AS e, id % 85 AS f
FROM generate_series(1, 1000) id;
CREATE INDEX edges_ewah ON edges USING ewah (a, b, c, d, e, f)
WITH (k = 4, row_order = gray_lex, column_order = declared);
SELECT column_name, sort_position, distinct_values, k, bitmaps FROM ewah_column_info('edges_ewah');

-- The density order puts first the column whose density is nearest to 1 / (4w).
ALTER INDEX edges_ewah SET (k = 1, column_order = density);
REINDEX INDEX edges_ewah;
SELECT column_name, sort_position,
	rank() OVER (ORDER BY least(1.0 / distinct_values, (1 - 1.0 / distinct_values) / 127) DESC)
FROM ewah_column_info('edges_ewah');
DROP TABLE edges;
