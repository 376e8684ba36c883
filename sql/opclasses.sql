-- The operator classes, amvalidate, and ewah_create_opclass.

CREATE TEMP VIEW members AS
SELECT amname, opfname, amoplefttype, amoprighttype, amopstrategy, amopopr
FROM pg_amop JOIN pg_opfamily f ON f.oid = amopfamily JOIN pg_am am ON am.oid = opfmethod;
CREATE TEMP VIEW classes AS
SELECT c.oid, amname, opcname, opcintype, opcdefault FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod;

-- Every class and operator of B-tree has its twin, and every class is valid.
SELECT opcname, opcintype, opcdefault FROM classes WHERE amname = 'btree'
EXCEPT SELECT opcname, opcintype, opcdefault FROM classes WHERE amname = 'ewah';
SELECT opfname, amopstrategy, amopopr FROM members WHERE amname = 'btree'
EXCEPT SELECT opfname, amopstrategy, amopopr FROM members WHERE amname = 'ewah';
SELECT count(*) > 40 AS many, bool_and(amvalidate(oid)) AS valid FROM classes WHERE amname = 'ewah';

-- The classes that are not a type's default.
CREATE TYPE pair AS (n numeric);
CREATE TABLE others AS
SELECT 'w' || id % 30 AS t, ('w' || id % 30)::char(5) AS c, ROW(round(1, id % 2))::pair AS p
FROM generate_series(1, 300) id;
CREATE INDEX ON others USING ewah (t text_pattern_ops, c bpchar_pattern_ops, p record_image_ops);
SELECT * FROM check_filters('others', $$
	t ~>=~ 'w2' AND t ~<~ 'w3'
	t = 'w2'
	c ~<=~ 'w1'
	p *= ROW(1.0)::pair
	p *<> ROW(1.0)::pair
$$);
SELECT check_query('SELECT count(*) FROM others GROUP BY p');
DROP TABLE others;
DROP TYPE pair;

-- Broken classes.
BEGIN;
CREATE OPERATOR CLASS lacks_function FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>;
CREATE OPERATOR CLASS lacks_operators FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 btint4cmp(int4, int4);
CREATE OPERATOR CLASS wrong_signatures FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
	FUNCTION 1 int4eq(int4, int4), FUNCTION 2 (int4, int4) int4abs(int4);
CREATE OPERATOR CLASS wrong_negator FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 6 >,
	FUNCTION 1 btint4cmp(int4, int4);
CREATE OPERATOR CLASS half_cross_type FOR TYPE int4 USING ewah AS
	OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
	FUNCTION 1 btint4cmp(int4, int4), OPERATOR 3 = (int4, int8);
SELECT opcname, amvalidate(oid)
FROM (SELECT * FROM classes WHERE opcname !~ '_ops$' ORDER BY opcname) broken;

-- Using one is an error, not a crash.
CREATE TABLE numbers AS SELECT generate_series(1, 10) AS a;
SELECT errors_of($$
	CREATE INDEX bad ON numbers USING ewah (a lacks_function)
	CREATE INDEX bad ON numbers USING ewah (a half_cross_type); SELECT check_filter('numbers', 'a = 1::int8')
$$);
ROLLBACK;

-- A type from another extension.
CREATE EXTENSION citext;
CREATE DOMAIN tag AS citext;
CREATE TABLE tags AS
SELECT t::citext AS name, t::tag AS tag, ARRAY[t::citext] AS list
FROM generate_series(1, 20), unnest('{red,Red,RED,blue,Blue,green,NULL}'::text[]) t;
SELECT ewah_create_opclass('tag');
SELECT ewah_create_opclass('citext');
SELECT opcname, opcdefault, amvalidate(oid) FROM classes WHERE amname = 'ewah' AND opcname ~ 'citext';
CREATE INDEX tags_ewah ON tags USING ewah (name, tag, list) WITH (segment_rows = 50);
INSERT INTO tags VALUES ('rEd', 'BLUE', '{GREEN}');
SELECT * FROM check_filters('tags', $$
	name = 'RED'
	name <> 'BLUE'
	name < 'Green'
	name IN ('red', 'RED', 'Green')
	tag = 'blue'
	list = '{Green}'
$$);
SELECT check_query('SELECT lower(name), count(*), count(DISTINCT tag) FROM tags GROUP BY name');
SELECT ewah_verify('tags_ewah', true);

CREATE ROLE regress_ewah_user;
\pset format unaligned
\pset tuples_only on
SELECT errors_of($$
	SELECT ewah_create_opclass('int4')
	SELECT ewah_create_opclass('point')
	SELECT ewah_create_opclass('json[]')
	SELECT ewah_create_opclass('anyelement')
	SELECT ewah_create_opclass(0)
	SET ROLE regress_ewah_user; SELECT ewah_create_opclass('citext')
	SET ROLE regress_ewah_user; SELECT ewah_mirror_opclass(1)
$$);
DROP ROLE regress_ewah_user;
DROP TABLE tags;
DROP DOMAIN tag;
DROP OPERATOR FAMILY citext_ops USING ewah;
DROP EXTENSION citext;
