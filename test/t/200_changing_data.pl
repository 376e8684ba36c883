# Tables that keep changing: stale entries, emptied values, the pending list's bound, reuse of
# space, and the commands that replace an index's file.
use strict;
use warnings;

use Live;
use Session;
use Test::More;

my $node = start_primary();
my $db = Session->new($node);

# Half of the deleted rows are in a segment and half are pending. Too few die for a rewrite.
for my $k (1 .. 4)
{
	create_items($db, 2000, with => "k = $k");
	$db->query(insert_items(2000));
	$db->query(
		q{
		CREATE TEMP TABLE freed AS SELECT ctid AS tid FROM t WHERE id % 8 = 0;
		DELETE FROM t WHERE id % 8 = 0;
		VACUUM t;
		INSERT INTO t SELECT id, 100 + a % 3, 'new', c FROM items(4001, 4500)});
	cmp_ok($db->query('SELECT count(*) FROM t JOIN freed ON tid = t.ctid; DROP TABLE freed'),
		'>', 400, "k = $k: new rows have the TIDs of deleted ones");
	is( $db->query(
			q{SELECT count(*) FROM generate_series(0, 102) v, question('plain', 't', 'a = ' || v) q
			WHERE answer('bitmap', q) <> answer('heap', q)}),
		0, "k = $k: no value finds a reused TID");
	is_sound($db, "k = $k: sound with reused TIDs");
}

create_items($db, 3000, with => 'k = 2, segment_rows = 1000');
for my $filter ('a = 3', 'b IS NULL', 'true')
{
	$db->query("DELETE FROM t WHERE $filter; VACUUM (TRUNCATE) t");
	is_sound($db, "all rows with $filter are gone");
	is(index_info($db, 'segments, indexed_rows, dead_rows'), '0|0|0', 'so are the segments')
	  if $filter eq 'true';
	$db->query("INSERT INTO t SELECT * FROM items(1, 500) WHERE $filter");
	is_sound($db, "rows with $filter are back");
}

create_items($db, 5000);
$db->query('DELETE FROM t WHERE id % 10 = 0; VACUUM t');
is(index_info($db, 'indexed_rows, dead_rows'), '4500|500', 'VACUUM marks a few dead rows');
$db->query('DELETE FROM t WHERE id % 2 = 0; VACUUM t');
is(index_info($db, 'indexed_rows, dead_rows'), '2500|0', 'and rewrites a largely dead segment');
is_sound($db, 'sound after the rewrite');

# Wide keys make the sealer and the inserters extend the file all the time, side by side.
create_items($db, 0, with => 'pending_limit = 16, k = 1, row_order = none');
my @inserters = map { Session->new($node) } 1 .. 8;
$inserters[$_]->start(
	"INSERT INTO t SELECT id, a, b || repeat(id::text, 300), c FROM items($_ * 1000 + 1, $_ * 1000 + 1000)"
) for 0 .. 7;
is(join('', map { $_->outcome } @inserters), '', 'eight inserters fill an index built empty');
is(index_info($db, 'indexed_rows + pending_rows'), 8000, 'each row is there once');
is_sound($db, 'sound after eight inserters');

# A pending row takes at least 20 bytes, and a tier holds at most 8 segments.
create_items($db, 0, with => 'pending_limit = 32');
my $file = $node->basedir . '/items';
$db->query("COPY (SELECT * FROM items(1, 30000)) TO '$file'");
for my $load (1 .. 5)
{
	$db->query("COPY t FROM '$file'");
	cmp_ok(index_info($db, 'pending_rows'), '<=', 32 * 1024 / 20, "COPY $load: one pending run");
	cmp_ok(index_info($db, 'segments'), '<=', 3 * 8, "COPY $load: few segments");
}
is($db->query("SELECT differences('t', 'a = 3'), ewah_verify('t_ewah', true)"),
	'|', 'sound after COPY without VACUUM');

create_items($db, 10000);
my @sizes;
for my $round (1 .. 50)
{
	push @sizes, $db->query(
		qq{
		UPDATE t SET a = (a + 1) % 97 WHERE abs(hashint4(id + $round * 10000) % 10) = 0;
		VACUUM t;
		SELECT pg_relation_size('t_ewah')});
}
note "sizes: @sizes";
cmp_ok($sizes[-1], '<=', $sizes[24] * 1.1, 'the size levels off under updates and VACUUM');
is_sound($db, 'sound after fifty rounds');

