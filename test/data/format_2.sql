-- The table that format_2.index.gz indexes, and the history of that index. Its rows must stay
-- just as they are, and where they are. The variable "kind" is UNLOGGED or empty.

CREATE FUNCTION pinned_rows(first int, last int)
RETURNS TABLE (id int, flag bool, tier int2, code int8, word text, price numeric, odd numeric, wide int8,
	weight float8, seen timestamp, same int, label text, token uuid, spot point)
LANGUAGE sql AS $$
	SELECT id, nullif(r % 5, 0) > 2, (r / 5 % 6)::int2, r / 30 % 391 * 4294967311, 'w' || nullif(id / 9 % 90, 0),
		(nullif(r % 997, 0) / 100.0)::numeric(6, 2),
		CASE r % 50 WHEN 0 THEN 'NaN' WHEN 1 THEN 1e30 + id % 7 ELSE round(r % 30 - 9, id % 3) END,
		CASE WHEN id % 1000 = 0 THEN (id % 2000 / 500 - 1) * 9223372036854775807 ELSE r % 3 END,
		nullif(r % 64, 1) / 4.0::float8, timestamp '2024-01-01' + id * interval '1 min', 7,
		repeat('l', (r % 4)::int) || nullif(r % 11, 0), md5((r / 13 % 40)::text)::uuid, point(r % 3, r % 2)
	FROM generate_series(first, last) id, LATERAL (SELECT id::int8 * id * 7919 % 1000003 AS r) random
$$;

CREATE :kind TABLE pinned (id int, flag bool, tier int2, code int8, word text COLLATE "C", price numeric(6, 2),
	odd numeric, wide int8, weight float8, seen timestamp, same int, label text COLLATE "C", token uuid, spot point)
WITH (autovacuum_enabled = off);
INSERT INTO pinned SELECT * FROM pinned_rows(1, 4500);

CREATE INDEX pinned_ewah ON pinned USING ewah (flag, tier, code, word)
INCLUDE (price, odd, wide, weight, seen, same, label, token, spot)
WITH (k = 2, row_order = gray_frequency, column_order = declared);

-- Later rows go to new pages, whatever the server knows of free space. In the heap's order, each
-- block of "seen" has a base of its own.
ALTER TABLE pinned SET (fillfactor = 10);
ALTER INDEX pinned_ewah SET (k = 1, row_order = none, segment_rows = 2200, pending_limit = 4096);
INSERT INTO pinned SELECT * FROM pinned_rows(4501, 6700);
DELETE FROM pinned WHERE id % 41 = 0;
VACUUM (INDEX_CLEANUP on) pinned;
INSERT INTO pinned SELECT * FROM pinned_rows(6701, 6800);
