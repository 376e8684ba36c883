# Concurrent builds beside writers, and what a build reports of its progress.
use strict;
use warnings;

use Gate;
use Live;
use Session;
use Test::More;

my $node = start_primary("min_parallel_table_scan_size = 0\nmaintenance_work_mem = 128MB");
my $db = Session->new($node);
my $create =
  'INDEX %s t_ewah ON t USING ewah (a, b, c) WITH (pending_limit = 8, segment_rows = 2000)';

sub changes
{
	my ($round) = @_;
	return qq{
		UPDATE t SET a = a + 1 WHERE id % 20 = $round;
		UPDATE t SET note = $round WHERE id % 20 = $round + 5;
		DELETE FROM t WHERE id % 20 = $round + 10;
		INSERT INTO t SELECT * FROM items($round * 10000, $round * 10000 + 999)};
}

sub progress
{
	my ($columns) = @_;
	return $db->query("SELECT $columns FROM pg_stat_progress_create_index");
}

for my $workers (0, 2)
{
	for my $command (sprintf("CREATE $create", 'CONCURRENTLY'), 'REINDEX INDEX CONCURRENTLY t_ewah')
	{
		my $name = ($command =~ s/ .*//r) . " CONCURRENTLY with $workers workers";
		create_items($db, 9000, with => 'pending_limit = 8, segment_rows = 2000');
		$db->query('DROP INDEX t_ewah') if $command =~ /^CREATE/;
		my $gate = Gate->new($node);
		my $builder = $gate->run_to('build_segment_written,vacuum_claimed',
			"SET max_parallel_maintenance_workers = $workers; $command");
		ok($gate->await_waiters(1 + $workers), "$name: each process has written a segment");

		# Rows that the build misses, rows that straddle its end, and rows in the pending list.
		$db->query(changes(1));
		my $writer = Session->new($node);
		$writer->query('BEGIN;' . changes(2));
		$gate->release;
		ok($db->sees_waiting($builder, 'virtualxid'), "$name: it waits for the open writer");
		$db->query(changes(3));
		$gate = Gate->new($node);
		$writer->query(insert_items(100) . '; COMMIT');
		ok($gate->holds($builder), "$name: validation reads the index");
		$db->query(changes(4));
		$gate->release;
		is($builder->outcome, '', "$name: it finishes");
		is(index_info($db, 'dead_rows'), 0, "$name: validation deletes nothing");
		is_sound($db, "$name: each row is in the index once");
	}
}

{
	create_items($db, 5000);
	$db->query('DROP INDEX t_ewah');
	my $gate = Gate->new($node);
	my $builder = $gate->run_to('build_segment_written', sprintf "CREATE $create", 'CONCURRENTLY');
	$db->query('SELECT pg_cancel_backend(' . $builder->pid . ')');
	like($builder->outcome, qr/57014/, 'a concurrent build is cancelled');
	$gate->release;
	like($db->attempt("SELECT answer('$_', question('$_', 't', 'a = 1'))"),
		qr/is not of kind $_/, "its invalid index gives no $_ plan")
	  for qw(bitmap count);
	$db->query(changes(1) . '; VACUUM t; REINDEX INDEX CONCURRENTLY t_ewah');
	is_sound($db, 'and can be rebuilt');
}

create_items($db, 40000);
my $blocks = $db->query("SELECT pg_relation_size('t') / 8192");
for my $workers (0, 1)
{
	$db->query('DROP INDEX t_ewah');
	my $gate = Gate->new($node);
	my $builder = $gate->run_to(
		'build_segment_written',
		"SET max_parallel_maintenance_workers = $workers;"
		  . 'CREATE INDEX t_ewah ON t USING ewah (a, b, c) WITH (segment_rows = 15000)');
	my @reports;
	$gate->await_waiters(1 + $workers);
	is( progress('command, phase, blocks_total'),
		"CREATE INDEX|building index: writing bitmaps|$blocks",
		"$workers workers: the phase and the size of the table are shown");
	while ($gate->holds($builder))
	{
		push @reports, [ split /\|/, progress('blocks_done, tuples_done') ];
		$gate->step;
	}
	$gate->release;
	$builder->result;
	ok($reports[0][$_] > 0 && $reports[0][$_] < $reports[-1][$_],
		"$workers workers: the count of " . qw(blocks rows) [$_] . ' grows')
	  for 0, 1;
	is("@{$reports[-1]}", "$blocks 40000", 'a serial build ends at the totals') if $workers == 0;
}

# An index expression that takes a lock stops the scans of the leader and of the worker apart.
$db->query(
	q{
	CREATE FUNCTION stall(value int, leader int) RETURNS int
	IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql AS $$
	BEGIN
		IF value % 1000 = 0 THEN
			PERFORM pg_advisory_xact_lock_shared(CASE pg_backend_pid() WHEN leader THEN 1 ELSE 2 END);
		END IF;
		RETURN value;
	END $$;
	SELECT pg_advisory_lock(1), pg_advisory_lock(2)});
my $builder = Session->new($node);
$builder->start('SET max_parallel_maintenance_workers = 1;'
	  . 'CREATE INDEX ON t USING ewah (stall(id, ' . $builder->pid . '))');
$db->await("count(*) = 2 FROM pg_locks WHERE locktype = 'advisory' AND NOT granted", $builder);
is(progress('phase'), 'building index: scanning and sorting rows', 'the scan has its phase');
$db->query('SELECT pg_advisory_unlock(1)');
ok( $db->await(
		"phase = 'building index: waiting for workers' FROM pg_stat_progress_create_index", $builder),
	'and so has the wait for a worker');
$db->query('SELECT pg_advisory_unlock(2)');
is($builder->outcome, '', 'which ends');

done_testing();
