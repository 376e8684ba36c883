# What upkeep may cost: an insert's time, WAL, the file's size, shared buffers and page faults.
# Where time matters, a comparison sleeps, so that a slower machine only does less at a time.
use strict;
use warnings;

use IndexFile;
use List::Util qw(max);
use Live;
use PostgreSQL::Test::Utils;
use Session;
use Test::More;

my $node = start_primary();
my $db = Session->new($node);

sub wal_of
{
	my ($sql) = @_;
	my $start = $db->query('SELECT pg_current_wal_insert_lsn()');
	$db->query($sql);
	return $db->query("SELECT pg_current_wal_insert_lsn() - '$start'");
}

sub kilobytes
{
	return $db->query("SELECT pg_relation_size('t_ewah') / 1024");
}

for my $case (
	[ 'marking', 'DELETE FROM t WHERE id % 64 = 0', 'VACUUM t' ],
	[ 'rewriting', 'DELETE FROM t WHERE id % 4 = 0', 'VACUUM t' ],
	[ 'sealing', 'CREATE TEMP TABLE copy AS TABLE t; TRUNCATE t; INSERT INTO t TABLE copy; DROP TABLE copy',
		"SELECT ewah_compact('t_ewah')" ])
{
	my ($name, $before, $command) = @$case;
	my @wal;
	for my $segments (150, 600)
	{
		create_items($db, $segments * 64, with => 'segment_rows = 64, pending_limit = 4096');
		$db->query($before);
		push @wal, wal_of($command);
	}
	cmp_ok($wal[1] / $wal[0], '<', 6, "$name four times the segments takes about four times the WAL");
	is_sound($db, "sound after $name many segments");
}

for my $limit (256, 65_536)
{
	create_items($db, 0, with => "pending_limit = $limit");
	$db->query(insert_items(1) . '; VACUUM t') for 1 .. 5;
	cmp_ok(kilobytes(), '<=', 80, "pending_limit = $limit: a few rows make a small file");
}
$db->query(insert_items(60_000));
is(index_info($db, 'pending_rows'), 60_000, 'a long run grows without being sealed');
cmp_ok(kilobytes(), '<', 1600, 'and the file grows with it');
is_sound($db, 'sound with a run in several steps');

# Half a million distinct keys are more than one insert may sort.
create_items($db, 0, with => 'pending_limit = 65536');
$db->query(insert_distinct(1, 170_000) . '; ALTER INDEX t_ewah SET (pending_limit = 256)');
$db->query(insert_distinct(200_001, 400));
my $sealed = index_info($db, 'indexed_rows');
ok($sealed > 0 && $sealed < 85_000, 'one insert seals only a part of a long run') or diag $sealed;
is($db->attempt("SELECT differences('t', 'a > 1000 AND c < 165000'), ewah_verify('t_ewah', true)"),
	'|', 'which leaves each row once');
$db->query(insert_distinct($_ * 1000, 1000)) for 300 .. 340;
cmp_ok(index_info($db, 'pending_rows'), '<', 20_000, 'and later inserts catch up');

$db->query(
	q{
	CREATE FUNCTION slow_cmp(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE
		AS 'SELECT btint4cmp(a, b) FROM pg_sleep(0.001)';
	CREATE OPERATOR CLASS slow_ops FOR TYPE int USING ewah AS
		OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, OPERATOR 6 <>,
		FUNCTION 1 slow_cmp(int, int);
	DROP TABLE t;
	CREATE TABLE t (a int);
	CREATE INDEX t_ewah ON t USING ewah (a slow_ops) WITH (pending_limit = 8)});

# A page has 677 rows, and here two values.
$db->query("INSERT INTO t SELECT $_ * 2 + g % 2 FROM generate_series(1, 677) g") for 1 .. 12;
cmp_ok(index_info($db, 'pending_rows'), '<=', 677, 'slow comparisons: the rows are sealed');
cmp_ok(max(map { $_->{rows} } IndexFile->of($node, $db, 't_ewah')->entries),
	'<', 8 * 677, 'and fewer segments are merged at a time');

# To sort one page of these would take six seconds.
$db->query("TRUNCATE t; SET statement_timeout = '5s'");
is($db->attempt('INSERT INTO t SELECT hashint4(g) FROM generate_series(1, 5000) g'),
	'', 'an insert begins no work that would outlast its timeout');
$db->query('RESET statement_timeout');

# The index has three times the size of shared buffers, and the table a quarter of it.
$db->query(
	q{
	DROP TABLE t;
	CREATE TABLE t AS SELECT g AS id FROM generate_series(1, 7000) g;
	CREATE INDEX t_ewah ON t USING ewah (rpad(id::text, 7000) COLLATE "C") WITH (segment_rows = 100);
	ALTER INDEX t_ewah SET (segment_rows = 400);
	CREATE TABLE hot WITH (fillfactor = 10) AS SELECT g FROM generate_series(1, 9000) g});
$db->query('SELECT count(*) FROM hot') for 1 .. 5;
$db->query("SELECT ewah_compact('t_ewah')");
cmp_ok(index_info($db, 'segments'), '<', 30, 'a large index is merged');
unlike($db->query('EXPLAIN (ANALYZE, BUFFERS) SELECT count(*) FROM hot'),
	qr/read=/, 'and a table that was cached stays so');

# Notices if the server or the C library stops honouring ewah_let_malloc_keep.
SKIP:
{
	skip 'needs Linux with glibc', 1 unless -r '/proc/self/stat' && run_log([qw(getconf GNU_LIBC_VERSION)]);
	$db->query(
		q{
		DROP TABLE t;
		CREATE UNLOGGED TABLE t AS
		SELECT hashint4(g) & 7 AS a, hashint4(-g) & 7 AS b, hashint4(3 * g) & 7 AS c
		FROM generate_series(1, 1500000) g;
		CREATE INDEX t_ewah ON t USING ewah (a, b, c) WITH (row_order = none, k = 1);
		VACUUM ANALYZE t});
	my $reader = Session->new($node);
	my $count = q{SELECT answer('count', 'SELECT count(*) FROM t WHERE c < 3 GROUP BY a, b')};
	my @faults;
	for (1 .. 2)
	{
		$reader->query($count) for 1 .. 20;
		push @faults, (split ' ', slurp_file('/proc/' . $reader->pid . '/stat') =~ s/.*\)//r)[7];
	}
	cmp_ok(($faults[1] - $faults[0]) / 20, '<', 20, 'a repeated search faults no bitmap in again');
}

done_testing();
