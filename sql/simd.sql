-- The scalar kernels write the same index and give the same answers as the vector ones.

-- In heap order the bitmaps are long stretches of literals.
CREATE TABLE sample AS SELECT * FROM sample_rows(1, 20011);
SET ewah.simd = off;
CREATE INDEX scalar ON sample USING ewah (flag, tier, shelf, code, word, item) WITH (k = 2, row_order = none);
VACUUM sample;
SELECT check_sample('sample');
SET ewah.simd = auto;
SELECT check_sample('sample');
CREATE INDEX vector ON sample USING ewah (flag, tier, shelf, code, word, item) WITH (k = 2, row_order = none);
SELECT * FROM ewah_column_info('scalar') EXCEPT SELECT * FROM ewah_column_info('vector');
DROP TABLE sample;
