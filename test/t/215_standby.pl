# Joins, covered rows and sorted pages on a standby, as the primary changes the tables and the index.
use strict;
use warnings;

use Live;
use Session;
use Test::More;

my $primary = start_primary();
my $standby = start_standby($primary);
my $db = Session->new($primary);
my ($fresh, $old) = map { Session->new($standby) } 1, 2;
my @ways = qw(star narrowed covered sorted);

sub answer
{
	my ($reader, $way, $by) = @_;
	return $reader->query("SELECT answer('$by', question('$way', 't', 'c >= 100'))");
}

# Checks each way against the heap once the standby has replayed the statements.
sub check_after
{
	my ($name, $statements) = @_;
	$db->query($statements);
	catch_up($db);
	my %expected = map { $_ => answer($fresh, $_, 'heap') } @ways;
	is(answer($fresh, $_, $_), $expected{$_} || 'some rows', "$name: $_") for @ways;
	return %expected;
}

# The many pages make covered rows cheaper than the heap's.
my %before = check_after(
	'as built', q{
	CREATE TABLE t WITH (fillfactor = 10, vacuum_truncate = off, vacuum_index_cleanup = on)
	AS SELECT * FROM items(1, 20000);
	CREATE INDEX t_ewah ON t USING ewah (a, b, c) WITH (pending_limit = 8, segment_rows = 8000);
	VACUUM ANALYZE t;
	CALL create_dimensions()});

# The snapshot on the primary keeps the rows of the standby's, which replay would otherwise cancel.
$old->query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
my $holder = Session->new($primary);
$holder->query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');

my %after = check_after(
	'with pending rows and changed pages', insert_items(1000) . ';
	DELETE FROM t WHERE id % 31 = 0;
	UPDATE t SET a = 13, c = 999 WHERE id % 401 = 0;
	UPDATE t SET note = 1 WHERE id % 53 = 0;
	UPDATE shelves SET aisle = 3 WHERE a = 20;
	DELETE FROM labels WHERE colour = 0');
check_after('merged', "ALTER INDEX t_ewah RESET (segment_rows); SELECT ewah_compact('t_ewah')");
for my $way (@ways)
{
	isnt($after{$way}, $before{$way}, "the changes matter: $way");
	is(answer($old, $way, $way), $before{$way}, "an old snapshot: $way");
}
$_->query('COMMIT') for $old, $holder;

check_after('with dead rows', 'VACUUM t, shelves, labels');
check_after('with TIDs used again', insert_items(600));

done_testing();
