# The sizes of the paper's Census-Income indexes, against an independent model of its method
# and against the best order of the columns.
use strict;
use warnings;

use Differential qw(start_server load_table agrees);
use List::Util qw(min);
use Test::More;

plan skip_all => 'Census-Income is not in EWAH_DATA'
  unless $ENV{EWAH_DATA} && -r "$ENV{EWAH_DATA}/census_income.csv.xz";

# The model's 32-bit words for k = 1 to 4, with each bitmap padded to the full length.
my %words_of = (
	none => [ 848_819, 911_895, 689_283, 457_159 ],
	alpha_lex => [ 487_319, 452_635, 376_812, 222_670 ],
	gray_lex => [ 487_319, 451_927, 372_728, 217_397 ],
	gray_frequency => [ 487_464, 437_335, 339_597, 200_347 ],
	frequent_component => [ 617_134, 422_794, 366_109, 312_711 ]);

my $node = start_server('maintenance_work_mem = 512MB', 'max_parallel_maintenance_workers = 0');
load_table($node, 'census_income');

# The paper sorted text files.
my @columns = qw(dividends wage_per_hour age instance_weight);
$node->safe_psql('postgres',
	'CREATE TABLE census AS SELECT ' . join(', ', map { qq{${_}::text COLLATE "C"} } @columns) . ' FROM census_income');

for my $order (sort keys %words_of)
{
	for my $k (1 .. 4)
	{
		my ($segments, $words) = split /\|/, $node->safe_psql(
			'postgres', qq{
			DROP INDEX IF EXISTS census_ewah;
			CREATE INDEX census_ewah ON census USING ewah (@{[ join ', ', @columns ]})
			WITH (k = $k, row_order = $order, column_order = declared);
			SELECT max(segment), sum(words) FROM ewah_column_info('census_ewah')});
		my $model = $words_of{$order}[ $k - 1 ];
		ok($segments == 1 && abs($words - $model) <= $model / 100,
			"$order, k = $k: $words words in $segments segment, against $model");
	}
	agrees($node, 'bitmap', "SELECT ctid FROM census WHERE age = '40' AND dividends <> '0' ORDER BY 1");
}

# Ranks sort as the values do, and are quicker to index 100 times.
$node->safe_psql('postgres',
	'CREATE UNLOGGED TABLE ranks AS SELECT '
	  . join(', ', map { "dense_rank() OVER (ORDER BY $_)::int AS $_" } @columns)
	  . ' FROM census ORDER BY ctid');

sub orders_of
{
	my (@names) = @_;
	return @names if @names == 1;
	my @orders;
	for my $first (@names)
	{
		push @orders, map { "$first, $_" } orders_of(grep { $_ ne $first } @names);
	}
	return @orders;
}

sub size_query
{
	my ($order, $k, $column_order) = @_;
	return qq{
		CREATE INDEX ranks_ewah ON ranks USING ewah ($order)
		WITH (k = $k, row_order = gray_lex, column_order = $column_order);
		SELECT bitmap_bytes + row_map_bytes FROM ewah_index_info('ranks_ewah');
		DROP INDEX ranks_ewah;};
}

for my $k (1 .. 4)
{
	my ($chosen, @declared) = split /\n/,
	  $node->safe_psql('postgres',
		size_query(join(', ', @columns), $k, 'auto') . join '', map { size_query($_, $k, 'declared') } orders_of(@columns));
	my $best = min(@declared);
	ok(@declared == 24 && $chosen <= 1.03 * $best, "k = $k: auto takes $chosen bytes, the best column order $best");
}

done_testing();
