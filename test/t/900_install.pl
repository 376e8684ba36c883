# The extension installs into any schema, ignores a hostile search_path, moves, and drops cleanly.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Stock qw(create_stock stock_answers);
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->start;

my $census = join ' UNION ALL ',
  map { "SELECT '$_', count(*) FROM $_" }
  qw(pg_am pg_amop pg_amproc pg_opclass pg_opfamily pg_proc pg_depend pg_description);

for my $schema ('public', '"Odd ""name"" %s"', 'pg_catalog')
{
	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS home; CREATE DATABASE home');
	$node->safe_psql('home', "CREATE SCHEMA $schema") if $schema =~ /Odd/;
	my $before = $node->safe_psql('home', $census);
	$node->safe_psql('home', "CREATE EXTENSION ewahbitmap SCHEMA $schema; DROP EXTENSION ewahbitmap");
	is($node->safe_psql('home', $census), $before, "dropping from $schema leaves nothing behind");

	$node->safe_psql('home', "CREATE EXTENSION ewahbitmap SCHEMA $schema");
	create_stock($node, 'home', $schema);
	stock_answers($node, 'home', $schema, "installed in $schema");
}

$node->safe_psql('postgres', 'CREATE EXTENSION ewahbitmap');
is( $node->safe_psql(
		'postgres', q{
		SELECT pg_describe_object(classid, objid, 0) FROM pg_depend
		WHERE refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ewahbitmap')
			AND refclassid = 'pg_extension'::regclass
			AND obj_description(objid, classid::regclass::name) IS NULL}),
	'',
	'every member of the extension has a comment');
$node->safe_psql('postgres', 'CREATE SCHEMA moved; ALTER EXTENSION ewahbitmap SET SCHEMA moved');
create_stock($node, 'postgres', 'moved');
stock_answers($node, 'postgres', 'moved', 'moved to another schema');

my $location = PostgreSQL::Test::Utils::tempdir();
$node->safe_psql('postgres',
	"CREATE TABLESPACE other LOCATION '$location'; ALTER INDEX stock_ewah SET TABLESPACE other");
like($node->safe_psql('postgres', "SELECT pg_relation_filepath('stock_ewah')"),
	qr/^pg_tblspc/, 'the index is in the other tablespace');
$node->safe_psql('postgres', 'INSERT INTO stock SELECT * FROM stock WHERE id % 7 = 0');
$node->stop('immediate');
$node->start;
stock_answers($node, 'postgres', 'moved', 'after SET TABLESPACE and a crash');

# The library stays loaded, and its hooks set, while the access method's OID changes.
my $round = q{
	CREATE EXTENSION ewahbitmap;
	CREATE INDEX ON flags USING ewah (flag, n);
	EXPLAIN (COSTS OFF) SELECT * FROM flags WHERE flag AND n = 2;
	EXPLAIN (COSTS OFF) SELECT count(*) FROM flags WHERE flag AND n = 2;
	SELECT 'with', count(*) FROM flags WHERE flag AND n = 2;
	DROP EXTENSION ewahbitmap CASCADE;
	SELECT 'without', count(*) FROM flags WHERE flag AND n = 2;
};
$node->safe_psql('postgres', 'CREATE DATABASE again');
my $output = $node->safe_psql(
	'again', q{
	CREATE TABLE flags AS SELECT g % 2 = 0 AS flag, g % 5 AS n FROM generate_series(1, 10000) g;
	VACUUM ANALYZE flags;
	SET enable_seqscan = off;
	SET enable_indexscan = off;} . $round x 3);
is(scalar(() = $output =~ /Bitmap Index Scan.*\n.*Index Cond: .*flag/g), 3, 'each recreated extension matches booleans');
is(scalar(() = $output =~ /EwahCount/g), 3, 'each recreated extension counts from the bitmaps');
is(scalar(() = $output =~ /^with(?:out)?\|1000$/mg), 6, 'counts are right with it and without it');

# Decoys for the names that the extension's SQL uses: better matches than pg_catalog's in the
# extension's own schema, exact copies ahead of pg_catalog, and temporary catalogs.
$node->safe_psql('postgres', 'CREATE DATABASE hostile');
my $decoys = 'CREATE SCHEMA trap;';
for my $signature (
	'format(text, text)', 'format(text, regnamespace)', 'format(text, regtype)',
	'format(text, regnamespace, name)', 'min(oid)', 'string_agg(text, text)',
	'decoy(oid, oid)', 'decoy(oid, int)', 'decoy(name, name)', 'decoy(name, text)',
	'decoy(oid, regtype)', 'decoy(oid, regnamespace)')
{
	$decoys .= "CREATE FUNCTION trap.$signature RETURNS boolean LANGUAGE plpgsql
		AS 'BEGIN RAISE ''a decoy was called''; END';";
	my ($lhs, $rhs) = $signature =~ /^decoy\((\w+), (\w+)/ or next;
	$decoys .= "CREATE OPERATOR trap.$_ (LEFTARG = $lhs, RIGHTARG = $rhs, FUNCTION = trap.decoy);"
	  for qw(= < >=);
}
$node->safe_psql('hostile', "CREATE EXTENSION citext; $decoys");
my @catalogs = qw(pg_am pg_amop pg_amproc pg_opclass pg_opfamily pg_extension pg_type pg_roles);
my ($status, undef, $errors) = $node->psql(
	'hostile',
	join('', map { "CREATE TEMP TABLE $_ ();" } @catalogs) . q{
	SET search_path = pg_temp, trap, pg_catalog;
	CREATE EXTENSION ewahbitmap SCHEMA trap;
	SELECT trap.ewah_create_opclass('public.citext');
});
is("$status $errors", '0 ', 'installing under a hostile search_path touches no decoy');
create_stock($node, 'hostile', 'trap');
stock_answers($node, 'hostile', 'trap', 'installed among decoys');

done_testing();
