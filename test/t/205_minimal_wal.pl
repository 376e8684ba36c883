# With wal_level = minimal, a file that its transaction created is synced at commit and not logged.
use strict;
use warnings;

use Live;
use Session;
use Test::More;

my $node = start_primary('min_parallel_table_scan_size = 0', allows_streaming => 0);
my $db = Session->new($node);
is($db->query('SHOW wal_level'), 'minimal', 'the server logs as little as it can');

my %commands = (
	built => 'DROP INDEX %1$s_ewah; CREATE INDEX %1$s_ewah ON %1$s USING ewah (a, b, c)',
	parallel => 'SET LOCAL maintenance_work_mem = \'128MB\'; REINDEX TABLE %1$s',
	truncated => 'TRUNCATE %1$s',
	clustered => 'CLUSTER %1$s USING %1$s_ewah',
	rolled_back => 'SAVEPOINT s; TRUNCATE %1$s; ROLLBACK TO s');

# Below the threshold the commit logs the file's pages instead of syncing it.
for my $threshold ('0', '1GB')
{
	for my $table (sort keys %commands)
	{
		create_items($db, 2000, name => $table);
		$db->query(
			join ';', "SET wal_skip_threshold = '$threshold'; BEGIN",
			sprintf($commands{$table}, $table), insert_items(3500, $table),
			'COMMIT', insert_items(20, $table));
	}
	create_items($db, 100, name => 'scratch', kind => 'UNLOGGED');
	$node->stop('immediate');
	$node->start;
	$db = Session->new($node);
	for my $table (sort(keys %commands), 'scratch')
	{
		$db->query(insert_items(500, $table));
		is_sound($db, "threshold $threshold: $table survives a crash", $table);
	}
}

done_testing();