for my $kind ('', 'UNLOGGED', 'TEMPORARY')
{
	create_items($db, 1000, kind => $kind);
	my $table = lc($kind || 'logged');
	my $insert = insert_items(1000);
	for my $command (
		"BEGIN; $insert; SAVEPOINT s; $insert; $insert; $insert; ROLLBACK TO s; $insert; COMMIT",
		'DELETE FROM t WHERE id % 3 = 0; VACUUM t',
		"SELECT ewah_compact('t_ewah')",
		'DELETE FROM t WHERE id % 5 = 0; VACUUM FULL t',
		'REINDEX INDEX t_ewah',
		"BEGIN; REINDEX INDEX t_ewah; $insert; ROLLBACK",
		"BEGIN; TRUNCATE t; $insert; ROLLBACK",
		'TRUNCATE t',
		"BEGIN; TRUNCATE t; $insert; TRUNCATE t; COMMIT")
	{
		$db->query("$command; " . insert_items(400));
		is_sound($db, "$table table: " . $command =~ s/\Q$insert\E/INSERT/gr);
	}
}

# A seal under a type that is then rolled back would leave other rows in the wrong order.
my $index = 'CREATE INDEX boxes_ewah ON boxes USING ewah (a, size) WITH (pending_limit = 8)';
my $old_boxes = 'INSERT INTO boxes SELECT 1, (i % 9, i % 7)::size FROM generate_series(1, 100) i';
my $altered = 'ALTER TYPE size DROP ATTRIBUTE w; '
  . 'INSERT INTO boxes SELECT 1, ROW(i % 7)::size FROM generate_series(1, 900) i';
my %undone = (
	'a transaction' => "$index; $old_boxes; BEGIN; $altered; ROLLBACK",
	'a savepoint' => "BEGIN; $index; $old_boxes; SAVEPOINT s; $altered; ROLLBACK TO s; COMMIT");
for my $scope (sort keys %undone)
{
	$db->query('CREATE TYPE size AS (w int, h int); CREATE TABLE boxes (a int, size size)');
	$db->query($undone{$scope});
	is_found_in_boxes('size < (4, 2)::size', "a field is dropped in $scope that is rolled back");
	$db->query('DROP TYPE size CASCADE; DROP TABLE boxes');
}

my $compare = 'CREATE OR REPLACE FUNCTION size_cmp(int, int) RETURNS int LANGUAGE sql RETURN btint4cmp';
$db->query(
	qq{
	$compare(\$1, \$2);
	CREATE OPERATOR CLASS size_ops FOR TYPE int USING ewah AS OPERATOR 1 <, FUNCTION 1 size_cmp(int, int);
	CREATE TABLE boxes (a int, size int);
	CREATE INDEX boxes_ewah ON boxes USING ewah (a, size size_ops) WITH (pending_limit = 8);
	INSERT INTO boxes SELECT 1, i % 9 FROM generate_series(1, 100) i;
	BEGIN;
	$compare(\$2, \$1);
	INSERT INTO boxes SELECT 1, i % 9 FROM generate_series(1, 900) i;
	ROLLBACK});
is_found_in_boxes('size < 4', 'a comparison function is replaced and rolled back');
$db->query('DROP TABLE boxes');

# One of the server's own comparisons refuses some values.
$db->query(
	qq{
	CREATE TABLE boxes (a int, size oidvector);
	$index;
	BEGIN; INSERT INTO boxes VALUES (1, ARRAY[]::oidvector); ROLLBACK});
is($db->attempt(q{INSERT INTO boxes SELECT 1, ARRAY[i % 9]::oidvector FROM generate_series(1, 900) i}),
	'', 'a dead oidvector that is malformed fails no insert');
is_found_in_boxes(q{size = ''4''}, 'and no query');

sub is_found_in_boxes
{
	my ($filter, $name) = @_;
	my $question = "question('plain', 'boxes', '$filter')";
	return is($db->attempt("SELECT answer('bitmap', $question), ewah_verify('boxes_ewah', true)"),
		$db->query("SELECT answer('heap', $question)") . '|', $name);
}

done_testing();
