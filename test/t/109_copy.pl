# COPY of covered rows writes the bytes that it writes from the heap, in each format.
use strict;
use warnings;

use Differential qw(start_server force);
use Test::More;

my $node = start_server();
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION notes(first int, last int)
	RETURNS TABLE (id int, shelf int, word text, price numeric, day date, note text, list int[], ratio float8)
	LANGUAGE sql AS $$
		SELECT g, nullif(g % 11, 0), (ARRAY['', E'a\tb', E'c\nd', '\N', 'say "e, f"', NULL])[1 + g % 6],
			round(g / 7.0, g % 4), date '2024-01-01' + nullif(g % 61, 0),
			md5(g::text) || repeat('n', (g % 500 = 1)::int * 7000), ARRAY[g % 3, NULL],
			('{-0,NaN,Infinity,1.5}'::float8[])[g % 5]
		FROM generate_series(first, last) g
	$$;
	-- The many pages make the heap dearer than the index.
	CREATE TABLE t WITH (fillfactor = 10) AS SELECT * FROM notes(1, 6000);
	CREATE INDEX t_ewah ON t USING ewah (shelf, word) INCLUDE (id, price, day, note, list, ratio)
	WITH (segment_rows = 2500);
	DELETE FROM t WHERE id % 50 = 0;
	VACUUM ANALYZE t;
	INSERT INTO t SELECT * FROM notes(6001, 6100);
	UPDATE t SET price = -price WHERE id % 700 = 0 OR id < 20});

# EXPLAIN does not take a COPY, so its plan comes from auto_explain.
my $show_plan = q{LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_level = warning;};

# Returns the plan and the output.
sub copy_out
{
	my ($way, $query, $options) = @_;
	my (undef, $output, $plan) = $node->psql(
		'postgres',
		force($way) . "$show_plan COPY ($query) TO STDOUT ($options)",
		on_error_die => 1);
	return ($plan, $output);
}

sub sorted_lines
{
	my ($output) = @_;
	return join "\n", sort split /\n/, $output;
}

# Rows come in any order without ORDER BY, which the binary format therefore needs.
for my $case (
	[ 'SELECT * FROM t WHERE shelf <> 3', 'FORMAT text' ],
	[ 'SELECT note, word, price * 2, id FROM t WHERE shelf IS NULL OR shelf < 4', 'FORMAT csv, HEADER' ],
	[ 'SELECT * FROM t WHERE shelf <> 3 ORDER BY id', 'FORMAT binary' ])
{
	my ($heap_plan, $expected) = copy_out('heap', @$case);
	my ($plan, $got) = copy_out('plain', @$case);
	my $name = "@$case";
	like($heap_plan, qr/Seq Scan on t/, "$name: the plan without the index");
	like($plan, qr/\(EwahScan\).*Covered/s, "$name: the plan");
	($got, $expected) = map { sorted_lines($_) } $got, $expected if $name !~ /ORDER BY/;
	ok(length $expected > 100_000 && $got eq $expected, "$name: the bytes");
}

done_testing();
