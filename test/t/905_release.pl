# An installation of the last release is updated in place, after a crash that leaves that release's
# WAL to be replayed. Its index needs no REINDEX, and works before the extension is updated.
use strict;
use warnings;

use Differential qw(agrees force);
use File::Basename qw(dirname);
use File::Copy qw(copy);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $RELEASE = '76fa634';

my $folder = PostgreSQL::Test::Utils::tempdir();
my $archive = -f 'release.tar' ? 'release.tar' : "$folder/release.tar";
plan skip_all => 'the source of the last release is not at hand'
  unless -f $archive || run_log([ 'sh', '-c', 'git archive -o "$0" "$1"', $archive, $RELEASE ]);

sub setting
{
	my ($pg_config, $name) = @_;
	return (run_command([ $pg_config, "--$name" ]))[0];
}

my ($private_config, $errors) =
  run_command([ 'test/tools/private-install', '-n', setting('pg_config', 'bindir') . '/pg_config', $folder ]);
$private_config or die "cannot copy the server: $errors\n";
mkdir "$folder/release" or die "cannot make a folder: $!\n";
system_or_bail('tar', '-C', "$folder/release", '-xf', $archive);

sub install_release
{
	delete local @ENV{qw(MAKEFLAGS MAKELEVEL)};
	system_or_bail('make', '-s', '-j2', '-C', "$folder/release", 'install', "PG_CONFIG=$private_config",
		'COPT=-O0 -g0');
	return;
}

sub install_present
{
	for my $place ([ 'pkglibdir', '' ], [ 'sharedir', '/extension' ])
	{
		my ($from, $to) = map { setting($_, $place->[0]) . $place->[1] } 'pg_config', $private_config;
		copy($_, $to) or die "cannot copy $_: $!\n" for glob "$from/ewahbitmap[.-]*";
	}
	return;
}

install_release();
my $node = PostgreSQL::Test::Cluster->new('main', install_path => dirname(dirname($private_config)));
$node->init;
$node->append_conf('postgresql.conf',
	"autovacuum = off\njit = off\nmax_parallel_workers_per_gather = 0\nwal_consistency_checking = generic");
$node->start;

sub query { my ($sql) = @_; return $node->safe_psql('postgres', $sql) }

query(
	q{
	CREATE EXTENSION ewahbitmap;
	CREATE FUNCTION sales(first int, last int) RETURNS TABLE (id int, shop int, item text, price numeric)
	LANGUAGE sql AS $$
		SELECT id, hashint4(id) & 1, 'i' || (hashint4(-id) & 63), round(id % 97 / 4.0, id % 2 + 1)
		FROM generate_series(first, last) id
	$$;
	CREATE TABLE sales AS SELECT * FROM sales(1, 20000);
	CREATE INDEX sales_ewah ON sales USING ewah (shop, item, price) WITH (row_order = gray_lex);
	CREATE VIEW sizes AS SELECT * FROM ewah_index_info('sales_ewah'), ewah_column_info('sales_ewah');
	CHECKPOINT;
	ALTER INDEX sales_ewah SET (pending_limit = 16);
	INSERT INTO sales SELECT * FROM sales(20001, 23000);
	DELETE FROM sales WHERE id % 50 = 0;
	VACUUM sales;
	INSERT INTO sales SELECT * FROM sales(23001, 23100)});
my $sizes = query('TABLE sizes');
$node->stop('immediate');
install_present();
$node->start;

my $state = q{
	SELECT extversion, format_version FROM pg_extension, ewah_index_info('sales_ewah')
	WHERE extname = 'ewahbitmap'};

sub answers
{
	my ($when) = @_;
	my $totals = 'SELECT shop, lower(item), sum(price), count(DISTINCT price) FROM sales WHERE item < $$i4$$ '
	  . 'GROUP BY 1, 2 ORDER BY 1, 2';
	is($node->psql('postgres', "SELECT ewah_verify('sales_ewah', true)"), 0, "it verifies $when");
	agrees($node, $_, 'SELECT id FROM sales WHERE shop = 1 AND price > 20 ORDER BY id') for qw(bitmap plain);
	agrees($node, 'count', 'SELECT shop, count(*) FROM sales WHERE price <> 3 GROUP BY 1 ORDER BY 1');
	like(query(force('count') . "EXPLAIN $totals"), qr/EwahAggregate/, "the index adds up $when");
	is(query(force('count') . $totals), query(force('heap') . $totals), "its totals are right $when");
	return;
}

is(query('TABLE sizes'), $sizes, 'the WAL of the release gives the same index');
answers('after the crash');
query('INSERT INTO sales SELECT * FROM sales(23101, 23110)');
is(query($state), '1.0|1', 'a few new rows leave the format as it is');

query(
	q{
	ALTER INDEX sales_ewah RESET (pending_limit);
	ALTER INDEX sales_ewah SET (row_order = none, segment_rows = 20000);
	VACUUM sales;
	INSERT INTO sales SELECT * FROM sales(30001, 38000);
	VACUUM sales;
	CREATE TABLE copies AS TABLE sales;
	CREATE INDEX copies_ewah ON copies USING ewah (shop) INCLUDE (price);
	SELECT ewah_verify('copies_ewah', true)});
is(query($state), '1.0|2', 'a segment with values raises the format');
answers('before the extension is updated');

query('ALTER EXTENSION ewahbitmap UPDATE');
is(query($state), '1.1|2', 'the extension is updated under a view of its functions');
is( query(
		q{
		SELECT string_agg(DISTINCT has_values::text, ' ')
		FROM (SELECT bool_or(storage = 'ids') AS has_values FROM ewah_value_info('sales_ewah') GROUP BY segment) s}
	),
	'false true',
	'the index has segments of both formats');
answers('after the update');

my $members = q{
	SELECT pg_describe_object(classid, objid, 0), obj_description(objid) FROM pg_depend
	WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ewahbitmap') ORDER BY 1};
query('CREATE DATABASE fresh');
is(query($members), $node->safe_psql('fresh', "CREATE EXTENSION ewahbitmap; $members"),
	'it has the objects of a new installation');

$node->stop;
install_release();
$node->start;
my (undef, undef, $refusal) =
  $node->psql('postgres', 'SET enable_seqscan = off; SELECT count(*) FROM sales WHERE shop = 1');
like($refusal, qr/index "sales_ewah" has format version 2/, 'the release refuses the newer format');

done_testing();
