# What a restart costs a reader, and how it ends when the index will not hold still.
use strict;
use warnings;

use Gate;
use Live;
use Session;
use Test::More;

my $primary = start_primary();
my $standby = start_standby($primary);
my $db = Session->new($primary);
my $groups = 'SELECT b, count(*), sum(c) FROM t WHERE a < 60 GROUP BY b ORDER BY b';
$db->query('CALL create_dimensions()');

# Returns a session in which the query is about to be answered in this way, and the right answer.
sub prepare
{
	my ($node, $way, $query) = @_;
	my $reader = Session->new($node);
	catch_up($db);
	my $expected = $reader->query(
		"BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT forced('heap', \$\$$query\$\$) \\gexec\n");
	$reader->query("SELECT forced('$way', \$\$$query\$\$)");
	return ($reader, $expected);
}

sub figures
{
	my ($plan) = @_;
	return join ', ', $plan =~ /\b((?:Segments|Restarts): \d+)/g;
}

# The aborted row gives VACUUM something to do. It is in no snapshot, so a standby has no conflict.
sub vacuum
{
	my ($first) = @_;
	$db->query(($first // '') . 'BEGIN;' . insert_items(1) . '; ROLLBACK; VACUUM t');
	catch_up($db);
	return;
}

# Runs the query and its EXPLAIN side by side, and calls back at each pause with its number.
sub race
{
	my ($node, $name, $query, $figures, $at_pause) = @_;
	my $way = $query =~ /JOIN/ ? 'star' : 'groups';
	my ($reader, $expected) = prepare($node, $way, $query);
	my ($explainer) = prepare($node, $way, $query);
	my $gate = Gate->new($node);
	$gate->run_to('count_before_visibility', $query, $reader);
	$gate->run_to('count_before_visibility', "EXPLAIN ANALYZE $query", $explainer);
	for (my $pause = 1; $pause < 20 && $gate->holds($reader) && $gate->holds($explainer); $pause++)
	{
		$at_pause->($pause);
		$gate->step;
	}
	$gate->release;
	is($reader->outcome, $expected, "$name: the answer");
	is(figures($explainer->result), $figures, "$name: the work");
	$_->query('COMMIT') for $reader, $explainer;
	return;
}

sub test_aggregates
{
	my ($node, $where) = @_;
	create_items($db, 80000, with => 'segment_rows = 20000');
	race($node, "$where, VACUUM in the last of four segments",
		'SELECT sum(a * c) FROM t', 'Segments: 5, Restarts: 1', sub { vacuum() if $_[0] == 4 });

	# With so few rows to a group, the node cannot keep one segment's share apart from the next.
	race($node, "$where, a finished segment is read again and again",
		'SELECT c, sum(a) FROM t WHERE a < 60 GROUP BY c ORDER BY c',
		'Segments: 12, Restarts: 6', sub { vacuum() if $_[0] % 2 == 0 });

	create_items($db, 4000, with => 'segment_rows = 1000');
	$db->query('ALTER INDEX t_ewah RESET (segment_rows);' . insert_items(100));
	race($node, "$where, finished segments are merged with unfinished ones and pending rows",
		$groups, 'Segments: 4, Restarts: 1',
		sub { vacuum("SELECT ewah_compact('t_ewah');") if $_[0] == 3 });

	# The heap must give what the index has: by its predicate and expressions, at the roots of chains.
	create_items($db, 3000);
	$db->query(
		'DROP INDEX t_ewah; CREATE INDEX t_ewah ON t USING ewah (upper(b), a) INCLUDE (c) WHERE id % 3 = 0;
		DELETE FROM t WHERE id % 20 = 0; VACUUM t; UPDATE t SET note = 1 WHERE id % 30 = 3');
	race(
		$node,
		"$where, every race is lost",
		'SELECT upper(b), count(*), sum(c) FROM t WHERE a < 60 AND id % 3 = 0 GROUP BY 1 ORDER BY 1',
		'Segments: 6, Restarts: 6', sub { vacuum() });
	return;
}

# A dimension gains a row at each restart, which the reader must not see.
sub test_star_joins
{
	my ($node, $where) = @_;
	my $star = $db->query(q{SELECT question('star', 't', 'c < 900')});
	my $relabel = q{INSERT INTO labels VALUES ('v1', 0);};
	create_items($db, 4000, with => 'segment_rows = 1000');
	race($node, "$where, a star join loses every race",
		$star, 'Segments: 6, Restarts: 6', sub { vacuum($relabel) });

	create_items($db, 4000, with => 'segment_rows = 1000');
	$db->query('ALTER INDEX t_ewah RESET (segment_rows);' . insert_items(100));
	race($node, "$where, a star join's finished segment is merged",
		$star, 'Segments: 4, Restarts: 1',
		sub { vacuum("SELECT ewah_compact('t_ewah'); $relabel") if $_[0] == 3 });
	return;
}

sub reuse_pages
{
	$db->query(insert_items(400) . "; SELECT ewah_compact('t_ewah')") for 1 .. 3;
	catch_up($db);
	return;
}

sub sorted
{
	my (@outputs) = @_;
	return join ' ', sort map { split /\n/ } @outputs;
}

# Opens a cursor that has given out more TIDs than its memory holds, and is within its first
# segment. Returns its session, the rows that it has given and all that it should give.
sub open_cursor
{
	my ($node) = @_;

	# Without the window the cursor could serve WHERE CURRENT OF, and would fetch its rows.
	my $query = 'SELECT a, b, c, row_number() OVER () > 0 FROM t';
	create_items($db, 20000, with => 'pending_limit = 8, segment_rows = 9000');
	$db->query('UPDATE t SET note = 1 WHERE id % 1000 = 0;' . insert_items(200));
	my ($reader, $expected) = prepare($node, 'plain', $query);
	return ($reader, $reader->query("SET work_mem = 64; DECLARE c CURSOR FOR $query; FETCH 7000 c"),
		$expected);
}

sub test_cursors
{
	my ($node, $where) = @_;
	my ($reader, $first, $expected) = open_cursor($node);
	my $gate = Gate->new($node);
	$db->query('ALTER INDEX t_ewah RESET (segment_rows)');
	reuse_pages();
	$gate->run_to('scan_listed', 'FETCH 12000 c', $reader);
	$gate->release;
	my $second = $reader->result;
	reuse_pages();
	ok(sorted($first, $second, $reader->query('FETCH ALL c; COMMIT')) eq sorted($expected),
		"$where: a cursor whose segments are merged misses and repeats no row");

	($reader, $first, $expected) = open_cursor($node);
	$gate = Gate->new($node);
	$gate->run_to('count_before_visibility', 'FETCH ALL c', $reader);
	my $races = 0;
	while ($gate->holds($reader) && ++$races < 20)
	{
		vacuum();
		$gate->step;
	}
	$gate->release;
	is($races, 6, "$where: a cursor that loses every race ends in the heap");
	ok(sorted($first, $reader->result) eq sorted($expected), "$where: with just the other rows");
	$reader->query('COMMIT');
	return;
}

sub test_narrowed_scan
{
	my ($node, $where) = @_;
	create_items($db, 4000, with => 'pending_limit = 8, segment_rows = 1000');
	$db->query('ANALYZE t; ALTER INDEX t_ewah RESET (segment_rows)');
	my $query = $db->query(q{SELECT question('narrowed', 't', 'true')});
	my ($reader, $expected) = prepare($node, 'narrowed', $query);
	my ($explainer) = prepare($node, 'narrowed', $query);
	my $gate = Gate->new($node);
	$gate->run_to('scan_listed', $query, $reader);
	$gate->run_to('scan_listed', "EXPLAIN ANALYZE $query", $explainer);
	$db->query('INSERT INTO shelves SELECT min(a) - 1, 3 FROM shelves');
	reuse_pages();
	$gate->release;
	is($reader->outcome, $expected, "$where: a narrowed scan whose pages are reused");
	like($explainer->result, qr/Restarts: 1\b/, "$where: has restarted");
	$_->query('COMMIT') for $reader, $explainer;
	return;
}

test_aggregates($primary, 'primary');
test_star_joins($primary, 'primary');
test_narrowed_scan($primary, 'primary');
test_cursors($primary, 'primary');
test_aggregates($standby, 'standby');
test_star_joins($standby, 'standby');
test_narrowed_scan($standby, 'standby');
test_cursors($standby, 'standby');

done_testing();
