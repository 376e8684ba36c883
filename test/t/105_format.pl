# An index stored in each released format opens, answers and takes changes. If this fails, the format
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
plan skip_all => 'the stored indexes are for little-endian 64-bit servers with 8 kB pages'
  unless pack('S', 1) eq "\1\0" && $control =~ /alignment: +8$/m && $control =~ /Database block size: +8192$/m;

sub install
{
	my ($version, $digest, $counts) = @_;
	$node->safe_psql('postgres',
		"DROP TABLE IF EXISTS pinned; DROP FUNCTION IF EXISTS pinned_rows;\n\\set kind ''\n"
		  . slurp_file("test/data/format_$version.sql"));
	is( $node->safe_psql(
			'postgres', 'SELECT md5(string_agg(ctid::text || pinned::text, $$ $$ ORDER BY id)) FROM pinned'),
		$digest,
		"the rows are where they were when format $version was stored");

	my $file = $node->data_dir . '/' . $node->safe_psql('postgres', "SELECT pg_relation_filepath('pinned_ewah')");
	$node->stop;
	gunzip("test/data/format_$version.index.gz", $file, BinModeOut => 1) or die "$GunzipError\n";
	$node->start;

	is( $node->safe_psql(
			'postgres',
			"SELECT format_version, segments, indexed_rows, pending_rows, dead_rows FROM ewah_index_info('pinned_ewah')"),
		"$version|$counts",
		'it has segments, pending rows and dead rows');
	return;
}

sub before_and_after_changes
{
	my ($answers) = @_;
	is($node->psql('postgres', "SELECT ewah_verify('pinned_ewah', true)"), 0, 'it verifies as stored');
	$answers->();
	$node->safe_psql(
		'postgres', q{
		INSERT INTO pinned SELECT * FROM pinned_rows(15201, 15300);
		DELETE FROM pinned WHERE id % 43 = 0;
		VACUUM pinned;
		ALTER INDEX pinned_ewah RESET (k, row_order, segment_rows);
		SELECT ewah_compact('pinned_ewah')});
	is($node->psql('postgres', "SELECT ewah_verify('pinned_ewah', true)"), 0, 'it verifies after changes');
	$answers->();
	return;
}

install(1, 'f459120b97264896a2e59e315e2e639a', '5|14635|200|365');
is( $node->safe_psql(
		'postgres',
		"SELECT string_agg(concat_ws(':', k, bitmaps, words), ' ') FROM ewah_column_info('pinned_ewah') "
		  . "WHERE column_name = 'code'"),
	'2:19:2464 2:19:2453 4:10:329 3:11:361 1:151:1628',
	'its segments have every k, and bitmaps long enough for skips');

my $stored = IndexFile->of($node, Session->new($node), 'pinned_ewah');
my @first_blocks = map { (IndexFile::stream_blocks($_->{data}))[0] } ($stored->entries)[ 0, 1 ];
is(join(' ', map { unpack 'x16 L', $stored->payload($_) } @first_blocks), '0 1', 'one has a head');

sub answers_from_keys
{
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

before_and_after_changes(\&answers_from_keys);

install(2, 'cbdf59076eca73a64e25f710b42e0307', '2|6537|100|109');
is( $node->safe_psql(
		'postgres',
		"SELECT string_agg(concat_ws(':', storage, entries, value_bytes), ' ') FROM ewah_value_info('pinned_ewah') "
		  . "WHERE segment = 2 AND column_name IN ('code', 'odd', 'wide', 'seen', 'same', 'label')"),
	'ids:2496 numbers:8:5416 numbers:0:16496 numbers:0:2984 numbers:0:0 ids:40:1964',
	'it has values by position, with exceptions, of full width and of none');

sub answers_from_values
{
	agrees($node, 'aggregate', "SELECT $_, count(*), sum(price), sum(wide) FROM pinned GROUP BY 1 ORDER BY 1")
	  for qw(flag code word weight seen same label token odd::text spot::text);
	agrees($node, 'plain',
		"SELECT seen, price, odd, label FROM pinned WHERE tier = 2 AND word < 'w3' AND weight > 4 ORDER BY seen");
	return;
}

before_and_after_changes(\&answers_from_values);

done_testing();
