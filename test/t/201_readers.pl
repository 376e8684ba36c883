# Readers whose pages are freed and reused under them, and counts that race with VACUUM, on a
# primary and on a standby.
use strict;
use warnings;

use Gate;
use Live;
use Session;
use Test::More;

my $primary = start_primary();
my $standby = start_standby($primary);
my $db = Session->new($primary);
my $filter = 'a < 60';

# Returns a session with cursor "c", planned and not yet run, and the rows that it should give.
sub open_cursor
{
	my ($node, $way, $query) = @_;
	my $reader = Session->new($node);
	catch_up($db);
	my $expected = $reader->query(
		"BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT forced('heap', \$\$$query\$\$) \\gexec\n");
	$reader->query("SELECT forced('$way', \$\$$query\$\$); DECLARE c CURSOR FOR $query");
	return ($reader, $expected);
}

# Replaces every stream and fills the freed pages. No row dies, so no snapshot is in conflict.
sub reuse_pages
{
	$db->query(insert_items(400) . "; SELECT ewah_compact('t_ewah')") for 1 .. 3;
	catch_up($db);
	return;
}

sub test_page_reuse
{
	my ($node, $where) = @_;
	for my $way (qw(bitmap plain count groups))
	{
		create_items($db, 3000);
		$db->query('DELETE FROM t WHERE id % 11 = 0; VACUUM t;' . insert_items(1000));
		my ($reader, $expected) =
		  open_cursor($node, $way, $db->query("SELECT question('$way', 't', '$filter')"));
		my $gate = Gate->new($node);
		$gate->run_to('scan_listed', 'FETCH ALL c', $reader);
		reuse_pages();
		$gate->step;
		ok($gate->holds($reader), "$where, $way: a reader whose pages are reused starts again");
		$gate->release;
		is($reader->outcome, $expected, "$where, $way: and has the rows of its snapshot");
	}

	create_items($db, 6000, with => 'pending_limit = 8, segment_rows = 500');
	$db->query('ALTER INDEX t_ewah RESET (segment_rows);' . insert_items(200));
	my ($reader, $expected) = open_cursor($node, 'plain', "SELECT id FROM t WHERE $filter");
	my @rows;
	for my $count (700, 1, 1500, 'ALL')
	{
		push @rows, $reader->query("FETCH $count c");
		reuse_pages();
	}
	ok(join("\n", @rows) eq $expected, "$where: an open cursor misses and repeats no row");
	return;
}

# The run that is open in the reader's directory grows into the pages of merged segments.
sub test_growing_run
{
	my ($node, $where) = @_;
	create_items($db, 20_000, with => 'pending_limit = 4096, segment_rows = 500');
	$db->query('ALTER INDEX t_ewah RESET (segment_rows)');
	my $gate = Gate->new($primary);
	my $merger = $gate->run_to('merge_written', "SELECT ewah_compact('t_ewah')");
	$db->query(insert_items(10));
	my ($reader, $expected) = open_cursor($node, 'plain', "SELECT id FROM t WHERE $filter");
	my $first = $reader->query('FETCH 3000 c');
	$gate->release;
	$merger->result;
	$db->query(insert_items(35_000));
	catch_up($db);
	ok($first . "\n" . $reader->attempt('FETCH ALL c') eq $expected,
		"$where: a reader that meets the pages of the open run starts again");
	return;
}

# Returns the figures that EXPLAIN ANALYZE has for a count.
sub figures
{
	my ($plan) = @_;
	return join ', ', $plan =~ /(Rows Checked in Heap: \d+|Restarts: \d+)/g;
}

# The count has read a directory in which the deleted rows are live. VACUUM then removes them and
# makes their pages all-visible. It rewrites no segment, so no stamp gives it away.
sub test_count_race
{
	my ($node, $name, $vacuum) = @_;
	my $query = "SELECT count(*) FROM t WHERE $filter";
	create_items($db, 3000);
	$db->query('DELETE FROM t WHERE id % 10 = 0');

	my ($counter, $expected) = open_cursor($node, 'count', $query);
	my ($explainer) = open_cursor($node, 'count', $query);
	$explainer->query("PREPARE q AS $query; EXECUTE q");
	my $gate = Gate->new($node);
	$gate->run_to('count_before_visibility', 'FETCH c', $counter);
	$gate->run_to('count_before_visibility', 'EXPLAIN ANALYZE EXECUTE q', $explainer);
	$vacuum->($node == $primary ? $gate : undef);
	is(index_info($db, 'dead_rows'), 300, "$name: the rows are removed, and the segment stands");
	catch_up($db);
	$gate->release;
	is($counter->outcome, $expected, "$name: the count leaves out the removed rows");
	is( figures($explainer->result),
		'Rows Checked in Heap: 0, Restarts: 1',
		"$name: it starts again, and needs no heap page");
	return;
}

sub vacuum
{
	$db->query('VACUUM t');
	return;
}

# The first VACUUM marks the rows and never says so. The second finds nothing to mark.
sub vacuum_twice
{
	my ($gate) = @_;
	$gate //= Gate->new($primary);
	my $cancelled = $gate->run_to('vacuum_marked', 'VACUUM t');
	$db->query('SELECT pg_cancel_backend(' . $cancelled->pid . ')');
	like($cancelled->outcome, qr/57014/, 'VACUUM is cancelled after marking');
	return vacuum();
}

sub test_server
{
	my ($node, $where) = @_;
	test_page_reuse($node, $where);
	test_growing_run($node, $where);
	test_count_race($node, "$where, one VACUUM", \&vacuum);
	test_count_race($node, "$where, cancelled VACUUM", \&vacuum_twice);
	return;
}

test_server($primary, 'primary');
test_server($standby, 'standby');

# A reader that loses its pages every time must still come to an end.
create_items($db, 3000);
my ($reader, $expected) = open_cursor($primary, 'bitmap', "SELECT sum(id) FROM t WHERE $filter");
my $gate = Gate->new($primary);
my $passes = 0;
$gate->run_to('scan_listed', 'FETCH c', $reader);
while ($gate->holds($reader) && ++$passes < 8)
{
	reuse_pages();
	$gate->step;
}
$gate->release;
is($passes, 4, 'after three restarts a reader keeps its pages');
is($reader->outcome, $expected, 'and answers rightly');
is($db->query("SELECT count(*) FROM pg_locks WHERE locktype = 'page'"),
	0, 'and lets them go before its transaction ends');
$reader->query('COMMIT');

# Feedback comes last, as it keeps VACUUM from making pages all-visible at once.
$standby->append_conf('postgresql.conf', 'hot_standby_feedback = on');
$standby->reload;
$db->await('backend_xmin IS NOT NULL FROM pg_stat_replication');
test_page_reuse($standby, 'standby with feedback');

done_testing();
