-- The table that format_1.index.gz indexes, and the history of that index. Its rows must stay
-- just as they are, and where they are. The variable "kind" is UNLOGGED or empty.

CREATE FUNCTION pinned_rows(first int, last int)
RETURNS TABLE (id int, flag bool, tier int2, code int8, price numeric, word text, token uuid)
LANGUAGE sql AS $$
	SELECT id, nullif(r % 5, 0) > 2, (r / 5 % 6)::int2, r / 30 % 17 * (r / 510 % 23) * 4294967311,
		round(r / 7 % 30, id % 2), repeat('w', 1 + (r / 11 % 3)::int) || nullif(id / 9 % 90, 0),
		md5((r / 13 % 40)::text)::uuid
	FROM generate_series(first, last) id, LATERAL (SELECT id::int8 * id * 7919 % 1000003 AS r) random
$$;

CREATE :kind TABLE pinned (id int, flag bool, tier int2, code int8, price numeric, word text COLLATE "C", token uuid)
WITH (autovacuum_enabled = off);
INSERT INTO pinned SELECT * FROM pinned_rows(1, 12000);

-- The second segment starts with the last two rows of a block, which are its head.
CREATE INDEX pinned_ewah ON pinned USING ewah (flag, tier, code, price, word, token)
WITH (k = 2, row_order = gray_frequency, column_order = declared, segment_rows = 6027);

-- Later rows go to new pages, whatever the server knows of free space.
ALTER TABLE pinned SET (fillfactor = 10);
ALTER INDEX pinned_ewah SET (k = 4, row_order = alpha_lex, segment_rows = 1000);
INSERT INTO pinned SELECT * FROM pinned_rows(12001, 13000);
VACUUM pinned;
ALTER INDEX pinned_ewah SET (k = 3, row_order = gray_lex);
INSERT INTO pinned SELECT * FROM pinned_rows(13001, 14000);
VACUUM pinned;
ALTER INDEX pinned_ewah SET (k = 1, row_order = none);
INSERT INTO pinned SELECT * FROM pinned_rows(14001, 15000);
DELETE FROM pinned WHERE id % 41 = 0;
VACUUM (INDEX_CLEANUP on) pinned;
INSERT INTO pinned SELECT * FROM pinned_rows(15001, 15200);
