-- Columns whose values the operator class cannot order faithfully are refused.

\pset format unaligned
\pset tuples_only on

-- A record that gains a field without an order takes no more rows, so VACUUM keeps working.
CREATE TYPE pair AS (x int, y text);
CREATE TABLE pairs (p pair);
CREATE INDEX pairs_ewah ON pairs USING ewah (p);
ALTER TYPE pair ADD ATTRIBUTE j json;
SELECT errors_of($$INSERT INTO pairs VALUES ('(1,a,1)'), ('(1,a,2)')$$);
VACUUM pairs;
DROP TABLE pairs;
ALTER TYPE pair DROP ATTRIBUTE j;

-- A field that the heap compresses after the index has seen it is still the same value.
CREATE TABLE parts (x int, y text);
CREATE INDEX parts_ewah ON parts USING ewah ((ROW(x, y)::pair));
INSERT INTO parts SELECT i, repeat('x', 5000) FROM generate_series(1, 3) i;
SELECT ewah_verify('parts_ewah', true);
SELECT check_filter('parts', $$ROW(x, y)::pair = opaque(ROW(2, repeat('x', 5000))::pair)$$);
DROP TABLE parts;
DROP TYPE pair;
