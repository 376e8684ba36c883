# Reading a table that has changed: what it costs in heap pages, and each guard on what a session
# remembers between queries.
use strict;
use warnings;

use File::Basename;
use Gate ();
use Live;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Session;
use Test::More;

my $primary = start_primary();
my $standby = start_standby($primary);
my $db = Session->new($primary);
my $count = 'SELECT count(*) FROM t';

# Runs a query in the index, and returns the number of rows that it has judged in the heap.
sub rows_checked
{
	my ($session, $query) = @_;
	$query //= $count;
	my $plan = $session->query("SET enable_seqscan = off; EXPLAIN ANALYZE $query; RESET enable_seqscan");
	return $plan =~ /Rows Checked in Heap: (\d+)/ ? $1 : die "not a count: $plan\n";
}

# Makes the session remember all that it can.
sub warm
{
	my ($session) = @_;
	rows_checked($session) for 1 .. 3;
	return rows_checked($session);
}

# The first query matters most: it is the one that meets what was remembered.
sub agrees
{
	my ($session, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$session->attempt(
			"SELECT answer('count', q) = answer('heap', q) FROM (VALUES ('$count')) v (q);"
			  . "SELECT differences('t')"),
		"t\n",
		$name);
}

sub change
{
	my ($sql, $session) = @_;
	($session // $db)->query($sql);
	catch_up($db);
	return;
}

sub test_snapshots
{
	my ($node, $where) = @_;
	my $reader = Session->new($node);
	my $writer = Session->new($primary);
	create_items($db, 3000);
	change('DELETE FROM t WHERE id % 500 = 1');
	is(warm($reader), 0, "$where: pages that stay as they were are not judged again");
	change('DELETE FROM t WHERE id = 2');
	agrees($reader, "$where: a page that has changed again is");

	change('BEGIN; DELETE FROM t WHERE id = 3', $writer);
	warm($reader);
	change('COMMIT', $writer);
	agrees($reader, "$where: a deletion commits, and its page does not change");

	change('BEGIN;' . insert_items(1200), $writer);
	warm($reader);
	change('COMMIT', $writer);
	agrees($reader, "$where: so do insertions");
	change("SELECT ewah_compact('t_ewah')");

	my $before = $reader->query("BEGIN; SELECT answer('heap', '$count')");
	$reader->query("SELECT forced('count', '$count'); DECLARE c CURSOR FOR $count");
	change('DELETE FROM t WHERE id = 4');
	is(warm($reader), 0, "$where: a newer snapshot's findings are remembered");
	is($reader->query('FETCH c; COMMIT'), $before, "$where: and an older one does not take them");

	warm($reader);
	change('VACUUM t; UPDATE t SET a = 3 WHERE id % 500 = 7; ' . insert_items(50));
	change("SELECT ewah_compact('t_ewah'); DELETE FROM t WHERE id % 500 = 9");
	agrees($reader, "$where: TIDs are used again");

	# Each of these leaves one segment with the first stamp, and with other rows than before.
	for my $rebuild ('REINDEX INDEX t_ewah', 'VACUUM FULL t',
		'TRUNCATE t; INSERT INTO t SELECT * FROM items(500, 2900); REINDEX INDEX t_ewah')
	{
		change('REINDEX INDEX t_ewah; DELETE FROM t WHERE id % 100 = (SELECT min(id) % 100 FROM t)');
		warm($reader);
		change("$rebuild; DELETE FROM t WHERE id % 100 = (SELECT max(id) % 100 FROM t)");
		agrees($reader, "$where: " . $rebuild =~ s/;.*//r);
	}
	return;
}

test_snapshots($primary, 'primary');
test_snapshots($standby, 'standby');

create_items($db, 3000);
$db->query('DELETE FROM t WHERE id % 50 = 0; UPDATE t SET note = 1 WHERE id % 50 = 1');
warm($db);
$db->query('UPDATE t SET note = 2 WHERE id % 50 < 3; SELECT FROM t WHERE id % 50 = 4 FOR SHARE');
$db->query("SELECT ewah_compact('t_ewah')");
is(warm($db), 0, 'HOT chains and locked rows are remembered');
agrees($db, 'and rightly');
$db->query('BEGIN; SAVEPOINT s; DELETE FROM t WHERE id % 50 = 5');
warm($db);
agrees($db, 'the session sees its own deletions');
$db->query('ROLLBACK TO s');
agrees($db, 'and their undoing');
$db->query('COMMIT');

SKIP:
{
	skip 'the extension is built without pause points', 1 unless Gate::is_available();
	warm($db);
	my $gate = Gate->new($primary);
	my $vacuum = $gate->run_to('vacuum_marked', 'VACUUM t');
	agrees($db, 'rows that were hidden are marked dead, and nothing is invalidated');
	$gate->release;
	$vacuum->result;
}

create_items($db, 3000, kind => 'UNLOGGED');
$db->query('DELETE FROM t WHERE id = 1');
warm($db);
$db->query('DELETE FROM t WHERE id = 2');
agrees($db, 'an unlogged page changes');

# The server truncates a table that is new in the transaction in its own files.
$db->query(
	'DROP TABLE t; BEGIN; CREATE TABLE t AS SELECT * FROM items(1, 0);
	CREATE INDEX t_ewah ON t USING ewah (a, b, c)');
for my $rows (300, 200)
{
	$db->query('TRUNCATE t;' . insert_items($rows) . "; SELECT ewah_compact('t_ewah')");
	agrees($db, "$rows rows after a truncation in place");
	warm($db);
}
$db->query('COMMIT');

create_items($db, 140_000);
$db->query('DELETE FROM t WHERE id = 1');
my $reader = Session->new($primary);
my $on_page = $db->query("SELECT count(*) + 1 FROM t WHERE ctid < '(1,0)'");
is(rows_checked($reader, "$count WHERE a = 5"), 2, 'a first query judges its matches on changed pages');
is(rows_checked($reader), $on_page, 'and no other rows');
is(warm($reader), 0, 'a large segment is remembered');
$db->query('DELETE FROM t WHERE id = 100000');
agrees($reader, 'a change beyond the pages that it remembers');

sub index_pages_of_first_count
{
	my $session = Session->new($primary);
	my $visits = "SELECT pg_stat_get_xact_blocks_fetched('t_ewah'::regclass)";
	my $start = $session->query("BEGIN; $visits");
	rows_checked($session);
	return $session->query("$visits; COMMIT") - $start;
}

create_items($db, 140_000);
$db->query(insert_items(1));
my $after_insert = index_pages_of_first_count();
agrees(Session->new($primary), 'a first query after an insert');
$db->query('DELETE FROM t WHERE id = 1');
cmp_ok($after_insert, '<', index_pages_of_first_count() / 2, 'reads no row map, as one after a deletion does');

SKIP:
{
	skip 'the extension is built without pause points', 2 unless Gate::is_available();
	my $gate = Gate->new($primary);
	my $counter = $gate->run_to('count_before_screening', "SELECT answer('count', '$count')");
	$db->query('VACUUM t');
	$gate->release;
	is($counter->result, 140_000, 'VACUUM removes a hidden row just before its page is screened');

	# The large segment's last page is screened, and the reader stops at the small segment.
	create_items($db, 140_010);
	$db->query(insert_items(1) . '; VACUUM t; ' . insert_items(1));
	$gate = Gate->new($primary);
	$counter = $gate->run_to('count_before_visibility', "SELECT answer('count', '$count')");
	$gate->step;
	$gate->holds($counter) or die 'the reader has not stopped again';
	$db->query(insert_items(1) . '; BEGIN; ' . insert_items(1) . '; ROLLBACK');
	$db->query("VACUUM t; SELECT ewah_compact('t_ewah')");
	$gate->release;
	is($counter->result, 140_012, 'a restart brings a new row on a page that was screened');
}

my $kept = "SELECT coalesce(sum(total_bytes), 0) FROM pg_backend_memory_contexts WHERE name = 'ewah roster'";
$db->query("ALTER INDEX t_ewah SET (segment_rows = 10000); REINDEX INDEX t_ewah; DELETE FROM t WHERE id % 1000 = 0");
for my $kilobytes (1024, 128, 0)
{
	$reader->query("SET ewah.visibility_cache = $kilobytes");
	warm($reader);
	agrees($reader, "$kilobytes kB of cache");
	my $bytes = $reader->query($kept);
	ok($bytes <= $kilobytes * 1024 && $bytes >= $kilobytes * 512, "are kept to, with $bytes bytes");
}

# Each page gets a new version of one of its rows, which the segment does not have.
$db->query(
	'DROP TABLE t; CREATE TABLE t WITH (fillfactor = 80) AS SELECT * FROM items(1, 20000);
	CREATE INDEX t_ewah ON t USING ewah (a, b, c); UPDATE t SET c = c + 1 WHERE id % 100 = 0');
my $visits = "SELECT pg_stat_get_xact_blocks_fetched('t'::regclass)";
$reader = Session->new($primary);
my $start = $reader->query("BEGIN; $visits");
rows_checked($reader);
cmp_ok(
	$reader->query($visits) - $start,
	'<',
	1.1 * $db->query("SELECT pg_relation_size('t') / current_setting('block_size')::int"),
	'a page that two parts share is visited once');
$reader->query('COMMIT');
$_->stop for $standby, $primary;

# With no WAL for a table that was moved, its pages change and keep their LSNs.
my $minimal = PostgreSQL::Test::Cluster->new('minimal');
$minimal->init;
$minimal->append_conf('postgresql.conf',
	"autovacuum = off\nfsync = off\nwal_skip_threshold = 0\nallow_in_place_tablespaces = on");
$minimal->start;
$minimal->safe_psql('postgres', slurp_file(dirname(__FILE__) . '/lib/live.sql') . "CREATE TABLESPACE other LOCATION ''");
$db = Session->new($minimal);
$reader = Session->new($minimal);
create_items($db, 3000);
$db->query('DELETE FROM t WHERE id = 1');
warm($reader);
$db->query('BEGIN; ALTER TABLE t SET TABLESPACE other');
warm($db);
$db->query('DELETE FROM t WHERE id = 2');
agrees($db, 'a page changes with no WAL');
$db->query('COMMIT');
agrees($reader, 'and another session learns of it');

# One row to a page, over more than a page of the visibility map, in segments that start anywhere.
my $per_map_page = $db->query("SELECT (current_setting('block_size')::int - 24) * 4");
my @blocks = (0, 31, 32, 63, 511, 512, 4998, 4999, 5000, map { $per_map_page + $_ } -33, -1, 0, 1, 98);
$db->query(
	"DROP TABLE t; CREATE UNLOGGED TABLE t WITH (fillfactor = 10, vacuum_truncate = off) AS
	SELECT *, repeat('x', current_setting('block_size')::int / 16) FROM items(0, $blocks[-1]);
	VACUUM t; CREATE INDEX t_ewah ON t USING ewah (a, b, c) WITH (segment_rows = 4999)");
is(rows_checked($db), 0, 'an all-visible table needs no heap page');
$db->query('DELETE FROM t WHERE ctid IN (' . join(', ', map { "'($_,1)'" } @blocks) . ')');
is(rows_checked($db), scalar @blocks, 'the map is read as the server writes it: no other page');
is($db->query("SELECT answer('count', '$count')"), $blocks[-1] + 1 - @blocks, 'and all of those');

done_testing();
