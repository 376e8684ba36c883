-- Storage parameters apply to segments written later, and stored ones stay readable.

CALL make_sample('sample', 'k = 1, row_order = none', 'TEMP');
CREATE TEMP VIEW segments AS
SELECT k, sort_position, count(*) AS segments FROM ewah_column_info('sample_ewah')
WHERE column_name = 'item' GROUP BY 1, 2 ORDER BY 1, 2;
ALTER INDEX sample_ewah SET (k = 3, row_order = gray_frequency, column_order = declared);
TABLE segments;
SELECT check_sample('sample');
INSERT INTO sample SELECT * FROM sample_rows(3101, 3900);
VACUUM sample;
TABLE segments;
SELECT check_sample('sample');

-- Segments of different kinds merge into one.
ALTER INDEX sample_ewah SET (k = 2, row_order = gray_code);
ALTER INDEX sample_ewah RESET (segment_rows);
SELECT ewah_compact('sample_ewah');
TABLE segments;
SELECT check_sample('sample');
SELECT pg_get_indexdef('sample_ewah'::regclass);

-- A smaller pending list seals sooner.
INSERT INTO sample SELECT * FROM sample_rows(3901, 4900);
SELECT pending_rows FROM ewah_index_info('sample_ewah');
VACUUM sample;
ALTER INDEX sample_ewah SET (pending_limit = 8);
INSERT INTO sample SELECT * FROM sample_rows(4901, 5900);
SELECT pending_rows < 500 AS sealed, indexed_rows + pending_rows AS rows FROM ewah_index_info('sample_ewah');
ALTER INDEX sample_ewah RESET (k, row_order, column_order, pending_limit);
SELECT verify_sample('sample');
SELECT errors_of('ALTER INDEX sample_ewah SET (k = 9)');

-- Changes of the table.
DROP VIEW segments;
ALTER TABLE sample RENAME item TO article;
SELECT DISTINCT column_name FROM ewah_column_info('sample_ewah') ORDER BY 1;
ALTER TABLE sample RENAME article TO item;
ALTER TABLE sample DROP id, ALTER item TYPE numeric, ALTER word TYPE varchar;
SELECT verify_sample('sample');
