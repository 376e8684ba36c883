# Inserts, seals, merges and VACUUM that meet each other, or are cancelled half-way.
use strict;
use warnings;

use Gate;
use IndexFile;
use Live;
use Session;
use Test::More;

my $node = start_primary();
my $db = Session->new($node);
my $compact = "SELECT ewah_compact('t_ewah')";
my $page_rows = 410;    # no pending page holds more

# Leaves seven small segments with deleted rows, which the next seal would merge.
sub create_ripe_tier
{
	create_items($db, 2800, with => 'pending_limit = 8, segment_rows = 400');
	$db->query('ALTER INDEX t_ewah RESET (segment_rows); DELETE FROM t WHERE id % 4 = 0');
	return;
}

for my $case (
	[ 'VACUUM t', qw(vacuum_claimed merge_staged merge_written vacuum_marked) ],
	[ $compact, qw(vacuum_claimed merge_staged merge_written merge_published) ])
{
	my ($command, @points) = @$case;
	for my $point (@points)
	{
		my $name = "$command at $point";
		create_ripe_tier();
		my $gate = Gate->new($node);
		my $merger = $gate->run_to($point, $command);
		$db->query(insert_items(5000));
		cmp_ok(index_info($db, 'pending_rows'), '<=', $page_rows, "$name: inserts go on sealing");
		cmp_ok(index_info($db, 'segments'), '<', 7 + 8, "$name: and merging");
		is_sound($db, "$name: readers do not wait");
		$gate->release;
		is($merger->outcome, '', "$name: it finishes");
		$db->query(insert_items(1000));
		is_sound($db, "$name: no dead row survives it");
	}
}

{
	create_items($db, 0);
	my $gate = Gate->new($node);
	my $sealer = $gate->run_to('seal_written', insert_items(500));
	$db->query('INSERT INTO t SELECT * FROM items(1001, 1500)');
	is(index_info($db, 'segments'), 0, 'an insert does not wait for a seal');
	my $inserter = Session->new($node)->start('INSERT INTO t SELECT * FROM items(2001, 9000)');
	ok($db->sees_waiting($inserter, 'page'), 'until the closed runs pile up');
	cmp_ok(index_info($db, 'pending_rows'), '<=', 4 * $page_rows, 'so the list stays bounded');
	$gate->release;
	$_->result for $sealer, $inserter;
	is_sound($db, 'sound after a stalled seal');
}

{
	create_items($db, 1000);
	$db->query(insert_items(10));
	my $gate = Gate->new($node);
	my $inserter = $gate->run_to('pending_tail_found', insert_items(1));
	my $closer = Session->new($node)->start($compact);
	ok($db->sees_waiting($closer, 'BufferContent'), 'a run is not closed under an insert');
	$gate->release;
	is($inserter->outcome . $closer->outcome, '', 'both finish');
	is_sound($db, 'the row is not lost');
}

{
	create_items($db, 1000);
	my $gate = Gate->new($node);
	my $inserter = $gate->run_to('pending_page_full', insert_items(500));
	$db->query("$compact; INSERT INTO t SELECT * FROM items(2001, 3000)");
	$gate->release;
	$inserter->result;
	is_sound($db, 'an insert whose full page is sealed away finds the new one');
}

# A run is reserved and hardly written, so the pages of the seal lie beyond the file's end.
{
	create_items($db, 1000, with => 'pending_limit = 16384');
	$db->query(insert_items(10));
	my $gate = Gate->new($node);
	my $sealer = $gate->run_to('vacuum_claimed,seal_staged', $compact);
	$db->query('INSERT INTO t SELECT * FROM items(2001, 2010)');
	$gate->step;
	$gate->holds($sealer);
	my $inserter = $gate->run_to('pending_page_full', insert_items(20_000));
	my $size = "SELECT pg_relation_size('t_ewah') > 256 * 1024";
	my $before = $db->query($size);
	$gate->release;
	is($sealer->outcome . $inserter->outcome, '', 'a seal and an insert extend the file together');
	is($before . $db->query($size), 'ft', 'by the whole run');
	is_sound($db, 'neither overwrites the other');
}

my @steps = qw(staged written published);
for my $case (
	[ insert_items(1000), 'pending_page_added', map { ("seal_$_", "merge_$_") } @steps ],
	[ 'VACUUM t', qw(vacuum_claimed vacuum_marked merge_written) ],
	[ insert_items(10) . "; $compact", qw(seal_written merge_staged) ])
{
	my ($command, @points) = @$case;
	for my $point (@points)
	{
		my $name = ($command =~ /(VACUUM|compact)/ ? $1 : 'INSERT') . " cancelled at $point";
		create_ripe_tier();
		my $gate = Gate->new($node);
		my $victim = $gate->run_to($point, $command);
		$db->query('SELECT pg_cancel_backend(' . $victim->pid . ')');
		like($victim->outcome, qr/ERROR:  57014/, $name);
		$gate->release;
		is_sound($db, "$name: nothing is lost");
		$victim->query(insert_items(1000) . '; VACUUM t');
		is_sound($db, "$name: the same session carries on");
		is(IndexFile->of($node, $db, 't_ewah')->leftovers, 0, "$name: nothing stays reserved");
	}
}

# With its share of the indexes held at the gate, the leader leaves the others to its workers.
{
	create_ripe_tier();
	$db->query(
		q{CREATE INDEX second ON t USING ewah (c); CREATE INDEX third ON t USING ewah (b, id);}
		  . insert_items(500));
	my $gate = Gate->new($node);
	my $vacuum = $gate->run_to('vacuum_marked',
		'SET min_parallel_index_scan_size = 0; VACUUM (PARALLEL 2) t');
	ok($gate->await_waiters(3), 'parallel VACUUM works on three indexes at once');
	$db->query(insert_items(4000));
	$gate->release;
	$vacuum->result;
	$db->query(insert_items(1000));
	is($db->attempt("SELECT ewah_verify('$_', true)"), '', "index $_ verifies") for qw(second third);
	$db->query('DROP INDEX second, third');
	is_sound($db, 'sound after parallel VACUUM');
}

{
	create_items($db, 100);
	$db->query('CREATE ROLE visitor LOGIN; GRANT ALL ON t TO visitor');
	my $gate = Gate->new($node);
	my $visitor = Session->new($node);
	my $set = "SET ewah.pause_at = 'scan_listed'";
	my $read = "SELECT answer('bitmap', 'SELECT count(*) FROM t WHERE a = 1')";
	$visitor->query("SET SESSION AUTHORIZATION visitor; $set");
	like(
		$visitor->attempt($read),
		qr/WARNING:  42501: permission denied to set parameter "ewah.pause_at".*^2$/ms,
		'a pause point that an ordinary role set before the library was loaded is dropped');
	like($visitor->attempt($_), qr/ERROR:  42501/, "it may not $_")
	  for $set, "ALTER ROLE visitor $set",
	  "CREATE FUNCTION pg_temp.f() RETURNS int LANGUAGE sql $set AS 'SELECT 1'";
	is($db->query($read), 2, 'the advisory lock alone stops nobody');
}

done_testing();
