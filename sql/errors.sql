-- What CREATE INDEX refuses, and with which SQLSTATE.

CREATE TYPE shape AS (corner point);
CREATE TABLE refused (a int, b int, p point, j json, points point[], s shape);
\pset format unaligned
\pset tuples_only on
SELECT errors_of($$
	CREATE UNIQUE INDEX ON refused USING ewah (a)
	CREATE INDEX ON refused USING ewah (a) INCLUDE ((b + 1))
	CREATE INDEX ON refused USING ewah (a DESC)
	CREATE INDEX ON refused USING ewah (a NULLS FIRST)
	ALTER TABLE refused ADD EXCLUDE USING ewah (a WITH =)
$$);
SELECT errors_of($$
	CREATE INDEX ON refused USING ewah (p)
	CREATE INDEX ON refused USING ewah (a, j)
	CREATE INDEX ON refused USING ewah (points)
	CREATE INDEX ON refused USING ewah (s)
	CREATE INDEX ON refused USING ewah (a text_ops)
	CREATE INDEX ON refused USING ewah (a int4_ops (k = 1))
$$);
SELECT errors_of(format('CREATE INDEX ON refused USING ewah (a%s)', repeat(', a', 32)));
SELECT errors_of(format('CREATE INDEX ON refused USING ewah (a) WITH (%s)', parameter))
FROM unnest(ARRAY['k = 0', 'k = 5', 'k = 1.5', 'row_order = random', 'column_order = best',
	'segment_rows = 31', 'segment_rows = 4194305', 'pending_limit = 7', 'fillfactor = 50',
	'k = 1, k = 2']) parameter;

-- A wrong value is refused with the valid ones.
CREATE INDEX ON refused USING ewah (a) WITH (k = 5);
CREATE INDEX ON refused USING ewah (a) WITH (row_order = random);
CREATE INDEX ON refused USING ewah (a) WITH (column_order = best);

CREATE ROLE regress_ewah_user;
SELECT errors_of($$
	SET ewah.simd = avx
	SET ewah.enable_count = sometimes
	SET ROLE regress_ewah_user; SET ewah.simd = off; SET ewah.enable_count = off
$$);
DROP ROLE regress_ewah_user;

-- An error halfway through a build or an insert leaves the index sound.
INSERT INTO refused (a) SELECT generate_series(1, 2000);
SELECT errors_of('CREATE INDEX ON refused USING ewah ((1 / (a - 1500))) WITH (segment_rows = 100)');
CREATE INDEX refused_ewah ON refused USING ewah ((100 / a)) WITH (pending_limit = 8);
SELECT errors_of('INSERT INTO refused (a) SELECT generate_series(-3000, 0)');
SELECT check_filter('refused', '100 / a <= 0'), ewah_verify('refused_ewah', true);
DROP TABLE refused;
DROP TYPE shape;
