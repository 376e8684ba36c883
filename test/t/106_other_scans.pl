# A table whose scan another extension has taken over is read through that scan alone, whichever
# library was loaded first. test/module/doubler.c gives each row of some tables twice.
use strict;
use warnings;

use Differential qw(start_server);
use File::Basename;
use File::Copy;
use PostgreSQL::Test::Utils;
use Test::More;

my $folder = PostgreSQL::Test::Utils::tempdir();
my $pg_config = $ENV{PG_CONFIG} // 'pg_config';
my ($pgxs) = run_command([ $pg_config, '--pgxs' ]);
copy(dirname(__FILE__) . '/../module/doubler.c', $folder) or BAIL_OUT("cannot copy the module: $!");
{
	delete local @ENV{qw(MAKEFLAGS MAKELEVEL)};
	system_or_bail('make', '-s', '-C', $folder, '-f', $pgxs, "PG_CONFIG=$pg_config", "PGXS=$pgxs",
		'MODULES=doubler', 'with_llvm=no', 'PG_CFLAGS=-Wno-declaration-after-statement');
}

my $node = start_server();
$node->safe_psql(
	'postgres', q{
	CREATE TABLE parent (id int, a int, b int);
	CREATE TABLE plain () INHERITS (parent);
	CREATE TABLE doubled () INHERITS (parent);
	INSERT INTO plain SELECT g, g % 101, g % 1009 FROM generate_series(1, 40000, 2) g;
	INSERT INTO doubled SELECT g, g % 101, g % 1009 FROM generate_series(2, 40000, 2) g;
	CREATE INDEX ON plain USING ewah (a) INCLUDE (b);
	CREATE INDEX ON doubled USING ewah (a) INCLUDE (b);
	CREATE TABLE labels AS SELECT g AS a, g % 3 AS label FROM generate_series(1, 9) g;
	CREATE VIEW like_doubled AS (TABLE doubled OFFSET 0) UNION ALL (TABLE doubled OFFSET 0);
	CREATE VIEW like_parent AS TABLE like_doubled UNION ALL TABLE plain;
	VACUUM ANALYZE});

my @queries = (
	'SELECT count(*) FROM %s',
	'SELECT a, sum(b) FROM %s WHERE a < 9 GROUP BY a ORDER BY a',
	'SELECT label, count(*) FROM %s JOIN labels USING (a) GROUP BY 1 ORDER BY 1',
	'SELECT sum(id) FROM %s WHERE a = 3 AND a NOT IN (1, 2)',
	'SELECT b FROM %s WHERE a = 3 ORDER BY b + 0',
	'SELECT id FROM %s ORDER BY b, id LIMIT 9');

sub answers
{
	my ($settings, $table, $prefix) = @_;
	$prefix //= '';
	return $node->safe_psql('postgres', $settings . join '', map { sprintf "$prefix$_;", $table } @queries);
}

sub plans_with
{
	my ($sign, $settings, $table) = @_;
	return scalar grep { /$sign/ } split /^(?=\S)/m, answers($settings, $table, 'EXPLAIN ');
}

my $by_heap = 'SET enable_indexscan = off; SET enable_bitmapscan = off; SET ewah.enable_aggregate = off;';
my %expected = map { $_ => answers($by_heap, "like_$_") } qw(doubled parent);
is(plans_with(qr/\(Ewah/, '', 'doubled'), scalar @queries, 'without the module each query uses our nodes');

my %loads = (
	'the module first' => "LOAD '$folder/doubler'; LOAD 'ewahbitmap';",
	'the module second' => "LOAD 'ewahbitmap'; LOAD '$folder/doubler';",
	'the module second, and calling us last' =>
	  "LOAD 'ewahbitmap'; LOAD '$folder/doubler'; SET doubler.goes_first = on;");
for my $order (sort keys %loads)
{
	for my $appends (qw(off on))
	{
		my $settings = "$loads{$order} SET doubler.appends = $appends;";
		is(answers($settings, $_), $expected{$_}, "$_: $order, appends $appends") for qw(doubled parent);
	}
}
cmp_ok(plans_with(qr/\(Ewah.*Doubler/s, $loads{'the module first'}, 'parent'),
	'>=', 4, 'the other child keeps our nodes');

my $outer_join = 'SELECT label, sum(b) FROM labels LEFT JOIN plain USING (a) GROUP BY 1 ORDER BY 1';
is( $node->safe_psql('postgres', "$loads{'the module first'} $outer_join"),
	$node->safe_psql('postgres', "$by_heap $outer_join"),
	'what the module keeps in a range table entry is not taken for an expression');

# The module could be one that looks for the server's scans of a table that is to change.
for my $change (
	'DELETE FROM plain WHERE a = 3',
	'UPDATE parent SET b = 0 WHERE a = 3',
	'UPDATE plain p SET b = 0 FROM labels l WHERE p.a = l.a AND label = 1',
	'MERGE INTO plain p USING labels l ON p.a = l.a AND p.a = 3 WHEN MATCHED THEN DELETE')
{
	my $explain = "SET enable_seqscan = off; SET enable_bitmapscan = off; EXPLAIN $change";
	like($node->safe_psql('postgres', $explain), qr/EwahScan/, "without the module: $change");
	unlike($node->safe_psql('postgres', "$loads{$_} $explain"), qr/EwahScan/, "$_: $change") for sort keys %loads;
}

done_testing();
