# Damage to the values by position that gets past the pages' checksums gives index_corrupted or
# other values, which ewah_verify then finds; never a crash or another error.
#
#   EWAH_SEED=N, EWAH_FLIPS=N   the seed and the number of random flips
use strict;
use warnings;

use IndexFile;
use Live;
use Session;
use Test::More;

srand($ENV{EWAH_SEED} // 1);
my $flips = $ENV{EWAH_FLIPS} // 40;
my ($PAYLOAD, $COLUMNS, $HEADER) = (8128, 5, 96);

my $node = start_primary('statement_timeout = 30s', no_data_checksums => 1);
my $db = Session->new($node);

sub create_table
{
	my ($name) = @_;
	$db->query(
		qq{
		CREATE TABLE $name AS
		SELECT id % 3 AS a, id % 50 AS b, nullif(id, 77) AS n, 't' || id % 1700 AS t,
			CASE id WHEN 9 THEN 'NaN' ELSE round(id / 4.0, 2) END AS price
		FROM generate_series(1, 2500) id;
		CREATE INDEX ${name}_ewah ON $name USING ewah (a, b) INCLUDE (n, t, price) WITH (row_order = gray_lex)});
	$db->query("VACUUM $name");
	return;
}

create_table('model');
my $model = IndexFile->of($node, $db, 'model_ewah');
my ($segment) = $model->entries;
my @blocks = IndexFile::stream_blocks($segment->{data});
my ($row_map, $row_map_size) = unpack 'Q L', $model->payload($blocks[0]);
my $start = $row_map + ($row_map_size + 3 & ~3);
my $end = unpack 'x8 Q', $segment->{data};

# Most of the lengths and offsets are in the columns' headers, and in the tables of blocks.
my $stream = join '', map { $model->payload($_) } @blocks;
my @tables = grep { $_ } map { unpack 'Q x24 Q', substr $stream, $start + $_ * $HEADER } 0 .. $COLUMNS - 1;
my @cases;
for my $i (0 .. $flips - 1)
{
	my $byte =
		$i % 4 < 2 ? $start + int rand $COLUMNS * $HEADER
	  : $i % 4 < 3 ? $tables[ rand @tables ] + int rand 72
	  :              $start + int rand $end - $start;
	$byte = $end - 1 if $byte >= $end;
	my ($block, $mask) = ($blocks[ $byte / $PAYLOAD ], 1 << rand 8);
	create_table("clone$i");
	push @cases,
	  {
		name => 'byte ' . ($byte - $start) . " ^ $mask",
		path => IndexFile::path($node, $db, "clone${i}_ewah"),
		file => $model->copy->flip($block, $byte % $PAYLOAD, $mask)->repair_checksum($block)
	  };
}
$node->stop;
$_->{file}->save($_->{path}) for @cases;
$node->start;
$db = Session->new($node);
$db->query('SET enable_seqscan = off; SET enable_bitmapscan = off');

my $totals = 'SELECT a, max(b), sum(n), count(n), max(t COLLATE "C"), count(price) FROM TABLE GROUP BY 1 ORDER BY 1';
like($db->query("EXPLAIN $totals" =~ s/TABLE/model/r), qr/EwahAggregate/, 'the query reads the values');
my $right = $db->query($totals =~ s/TABLE/model/r);
my $found = 0;
for my $i (0 .. $#cases)
{
	my ($verdict, $answer, @others) = map { $db->attempt(s/TABLE/clone$i/gr) } "SELECT ewah_verify('TABLE_ewah', true)",
	  $totals, "SELECT count(*) FROM ewah_value_info('TABLE_ewah')",
	  "DELETE FROM TABLE WHERE b = 1; SELECT 1", 'VACUUM TABLE', "SELECT ewah_compact('TABLE_ewah')";
	my @faults = grep { /ERROR/ && !/XX002: index "clone${i}_ewah" is corrupted/ } $verdict, $answer, @others;
	push @faults, "it verifies, and gives $answer" if !$verdict && $answer ne $right;
	is(join("\n", @faults), '', $cases[$i]{name});
	$found += $verdict ne '';
}
cmp_ok($found, '>', @cases / 2, 'most damage is found');

done_testing();
