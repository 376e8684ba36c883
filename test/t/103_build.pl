# Builds beside a synchronised scan, and in worker processes.
use strict;
use warnings;

use Differential qw(start_server force agrees);
use Test::More;

# Scans are synchronised on tables larger than a quarter of the buffers.
my $node = start_server('shared_buffers = 1MB');
$node->safe_psql('postgres',
	'CREATE TABLE t AS SELECT id, id % 7 AS a, id / 500 AS b FROM generate_series(1, 60000) id');

my $stop_halfway = q{
	SET synchronize_seqscans = on;
	BEGIN;
	DECLARE halfway CURSOR WITH HOLD FOR SELECT FROM t;
	MOVE 30000 IN halfway;
	CLOSE halfway;
	COMMIT;};
for my $workers (0, 2)
{
	$node->safe_psql('postgres', "DROP INDEX IF EXISTS t_ewah; ALTER TABLE t SET (parallel_workers = $workers)");
	cmp_ok($node->safe_psql('postgres', "$stop_halfway SELECT id FROM t LIMIT 1"),
		'>', 10_000, 'a new scan would start in the middle');
	my (undef, undef, $messages) = $node->psql(
		'postgres', q{
		SET client_min_messages = debug1;
		CREATE INDEX t_ewah ON t USING ewah (a, b) WITH (segment_rows = 25000)},
		on_error_die => 1);
	is($messages =~ /building ewah index "t_ewah" with (\d+) parallel workers/ ? $1 : 0,
		$workers, "$workers workers took part");
	is($node->psql('postgres', "SELECT ewah_verify('t_ewah', true)"), 0, 'the index verifies');
	agrees($node, $_, 'SELECT id FROM t WHERE a = 3 AND b <> 60 ORDER BY id') for qw(bitmap plain);
	agrees($node, 'count', 'SELECT b, count(*) FROM t WHERE a < 2 GROUP BY b ORDER BY b');
	is( $node->safe_psql('postgres', force('plain') . 'SELECT id FROM t WHERE a = 0'),
		join("\n", map { 7 * $_ } 1 .. 60_000 / 7),
		'a plain scan is in heap order');
}

done_testing();
