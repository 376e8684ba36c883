# However rows are updated, VACUUM keeps the segments few and side by side in the heap, and it
# rewrites none without a gain.
use strict;
use warnings;

use IndexFile;
use List::Util qw(max sum);
use Live;
use Session;
use Test::More;

my $node = start_primary();
my $db = Session->new($node);
my $capacity = 4000;

sub segments
{
	return IndexFile->of($node, $db, 't_ewah')->entries;
}

sub stamps
{
	return join ' ', sort map { unpack 'Q', $_->{data} } segments();
}

sub comes_to_rest
{
	my ($command, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$db->query($command) for 1 .. 3;
	my $before = stamps();
	$db->query($command);
	return is(stamps(), $before, $name);
}

create_items($db, 30 * $capacity, with => "segment_rows = $capacity, pending_limit = 16");
for my $round (1 .. 17)
{
	$db->query("UPDATE t SET c = (c + 1) % 1000 WHERE hashint4(id * 31 + $round) % 10 = 0; VACUUM t");
	next if $round % 8 > 1;
	my @segments = segments();
	my $covered = sum map { $_->{last_block} - $_->{first_block} + 1 } @segments;
	cmp_ok(scalar @segments, '<=', 40, "round $round leaves few segments");
	cmp_ok($covered / (max map { $_->{last_block} } @segments),
		'<', 8, 'and few of them cover any one block');
	is_sound($db, 'and the right rows');
}
comes_to_rest('VACUUM t', 'VACUUM comes to rest');
comes_to_rest("SELECT ewah_compact('t_ewah')", 'so does ewah_compact');
cmp_ok(scalar segments(), '<=', 36, 'with well-filled segments');

# Two segments that would not fit in one are not worth rewriting for the sake of a small third.
create_items($db, 4800, with => 'segment_rows = 2400');
$db->query("ALTER INDEX t_ewah SET (segment_rows = $capacity)");
my $sound = stamps();
$db->query(insert_items(100) . '; VACUUM t; DELETE FROM t WHERE id > 4850; VACUUM t');
like(stamps(), qr/\b$_\b/, 'a sound segment stays') for split ' ', $sound;
is(index_info($db, 'segments, dead_rows'), '3|0', 'beside one that is rewritten');

# Three of them fit in two.
$db->query(insert_items(2350) . "; VACUUM t; SELECT ewah_compact('t_ewah')");
is(index_info($db, 'segments, indexed_rows'), '2|7200', 'a merge can have several outputs');
is_sound($db, 'which have every row once');

done_testing();
