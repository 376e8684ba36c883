# Queries of forms that the random ones lack: volatile and set-returning functions, correlated
# subqueries, odd joins, inheritance, and errors that a filter must prevent. Each has an ewah node
# and the answer, or the error, that it has without the index.
use strict;
use warnings;

use Differential qw(start_server);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server();
$node->safe_psql('postgres', join '',
	map { slurp_file("test/t/lib/Differential/$_.sql") } qw(chance kinds tables expressions queries ask));
$node->safe_psql(
	'postgres', q{
	CREATE SEQUENCE s;
	CREATE TYPE pair AS (x int, y text);
	CREATE TABLE t (id int PRIMARY KEY, dropped int, a int, b int, v varchar(9), ch char(4), r pair, d date,
		n numeric, f float8, o oid, iv interval, tz timetz, big int8, note text);
	INSERT INTO t
	SELECT i, 0, nullif(i % 7, 6), i % 13, ('{x,X,"y ",y}'::text[])[1 + i % 4], ('{x,"x ",y}'::text[])[1 + i % 3],
		CASE WHEN i % 9 > 0 THEN (nullif(i % 3, 0), nullif(i % 2, 0))::pair END, date '2020-01-01' + i % 400,
		i % 100 / 10.0, i % 9 * 1e307 / 4, 4294967295 - i % 5 * 1000000000::int8, i % 4 * interval '1 month',
		timetz '10:00+01' + i % 3 * interval '1 hour', 9223372036854775807 - i % 3, 'n' || i
	FROM generate_series(1, 6000) i;
	ALTER TABLE t DROP dropped, ADD late int DEFAULT 5;
	CREATE INDEX ON t USING ewah (a, b, v, ch, r, d, late, (a + b)) INCLUDE (n, f, o, iv, tz, big)
	WITH (segment_rows = 2500);

	CREATE TABLE d (k int8, fl float8, nk numeric);
	INSERT INTO d SELECT i, i, i + 0.0 FROM generate_series(0, 4) i;
	INSERT INTO d VALUES (NULL, NULL, NULL), (4294967297, 0.5, 1);

	CREATE TABLE par AS SELECT i % 3 AS a, i::numeric AS n FROM generate_series(1, 2000) i;
	CREATE TABLE kid (z int) INHERITS (par);
	INSERT INTO kid SELECT i % 4, i, 1 FROM generate_series(1, 2000) i;
	CREATE INDEX ON par USING ewah (a) INCLUDE (n);
	CREATE INDEX ON kid USING ewah (a) INCLUDE (n);

	CREATE AGGREGATE public.sum(int) (SFUNC = int4larger, STYPE = int);
	CREATE AGGREGATE cnt(*) (SFUNC = int8inc, STYPE = int8, INITCOND = 100);
	CREATE VIEW sb WITH (security_barrier) AS SELECT * FROM t WHERE a > 0;
	VACUUM ANALYZE t, d, par, kid;
	DELETE FROM t WHERE id % 997 = 0;
	INSERT INTO t (id, a, b, n) VALUES (-1, 1, 1, 1.000);

	CREATE FUNCTION verdict(query text) RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		q question := (format('SELECT q::text FROM (%s) q', query), false, false);
		expected answer;
		got answer;
	BEGIN
		PERFORM setval('s', 1);
		expected := answer_to(q.sql, (SELECT disabled FROM ways WHERE name = 'heap'), false, false, false);
		PERFORM setval('s', 1);
		got := answer_to(q.sql, '{enable_bitmapscan}', false, false, true);
		RETURN CASE WHEN NOT agree(q, expected, got) THEN excerpt(got, expected) || ' for ' || excerpt(expected, got)
			WHEN got.plan ~ 'Provider: "Ewah' THEN 'right' ELSE 'no ewah node' END;
	END $$;
});

my @queries = split /\n/, slurp_file('test/t/lib/Differential/unusual.txt');
my @verdicts = split /\n/,
  $node->safe_psql('postgres', join '', "LOAD 'ewahbitmap';", map { "SELECT verdict(\$q\$$_\$q\$);" } @queries);
is($verdicts[$_], 'right', $queries[$_]) for 0 .. $#queries;

done_testing();
