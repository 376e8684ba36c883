# An immediate shutdown at each step of a build, an insert, a seal, a merge and VACUUM. Recovery
# and a standby both compare every page that they replay with the primary's.
use strict;
use warnings;

use Gate;
use IndexFile;
use Live;
use Session;
use Test::More;

my $primary = start_primary('wal_consistency_checking = generic');
my $standby = start_standby($primary);
my ($db, $replica) = map { Session->new($_) } $primary, $standby;

# Catching up flushes the WAL, so recovery reaches the very step.
sub crash
{
	catch_up($db);
	$primary->stop('immediate');
	$primary->start;
	$db = Session->new($primary);
	return;
}

sub both_are_sound
{
	my ($name, $table) = @_;
	is_sound($db, "$name: primary", $table);
	catch_up($db);
	is_sound($replica, "$name: standby", $table);
	return;
}

# Each crash stops several commands, which have a table each.
my %commands = (
	insert => sub { insert_items(500, @_) },
	vacuum => sub { "VACUUM @_" },
	compact => sub { "SELECT ewah_compact('@{_}_ewah')" },
	reindex => sub { "REINDEX TABLE @_" },);
my @steps = qw(staged written published);
for my $case (
	[ build_segment_written => 'reindex' ],
	(map { [ "pending_$_" => 'insert' ] } qw(tail_found page_full page_added)),
	(map { ([ "seal_$_" => qw(insert vacuum) ], [ "merge_$_" => qw(insert vacuum compact) ]) } @steps),
	[ vacuum_claimed => qw(vacuum compact) ],
	[ vacuum_marked => 'vacuum' ])
{
	my ($point, @kinds) = @$case;
	for my $table (map { "t_$_" } @kinds)
	{
		create_items($db, 2100, name => $table, with => 'pending_limit = 8, segment_rows = 300');
		$db->query("ALTER INDEX ${table}_ewah RESET (segment_rows);"
			  . insert_items(50, $table)
			  . "; DELETE FROM $table WHERE id % 4 = 0");
	}

	my $gate = Gate->new($primary);
	my @sessions = map { $gate->run_to($point, $commands{$_}->("t_$_")) } @kinds;
	crash();

	for my $kind (@kinds)
	{
		my ($table, $name) = ("t_$kind", "crash of $kind at $point");
		both_are_sound($name, $table);
		ok(IndexFile->of($primary, $db, "${table}_ewah")->staged, "$name: pages are orphaned")
		  if $point =~ /(?:seal|merge)_(?:staged|written)/;
		$db->query(insert_items(400, $table) . "; VACUUM $table");
		is(IndexFile->of($primary, $db, "${table}_ewah")->leftovers, 0, "$name: all is reclaimed");
		both_are_sound("$name, then more work", $table);
	}
}

create_items($db, 1000);
for my $name (qw(kept undone))
{
	my $first = $name eq 'kept' ? 2000 : 4000;
	$db->query(
		qq{BEGIN;
		INSERT INTO t SELECT * FROM items($first + 1, $first + 500);
		DELETE FROM t WHERE id % 10 = $first / 2000;
		SELECT ewah_compact('t_ewah');
		PREPARE TRANSACTION '$name'});
}
$db->query('VACUUM t');
crash();
both_are_sound('prepared transactions after a crash');
$db->query("SELECT ewah_compact('t_ewah'); COMMIT PREPARED 'kept'; ROLLBACK PREPARED 'undone'");
both_are_sound('one committed and one rolled back');
$db->query('VACUUM t');
is(index_info($db, 'indexed_rows'), 1000 + 500 - 150, 'the index keeps the rows of the first');

create_items($db, 1000, name => $_, kind => 'UNLOGGED') for qw(scratch promoted);
$db->query('ALTER TABLE promoted SET LOGGED;' . insert_items(500, 'promoted'));
create_items($db, 1000, name => 'demoted');
$db->query('ALTER TABLE demoted SET UNLOGGED');
crash();
both_are_sound('SET LOGGED', 'promoted');

sub unlogged_tables_start_empty
{
	my ($session, $name) = @_;
	for my $table (qw(scratch demoted))
	{
		is( $session->attempt(
				"SELECT indexed_rows + pending_rows FROM ewah_index_info('${table}_ewah')"),
			0, "$name: the index of unlogged table $table is empty");
		is($session->attempt(insert_items(1000, $table)), '', "$name: it takes rows");
		is_sound($session, "$name: and answers", $table);
	}
	return;
}
unlogged_tables_start_empty($db, 'after a crash');

# The standby takes over in the middle of a merge, and inherits its claims and staged pages.
$db->query(insert_items(1000));
my $gate = Gate->new($primary);
my $merger = $gate->run_to('merge_written', "SELECT ewah_compact('t_ewah')");
catch_up($db);
like($replica->attempt("SELECT ewah_compact('t_ewah')"), qr/25006/, 'a standby does not compact');
$primary->stop('immediate');
$standby->promote;
is_sound($replica, 'sound after promotion');
$replica->query(insert_items(4000) . '; DELETE FROM t WHERE id % 3 = 0; VACUUM t');
is_sound($replica, 'and after changes in a session that began on the standby');
is(IndexFile->of($standby, $replica, 't_ewah')->leftovers, 0, 'the merge is cleared away');
unlogged_tables_start_empty($replica, 'after promotion');

ok(!$_->log_contains(qr/inconsistent page/), $_->name . ' replayed each page exactly')
  for $primary, $standby;

done_testing();
