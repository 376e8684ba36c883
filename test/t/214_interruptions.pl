# Upkeep that is cancelled, times out, or meets autovacuum.
use strict;
use warnings;

use Gate;
use IndexFile;
use List::Util qw(max);
use Live;
use Session;
use Test::More;

my $node = start_primary("deadlock_timeout = 10ms\nautovacuum_naptime = 1s");
my $db = Session->new($node);
my $compact = "SELECT ewah_compact('t_ewah')";

sub cancel_at
{
	my ($point, $command) = @_;
	my $gate = Gate->new($node);
	my $victim = $gate->run_to($point, $command);
	$db->query('SELECT pg_cancel_backend(' . $victim->pid . ')');
	like($victim->outcome, qr/ERROR:  57014/, "cancelled at $point");
	$gate->release;
	return;
}

sub largest_segment
{
	return max map { $_->{rows} } IndexFile->of($node, $db, 't_ewah')->entries;
}

# The next seal completes a tier. Another session then tries at most half as much.
create_items($db, 0, with => 'pending_limit = 65536, segment_rows = 600');
$db->query(insert_distinct(1, 4200) . "; $compact; ALTER INDEX t_ewah RESET (segment_rows)");
$db->query(insert_distinct(5001, 500) . '; ALTER INDEX t_ewah SET (pending_limit = 8)');
cancel_at('merge_staged', insert_distinct(6001, 300));
$db->query(insert_distinct(7001, 350));
my $merged = largest_segment();
ok($merged >= 2 * 600 && $merged < 7 * 600, 'the next merge is smaller') or diag $merged;
is_sound($db, 'sound after a cancelled merge');

create_items($db, 0, with => 'pending_limit = 65536');
$db->query(insert_distinct(1, 8000) . '; ALTER INDEX t_ewah SET (pending_limit = 64)');
cancel_at('seal_staged', insert_distinct(10_001, 350));
$db->query(insert_distinct(11_001, 350));
my $largest = largest_segment();
ok($largest > 0 && $largest < 7000, 'the next seal is smaller') or diag $largest;
$db->query(insert_distinct($_ * 1000, 1000)) for 20 .. 35;
cmp_ok(index_info($db, 'pending_rows'), '<', 6000, 'and the rest follows');
is_sound($db, 'sound after a cancelled seal');

# A reader has a directory in which the long run is whole, and loses the small segments.
for my $way (qw(bitmap plain count groups))
{
	create_items($db, 4800, with => 'pending_limit = 65536, segment_rows = 600');
	$db->query(insert_distinct(10_001, 16_000)
		  . '; ALTER INDEX t_ewah RESET (segment_rows), SET (pending_limit = 64)');
	cancel_at('seal_staged', insert_distinct(30_001, 400)) for 1 .. 3;
	my $question = "question('$way', 't', 'a > 10')";
	my $expected = $db->query("SELECT answer('heap', $question)");
	my $reader = Session->new($node);
	$reader->query("BEGIN; SELECT format('DECLARE c CURSOR FOR %s', forced('$way', $question)) \\gexec\n");
	my $gate = Gate->new($node);
	$gate->run_to('scan_listed', 'FETCH c', $reader);
	$db->query(insert_distinct($_ * 1000, 370)) for 31 .. 33;
	$gate->step;
	ok($gate->holds($reader) && index_info($db, 'pending_rows') > 2000,
		"$way: a reader starts again while a run is sealed in parts");
	$gate->release;
	is($reader->outcome, $expected, "$way: and has each row once");
}

# The comparison turns slow after it has been timed, and the sort ends in the timeout's reserve.
$db->query(
	q{
	CREATE SEQUENCE comparisons;
	CREATE FUNCTION stalling_cmp(a int, b int) RETURNS int LANGUAGE sql AS
		'SELECT btint4cmp(a, b) FROM pg_sleep_until(statement_timestamp()
			+ (nextval(''public.comparisons'') = 5)::int * interval ''2.01 s'')';
	CREATE OPERATOR CLASS stalling_ops FOR TYPE int USING ewah AS
		OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
		FUNCTION 1 stalling_cmp(int, int);
	DROP TABLE t;
	CREATE TABLE t (a int);
	CREATE INDEX t_ewah ON t USING ewah (a stalling_ops) WITH (pending_limit = 8)});
my $page = 'INSERT INTO t SELECT g % 3 FROM generate_series(1, 700) g';
is($db->attempt("SET statement_timeout = '3s'; $page; RESET statement_timeout"),
	'', 'a seal that runs late does not fail its statement');
is(index_info($db, 'pending_rows'), 700, 'it is given up');
$db->query($page);
is(index_info($db, 'indexed_rows > 700, indexed_rows + pending_rows'), 't|1400', 'and done later');

create_items($db, 1000);
$db->query(insert_items(100));
cancel_at('vacuum_claimed', 'VACUUM t');
$db->query(insert_items(1000));
is(IndexFile->of($node, $db, 't_ewah')->leftovers, 0, 'inserts take back what a cancelled VACUUM claimed');

{
	create_items($db, 0);
	my $gate = Gate->new($node);
	my $sealer = $gate->run_to('seal_written', insert_items(500));
	is(Session->new($node)->attempt("SET lock_timeout = '1ms';" . insert_distinct(1001, 2000)),
		'', 'an insert with a timeout does not queue behind a stalled seal');
	$gate->release;
	$sealer->result;
}

{
	create_items($db, 3000);
	my $gate = Gate->new($node);
	$node->append_conf('postgresql.conf', "autovacuum = on\newah.pause_at = 'vacuum_marked'");
	$node->safe_psql('postgres', 'DELETE FROM t WHERE id % 2 = 0');
	$node->reload;
	$gate->await_waiters(1);
	my $compactor = Session->new($node)->start($compact);
	ok($db->sees_waiting($compactor, 'Extension'), 'a compaction waits for autovacuum');
	like($db->attempt("SET lock_timeout = '100ms'; $compact; RESET lock_timeout"),
		qr/ERROR:  55P03/, 'for as long as lock_timeout allows');
	$db->query(insert_items(5000));
	ok($db->query("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
		  && !$node->log_contains(qr/canceling autovacuum/),
		'and neither it nor an insert cancels it');
	$gate->release;
	is($compactor->outcome, '', 'it then has its turn');
	is_sound($db, 'sound after autovacuum');
}

done_testing();
