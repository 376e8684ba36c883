# What the single-session TAP tests share: a quick server, the real tables, and the comparison of
# a query through the index with a sequential scan.
package Differential;

use strict;
use warnings;

use Exporter 'import';
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT_OK = qw(start_server load_table force agrees);

my %sign_of = (
	bitmap => qr/Bitmap Index Scan on \w+_ewah/,
	plain => qr/Index Scan using \w+_ewah|Custom Scan \(EwahScan\)/,
	count => qr/Custom Scan \(EwahCount\)/,
	aggregate => qr/Custom Scan \(EwahAggregate\)/);

sub start_server
{
	my (@settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new('main');

	# A stored index has no page checksums.
	$node->init(no_data_checksums => 1);
	$node->append_conf('postgresql.conf', $_)
	  for 'log_statement = none', 'jit = off', 'max_parallel_workers_per_gather = 0',
	  'autovacuum = off', 'client_min_messages = warning', @settings;
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION ewahbitmap');
	return $node;
}

# Loads a table from the folder EWAH_DATA. Returns false if it is not there.
sub load_table
{
	my ($node, $name) = @_;
	my $path = ($ENV{EWAH_DATA} // '') . "/$name";
	return 0 unless $ENV{EWAH_DATA} && -r "$path.csv.xz";
	local $ENV{EWAH_TABLE} = $path;
	$node->safe_psql('postgres',
			PostgreSQL::Test::Utils::slurp_file("$path.sql")
		  . qq{\n\\copy $name FROM PROGRAM 'xz -dc "\$EWAH_TABLE.csv.xz"' CSV HEADER\n}
		  . "VACUUM ANALYZE $name");
	return 1;
}

# Settings that leave the planner one way to read a table: heap, bitmap, plain, or count or aggregate.
sub force
{
	my ($way) = @_;
	$way = 'count' if $way eq 'aggregate';
	my %setting_of = (
		heap => 'enable_seqscan',
		bitmap => 'enable_bitmapscan',
		plain => 'enable_indexscan',
		count => 'ewah.enable_aggregate');
	return join '', map { "SET $setting_of{$_} = " . ($_ eq $way ? 'on;' : 'off;') } sort keys %setting_of;
}

# Checks that a query goes the given way and has a sequential scan's answer, which is not empty.
sub agrees
{
	my ($node, $way, $query) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my ($expected, $plan, $got) = split /^--\n/m,
	  $node->safe_psql('postgres',
		force('heap') . "$query;\n\\echo --\n"
		  . force($way) . "EXPLAIN $query;\n\\echo --\n$query;") . "\n";
	ok($plan =~ $sign_of{$way} && $expected =~ /[1-9]/ && $got eq $expected, "$way: $query")
	  or diag $plan, substr($got, 0, 300), "instead of\n", substr($expected, 0, 300);
	return;
}

1;
