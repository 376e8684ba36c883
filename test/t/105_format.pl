# An index stored in format version 1 opens, answers and takes changes. If this fails, the format
# has changed: mend the reader, and leave the stored index alone.
use strict;
use warnings;

use Differential qw(start_server agrees);
use IndexFile;
use IO::Uncompress::Gunzip qw(gunzip $GunzipError);
use PostgreSQL::Test::Utils;
use Session;
use Test::More;

my $node = start_server();
my ($control) = run_command([ 'pg_controldata', $node->data_dir ]);
plan skip_all => 'the stored index is for little-endian 64-bit servers with 8 kB pages'
  unless pack('S', 1) eq "\1\0" && $control =~ /alignment: +8$/m && $control =~ /Database block size: +8192$/m;

$node->safe_psql('postgres', "\\set kind ''\n" . slurp_file('test/data/format_1.sql'));
is( $node->safe_psql('postgres', 'SELECT md5(string_agg(ctid::text || pinned::text, $$ $$ ORDER BY id)) FROM pinned'),
	'f459120b97264896a2e59e315e2e639a',
	'the rows are where they were when the index was stored');

my $file = $node->data_dir . '/' . $node->safe_psql('postgres', "SELECT pg_relation_filepath('pinned_ewah')");
$node->stop;
gunzip('test/data/format_1.index.gz', $file, BinModeOut => 1) or die "$GunzipError\n";
$node->start;

is( $node->safe_psql(
		'postgres',
		"SELECT format_version, segments, indexed_rows, pending_rows, dead_rows FROM ewah_index_info('pinned_ewah')"),
	'1|5|14635|200|365',
	'it has segments, pending rows and dead rows');
is( $node->safe_psql(
		'postgres',
		"SELECT string_agg(concat_ws(':', k, bitmaps, words), ' ') FROM ewah_column_info('pinned_ewah') "
		  . "WHERE column_name = 'code'"),
	'2:19:2464 2:19:2453 4:10:329 3:11:361 1:151:1628',
	'its segments have every k, and bitmaps long enough for skips');

my $stored = IndexFile->of($node, Session->new($node), 'pinned_ewah');
my @first_blocks = map { (IndexFile::stream_blocks($_->{data}))[0] } ($stored->entries)[ 0, 1 ];
is(join(' ', map { unpack 'x16 L', $stored->payload($_) } @first_blocks), '0 1', 'one has a head');

sub answers
{
	my ($when) = @_;
	is($node->psql('postgres', "SELECT ewah_verify('pinned_ewah', true)"), 0, "it verifies $when");
	for my $filter (
		'flag IS NULL AND tier = 4',
		'NOT flag AND code = 12 * 4294967311',
		"price = 7 AND word <> 'w1'",
		"word BETWEEN 'ww2' AND 'ww5' AND tier IN (0, 5)",
		"word IS NULL AND token < md5('3')::uuid")
	{
		agrees($node, $_, "SELECT id FROM pinned WHERE $filter ORDER BY id") for qw(bitmap plain);
	}
	agrees($node, 'count', "SELECT $_, count(*), count(DISTINCT price) FROM pinned GROUP BY $_ ORDER BY $_")
	  for 'flag, tier, word', 'code, token';
	return;
}

answers('as stored');
$node->safe_psql(
	'postgres', q{
	INSERT INTO pinned SELECT * FROM pinned_rows(15201, 15300);
	DELETE FROM pinned WHERE id % 43 = 0;
	VACUUM pinned;
	ALTER INDEX pinned_ewah RESET (k, row_order, segment_rows);
	SELECT ewah_compact('pinned_ewah')});
answers('after changes');

done_testing();
