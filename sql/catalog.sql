-- What the server's catalogs and statistics say about the index.

CALL make_sample('sample');
SELECT property,
	pg_indexam_has_property((SELECT oid FROM pg_am WHERE amname = 'ewah'), property) AS method,
	pg_index_has_property('sample_ewah', property) AS index,
	pg_index_column_has_property('sample_ewah', 2, property) AS column
FROM unnest('{can_order,can_unique,can_multi_col,can_exclude,can_include,clusterable,index_scan,bitmap_scan,
	backward_scan,asc,desc,nulls_first,nulls_last,orderable,distance_orderable,returnable,search_array,
	search_nulls}'::text[]) property;
SELECT phase, pg_indexam_progress_phasename(oid, phase)
FROM pg_am, generate_series(1, 5) phase WHERE amname = 'ewah';

-- Each kind of scan is counted once, and the planner's look at the index is not.
SELECT way, goes(way, plan)
FROM unnest('{bitmap,plain,count}'::text[]) way, run(way, 'SELECT count(*) FROM sample WHERE shelf = 1');
SELECT pg_stat_force_next_flush();
SELECT idx_scan, idx_tup_read / rows AS reads, idx_tup_fetch / rows AS fetches
FROM pg_stat_user_indexes, (SELECT count(*) AS rows FROM sample WHERE shelf + 0 * id = 1) matching
WHERE indexrelname = 'sample_ewah';

-- A build and VACUUM keep the index's row count.
CREATE TEMP TABLE counted AS SELECT * FROM sample_rows(1, 1000);
CREATE INDEX counted_ewah ON counted USING ewah (shelf) WHERE id <= 400;
SELECT reltuples FROM pg_class WHERE relname = 'counted_ewah';
DELETE FROM counted WHERE id <= 100;
VACUUM counted;
SELECT reltuples, relpages = pg_relation_size(oid) / current_setting('block_size')::int AS pages_right
FROM pg_class WHERE relname = 'counted_ewah';
DROP TABLE sample;
