# ewah_verify finds real faults at each depth, and an unknown format version is refused.
use strict;
use warnings;

use Clones;
use IndexFile;
use Live;
use Session;
use Test::More;

my $node = start_primary('', no_data_checksums => 1);
my $db = Session->new($node);

sub verifies_as
{
	my ($table, $shallow, $deep, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	for my $depth ([ 'false', $shallow ], [ 'true', $deep ])
	{
		my ($against_heap, $reason) = @$depth;
		like(
			$db->attempt("SELECT ewah_verify('${table}_ewah', $against_heap)"),
			$reason ? qr/XX002: .*$reason.*\nHINT: .*REINDEX/ : qr/\A\z/,
			"$name, heapallindexed $against_heap");
	}
	return;
}

# Runs commands of which the index learns nothing.
sub behind_its_back
{
	my ($sql) = @_;
	my $set = "UPDATE pg_index SET (indisready, indisvalid) = (%s) WHERE indrelid = 't'::regclass";
	$db->query(join ';', sprintf($set, 'false, false'), $sql, sprintf($set, 'true, true'));
	$db->query("UPDATE pg_class SET relhasindex = true WHERE relname = 't'");
	return;
}

create_items($db, 1000);
behind_its_back(insert_items(1));
verifies_as('t', '', 'block \d+ .* is missing from the index', 'a row that was never indexed');

create_items($db, 1000);
behind_its_back('DELETE FROM t WHERE id = 5; VACUUM t');
verifies_as('t', '', 'row \(0,5\) .* should not be in the index', 'a stale entry');
behind_its_back("INSERT INTO t VALUES (5, 500, 'other', 1, 0)");
is($db->query('SELECT ctid FROM t WHERE id = 5'), '(0,5)', 'a new row takes its TID');
verifies_as('t', '', 'row \(0,5\) .* has other values', 'a stale entry for a reused TID');

create_items($db, 1000);
behind_its_back('DELETE FROM t WHERE id = 5; VACUUM t');
is($db->query('INSERT INTO t SELECT * FROM items(5, 5) RETURNING ctid'),
	'(0,5)', 'the same row takes it');
verifies_as('t', '', 'row \(0,5\) .* more than once', 'a row in a segment and in the pending list');

# The order of a type changes under the index, as a collation's can.
$db->query(
	q{
	CREATE FUNCTION compare(int, int) RETURNS int IMMUTABLE LANGUAGE plpgsql
	AS 'BEGIN RETURN btint4cmp($1, $2); END';
	CREATE OPERATOR CLASS fickle_ops FOR TYPE int USING ewah AS
	OPERATOR 3 =, FUNCTION 1 compare(int, int);
	CREATE TABLE fickle AS SELECT * FROM items(1, 100);
	CREATE INDEX fickle_ewah ON fickle USING ewah (a fickle_ops)});
verifies_as('fickle', '', '', 'a sound index');
$db->query(
	q{CREATE OR REPLACE FUNCTION compare(int, int) RETURNS int IMMUTABLE LANGUAGE plpgsql
	AS 'BEGIN RETURN btint4cmp($2, $1); END'});
verifies_as('fickle', ('a dictionary is out of order') x 2, 'a changed order');

create_items($db, 1000, with => 'k = 1, row_order = none, pending_limit = 16');
$db->query('DELETE FROM t WHERE id % 10 = 0; VACUUM t;' . insert_items(10));
my $model = IndexFile->of($node, $db, 't_ewah');
my %blocks = $model->blocks;
my ($directory, $segment, $pending) = map { $blocks{$_}[0] } qw(directory segment pending);

sub altered
{
	my ($block, $offset, $bytes) = @_;
	return $model->copy->put($block, $offset, $bytes)->repair_checksum($block);
}

# Offsets are those of EwahMeta, of an EwahEntry, of the segment's header and of a pending row.
my $end_of_bitmaps = unpack 'Q', $model->payload($segment);
my $last_word = $end_of_bitmaps - 4;
my $block_of_word = $blocks{segment}[ $last_word / 8128 ];
my $stamp_of_no_entry = substr $model->payload(0), 40, 8;
my @cases = (
	[ 'a flipped bit', $model->copy->flip($segment, 200, 1), "block $segment: .*checksum" ],
	[ 'a wrong count of dead rows', altered($directory, 12, pack 'L', 99), 'number of dead rows' ],
	[
		'two streams on one page',
		altered($directory, 112 + 16, pack 'L', $segment),
		"block \\d+: the directory lists the block twice"
	],
	[ 'a lost pending run', altered(0, 24, $stamp_of_no_entry), 'block 0: the open pending run' ],
	[ 'a long pending key', altered($pending, 6, pack 'S', 9000), "block $pending: a pending row" ],
	[
		'a flipped bit of a bitmap',
		$model->copy->flip($block_of_word, $last_word % 8128, 1)->repair_checksum($block_of_word),
		'block \d+: .*(?:bitmap|code)'
	]);
my $future = $model->copy->put(0, 4, pack 'L', 3);

$db = create_clones($node, (map { $_->[1] } @cases), $future, $model);
verifies_as("clone$_", ($cases[$_][2]) x 2, $cases[$_][0]) for 0 .. $#cases;
my ($unknown, $intact) = map { 'clone' . (@cases + $_) } 0, 1;
is_sound($db, 'an unaltered copy is sound', $intact);

for my $command (
	"SELECT * FROM $unknown WHERE a = 1",
	"INSERT INTO $unknown VALUES (0)",
	"VACUUM $unknown",
	map { "SELECT ewah_$_('${unknown}_ewah')" } qw(verify compact index_info column_info value_info))
{
	like(
		$db->attempt($command),
		qr/0A000: index "${unknown}_ewah" has format version 3, .* versions 1 to 2\nHINT: .*REINDEX/,
		"an unknown version is refused: $command");
}
$db->query("REINDEX INDEX ${unknown}_ewah");
is_sound($db, 'REINDEX rewrites it in this version', $unknown);

done_testing();
