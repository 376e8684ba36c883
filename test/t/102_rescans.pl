# A correlated subquery takes no more memory at its millionth run than at its thousandth.
use strict;
use warnings;

use Differential qw(start_server force);
use Test::More;

my $node = start_server();

# A server with assertions wipes and checks all memory that it frees, which takes much longer.
my $rescans = $node->safe_psql('postgres', 'SHOW debug_assertions') eq 'on' ? 30_000 : 1_000_000;

$node->safe_psql(
	'postgres', q{
	CREATE TABLE t AS SELECT id % 50 AS a, (id % 3)::numeric AS b FROM generate_series(1, 100) id;
	CREATE INDEX t_ewah ON t USING ewah (a, b) WITH (k = 2, segment_rows = 60);
	VACUUM t;
	INSERT INTO t VALUES (1, 1), (2, NULL);
	CREATE FUNCTION memory() RETURNS numeric LANGUAGE plpgsql
	AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts); END'});

my $filter = 'a = ANY (ARRAY[i % 60, NULL]) AND b >= (i % 2)::numeric';
my @cases = (
	[ 'bitmap', 'Bitmap Index Scan on t_ewah', "SELECT count(*) FROM t WHERE $filter", $rescans ],
	[ 'plain', 'EwahScan|Index Scan using t_ewah', "SELECT 1 FROM t WHERE $filter LIMIT 1", $rescans ],
	[ 'plain', 'Index Filter', "SELECT hashtid(ctid) * 0 + 1 FROM t WHERE $filter AND a + b >= i % 3 LIMIT 1", $rescans / 20 ],
	[ 'plain', 'Order By', "SELECT b FROM t WHERE a > i % 30 ORDER BY b OFFSET 20 LIMIT 1", $rescans / 20 ],
	[ 'count', 'EwahCount', "SELECT count(*) FROM t WHERE $filter", $rescans ],
	[ 'count', 'EwahCount', "SELECT count(DISTINCT b) FROM t WHERE $filter GROUP BY a", $rescans / 10 ]);
for my $case (@cases)
{
	my ($way, $sign, $subquery, $runs) = @$case;
	my $forced = force($way) . ($sign eq 'Order By' ? 'SET enable_sort = off;' : '');
	my $query = sub {
		return "SELECT sum(($subquery)), max(CASE i WHEN $_[0] THEN memory() END) - "
		  . "min(CASE WHEN i IN (1, 1000) THEN memory() END) FROM (SELECT generate_series(1, $_[0]) AS i) s";
	};
	like($node->safe_psql('postgres', $forced . 'EXPLAIN ' . $query->($runs)), qr/$sign/, "$way: the plan");

	# The subquery repeats itself every 60 runs.
	$runs += -$runs % 60;
	my ($cycle) = split /\|/, $node->safe_psql('postgres', force('heap') . $query->(60));
	my ($sum, $growth) = split /\|/, $node->safe_psql('postgres', $forced . $query->($runs));
	is($sum, $cycle * $runs / 60, "$way: the answers of $runs runs");
	cmp_ok($growth, '<', 32_768, "$way: memory grew by $growth bytes");
}

done_testing();
