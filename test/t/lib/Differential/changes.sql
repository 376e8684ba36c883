-- What happens to the subject between rounds of queries.

CREATE FUNCTION random_write() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	s subject := (SELECT subject FROM subject);
	rows text := CASE WHEN chance(0.7) THEN format('draw(id, %s, 100) < %s', below(1000), pick('{1,2,10,30,80}'))
		ELSE format('id - %s BETWEEN 0 AND %s', below(s.next_id), below(s.batch)) END;
BEGIN
	RETURN CASE below(5)
		WHEN 0 THEN 'DELETE FROM t WHERE ' || rows
		WHEN 1 THEN 'UPDATE t SET unindexed = unindexed + 1 WHERE ' || rows
		WHEN 2 THEN format('UPDATE t SET (%s) = (SELECT %s FROM (SELECT t.id + %s AS id) moved) WHERE %s',
			s.columns, s.row_sql, below(1000), rows)
		ELSE insert_sql(1 + below(s.batch / 2 + 40)) END;
END $$;

-- The statements of one step in a table's life.
CREATE FUNCTION random_changes() RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	index regclass := pick(ARRAY(SELECT i.index::text FROM subject_indexes i));
	heap regclass := (SELECT indrelid FROM pg_index WHERE indexrelid = index);
BEGIN
	RETURN NEXT random_write();
	IF chance(0.2) THEN
		RETURN QUERY VALUES ('BEGIN'), (random_write()), ('ROLLBACK');
	END IF;
	IF chance(0.2) THEN
		RETURN NEXT format('ALTER INDEX %s SET (%s)', index, random_parameters());
	END IF;
	IF chance(0.2) THEN
		RETURN NEXT 'UPDATE d_k SET n = 6 - n WHERE key % 3 = ' || below(3);
	END IF;
	RETURN NEXT pick(ARRAY['VACUUM t', 'VACUUM (INDEX_CLEANUP on) t', 'VACUUM (INDEX_CLEANUP on, ANALYZE) t, d_k',
		'VACUUM (INDEX_CLEANUP off) t', format('DO $do$BEGIN PERFORM ewah_compact(%L); END$do$', index),
		format('REINDEX INDEX %s', index),
		(SELECT format('CLUSTER %s USING %s', heap, index) FROM subject WHERE predicate IS NULL), NULL]);
	RETURN NEXT format('SET work_mem = %L', pick('{64kB,4MB}'));
	RETURN NEXT format('SET ewah.simd = %s', pick('{auto,auto,off}'));
	RETURN NEXT format('SET timezone = %L', pick('{UTC,America/New_York}'));
	RETURN NEXT format('SET enable_hashagg = %s', pick('{on,on,off}'));
	RETURN NEXT format('SET enable_partitionwise_aggregate = %s', pick('{on,off}'));
END $$;
