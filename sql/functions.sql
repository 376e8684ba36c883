-- ewah_index_info, ewah_column_info, ewah_value_info, ewah_verify and ewah_compact.

CALL make_sample('counted', 'k = 2, row_order = gray_lex, column_order = declared', 'TEMP');
CREATE TEMP VIEW info AS
SELECT format_version, segments, indexed_rows, pending_rows, dead_rows,
	least(bitmap_bytes, row_map_bytes, dictionary_bytes) > 0 AND
	bitmap_bytes + row_map_bytes + dictionary_bytes + free_bytes < pg_relation_size('counted_ewah') AS sizes_fit
FROM ewah_index_info('counted_ewah');
TABLE info;
SELECT * FROM ewah_column_info('counted_ewah') WHERE segment = 2;
SELECT count(DISTINCT tier) AS tier, count(DISTINCT code) AS code, count(DISTINCT item) AS item
FROM counted WHERE id BETWEEN 1001 AND 2000;
DELETE FROM counted WHERE id <= 30;
VACUUM (INDEX_CLEANUP on) counted;
SELECT indexed_rows, pending_rows, dead_rows FROM info;
INSERT INTO counted SELECT * FROM sample_rows(1, 10);
ALTER INDEX counted_ewah RESET (segment_rows);
SELECT ewah_compact('counted_ewah');
TABLE info;
SELECT free_bytes > 0 AS freed FROM ewah_index_info('counted_ewah');
SELECT check_sample('counted'), ewah_verify('counted_ewah'), ewah_verify('counted_ewah', true);
SELECT ewah_index_info(NULL) IS NULL AS info, ewah_verify(NULL) IS NULL AS verify,
	ewah_compact(NULL) IS NULL AS compact, (SELECT count(*) FROM ewah_column_info(NULL)) AS columns;

-- Each function on the wrong kind of relation, and for each kind of role.
CREATE TABLE guarded (a int PRIMARY KEY, b int);
INSERT INTO guarded VALUES (1, 0), (2, 1);
CREATE INDEX guarded_ewah ON guarded USING ewah (b);
CREATE TABLE parted (a int) PARTITION BY LIST (a);
CREATE INDEX parted_ewah ON parted USING ewah (a);
CREATE SEQUENCE numbers;
CREATE INDEX CONCURRENTLY invalid_ewah ON guarded USING ewah ((1 / b));
CREATE FUNCTION outcomes(argument text, first text DEFAULT '') RETURNS TABLE (functions text, outcome text)
LANGUAGE sql AS $$
	SELECT string_agg(f, ' ' ORDER BY f), outcome
	FROM unnest('{index_info,column_info,value_info,verify,compact}'::text[]) f,
		errors_of(format('%s; SELECT ewah_%s(%L)', first, f, argument)) outcome
	GROUP BY 2 ORDER BY 1
$$;
SELECT outcomes.*
FROM unnest('{guarded,guarded_pkey,info,numbers,parted,parted_ewah,invalid_ewah,0}'::text[]) name,
	outcomes(name);
SELECT * FROM outcomes('guarded_ewah', 'SET LOCAL transaction_read_only = on');

CREATE ROLE regress_ewah_user;
SELECT * FROM outcomes('guarded_ewah', 'SET ROLE regress_ewah_user');
GRANT SELECT (a), INSERT, UPDATE, DELETE ON guarded TO regress_ewah_user;
SELECT * FROM outcomes('guarded_ewah', 'SET ROLE regress_ewah_user');
GRANT SELECT ON guarded TO regress_ewah_user;
SELECT * FROM outcomes('guarded_ewah', 'SET ROLE regress_ewah_user');
ALTER TABLE guarded OWNER TO regress_ewah_user;
SELECT * FROM outcomes('guarded_ewah', 'SET ROLE regress_ewah_user');

-- Index expressions run as the table's owner, and an index that disagrees with its table is found.
CREATE FUNCTION shifted(b int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN b; END';
CREATE INDEX shifted_ewah ON guarded USING ewah (shifted(b));
CREATE OR REPLACE FUNCTION shifted(b int) RETURNS int LANGUAGE plpgsql IMMUTABLE
AS $$BEGIN RAISE 'running as %', current_user; END$$;
SELECT errors_of($$SELECT ewah_verify('shifted_ewah', true)$$);
CREATE OR REPLACE FUNCTION shifted(b int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN b * 2; END';
SELECT errors_of($$
	SELECT ewah_verify('shifted_ewah')
	SELECT ewah_verify('shifted_ewah', true)
$$);
DROP TABLE guarded, parted;
DROP SEQUENCE numbers;
DROP FUNCTION outcomes, shifted;
DROP ROLE regress_ewah_user;
