# A plain scan takes a segment's first rows from its head, and the rest from all its matches.
use strict;
use warnings;

use Clones;
use IndexFile;
use Live;
use Session;
use Test::More;

my $node = start_primary('', no_data_checksums => 1);
my $db = Session->new($node);

# With about 15 rows in a block, the head has six blocks.
$db->query(
	q{
	CREATE TABLE t WITH (fillfactor = 10) AS SELECT * FROM items(1, 100000);
	CREATE INDEX t_ewah ON t USING ewah (a, b, c) WITH (row_order = gray_lex, column_order = declared);
	VACUUM ANALYZE t});

sub in_heap_order
{
	my ($when) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	for my $filter ('c >= 0', 'c < 300', 'a = 1 AND c < 500', 'a IN (2, 40, 70)', 'a > 92')
	{
		my $query = "'SELECT md5(array_agg(ctid)::text) FROM t WHERE $filter'";
		is($db->query("SELECT answer('plain', $query) = answer('heap', $query)"),
			't', "$filter, $when");
	}
	return;
}

sub index_pages
{
	my ($query) = @_;
	my $fetched = "SELECT pg_stat_get_xact_blocks_fetched('t_ewah'::regclass)";
	my ($before, undef, $after) = split /\n/,
	  $db->query("BEGIN; $fetched; SELECT answer('plain', '$query'); $fetched; COMMIT");
	return $after - $before;
}

in_heap_order('as built');
my ($first, $all) =
  map { index_pages("SELECT sum(id) FROM (SELECT id FROM t WHERE a IN (2, 40, 70) OFFSET $_ LIMIT 1) s") }
  0, 100;
cmp_ok($first, '<', $all, 'the first row needs less of the row map than a later one');

my $model = IndexFile->of($node, $db, 't_ewah');
my %blocks = $model->blocks;
my $header = $blocks{segment}[0];
my $head_blocks = unpack 'x16 L', $model->payload($header);
cmp_ok($head_blocks, '>', 2, 'the segment has a head');

sub with_head_blocks
{
	my ($count) = @_;
	return $model->copy->put($header, 16, pack 'L', $count)->repair_checksum($header);
}

$db = create_clones($node, map { with_head_blocks($_) } $head_blocks - 1, $head_blocks + 1, 1 << 31);
like($db->attempt("SELECT ewah_verify('clone${_}_ewah')"),
	qr/XX002: .*(?:first heap blocks|header)/, "a wrong head is found ($_)")
  for 0 .. 2;

# The cursor's pages are replaced while it is in the head, just after it, and far beyond.
my $reader = Session->new($node);
for my $rows (1, 70, 5000)
{
	my $query = 'SELECT id FROM t WHERE c < 900';
	my $expected = $reader->query(
		"BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT forced('heap', '$query') \\gexec\n");
	$reader->query("SELECT forced('plain', '$query'); DECLARE c NO SCROLL CURSOR FOR $query");
	my $got = $reader->query("FETCH $rows FROM c");
	$db->query(insert_items(1) . "; SELECT ewah_compact('t_ewah')") for 1 .. 3;
	ok("$got\n" . $reader->query('FETCH ALL FROM c; COMMIT') eq $expected,
		"a scan starts again after $rows rows");
}

$db->query('DELETE FROM t WHERE id < 200 AND id % 3 = 0; VACUUM (INDEX_CLEANUP on) t');
in_heap_order('with dead rows in the head');
$db->query('INSERT INTO t SELECT * FROM items(200001, 200030)');
in_heap_order('with pending rows among them');
$db->query('VACUUM t');
in_heap_order('with another segment among them');
$db->query('DELETE FROM t WHERE id < 200; VACUUM (INDEX_CLEANUP on) t');
in_heap_order('with no live row in the head');
is_sound($db, 'the index is sound');

done_testing();
