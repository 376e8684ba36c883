# The index's file cannot grow in the middle of a seal or a merge. A limit on the size of the
# backend's files stands in for a full disk, which only root could arrange.
use strict;
use warnings;

use Gate;
use IndexFile;
use Live;
use Session;
use Test::More;

# The limit applies to every file, so the index has to be the largest: WAL segments are small, and
# the index has wide keys that the table does not store.
my $node = start_primary('', extra => ['--wal-segsize=1']);
my $db = Session->new($node);
plan skip_all => 'prlimit is not available' unless limit_file_size($db->pid, 'unlimited');

for my $case (
	[ 'an insert', 'pending_page_added', insert_items(2000) ],
	[ 'the seal of an insert', 'seal_staged', insert_items(2000) ],
	[ 'the merge of an insert', 'merge_staged', insert_items(3000) ],
	[ 'the seal of VACUUM', 'seal_staged', 'VACUUM t' ],
	[ 'the merge of a compaction', 'merge_staged', "SELECT ewah_compact('t_ewah')" ])
{
	my ($name, $point, $command) = @$case;
	$db->query(
		q{
		DROP TABLE IF EXISTS t;
		CREATE TABLE t AS SELECT * FROM items(1, 3000);
		CREATE INDEX t_ewah ON t USING ewah (a, b, c, rpad(id::text, 500))
		WITH (pending_limit = 128);} . insert_items(200));
	my $gate = Gate->new($node);
	my $victim = $gate->run_to($point, $command);

	# The last write stops in the middle of a page.
	limit_file_size($victim->pid, $db->query("SELECT pg_relation_size('t_ewah') + 2 * 8192 + 4096"));
	$gate->release;
	my $file = $db->query("SELECT pg_relation_filepath('t_ewah')");
	like($victim->outcome, qr/ERROR: .* could not extend file "$file"/, "$name runs out of space");
	is_sound($db, "$name: nothing is lost");

	limit_file_size($victim->pid, 'unlimited');
	$victim->query(insert_items(300) . '; VACUUM t');
	is(IndexFile->of($node, $db, 't_ewah')->leftovers, 0, "$name: its pages are reclaimed");
	is_sound($db, "$name: work goes on once there is space");
}

# The manual's advice: dead rows go before anything is merged, and need only a few pages.
{
	my $victim = Session->new($node);
	my $dead = "SELECT count(*) FROM heap_page_items(get_raw_page('t', 0)) WHERE lp_flags IN (1, 3)";
	$db->query('CREATE EXTENSION pageinspect; REINDEX INDEX t_ewah;' . insert_items(100));
	$db->query('DELETE FROM t WHERE ctid < \'(1,0)\' OR id % 3 = 0');
	my $live = $db->query('SELECT count(*) FROM t');
	my $size = $db->query("SELECT pg_relation_size('t_ewah')");
	limit_file_size($victim->pid, $size);
	is($victim->attempt('VACUUM (INDEX_CLEANUP off) t'), '', 'with no room VACUUM can leave the index out');
	limit_file_size($victim->pid, $size + 8 * 8192);
	like($victim->attempt('VACUUM (INDEX_CLEANUP on) t'), qr/could not extend/, 'a few pages allow no rewrite');
	is(index_info($db, 'indexed_rows + pending_rows'), $live, 'but the dead rows have left the index');
	is($db->query($dead), 0, 'and the table');
}

$node->stop('immediate');
$node->start;
is_sound(Session->new($node), 'sound after a crash as well');

done_testing();
