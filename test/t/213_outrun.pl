# On a standby nothing holds back the reuse of pages. A scan that loses them every time turns to
# the heap, and still gives each row once.
use strict;
use warnings;

use Gate;
use Live;
use Session;
use Test::More;

my $primary = start_primary();
my $standby = start_standby($primary);
my $db = Session->new($primary);

# The predicate is no condition of any scan, so a scan of the heap has to bring it back.
$db->query(
	q{
	CREATE TABLE t AS SELECT * FROM items(1, 3000);
	CREATE INDEX t_ewah ON t USING ewah (a, b) INCLUDE (c) WITH (pending_limit = 8) WHERE id % 3 > 0;
	UPDATE t SET note = 1 WHERE id % 50 = 0;
	VACUUM ANALYZE t});

my $from = 'FROM t WHERE id % 3 > 0 AND a < 60';
my $only = 'SET LOCAL enable_seqscan = off; SET LOCAL ewah.enable_aggregate = off; SET LOCAL';
my $scan = "$only enable_bitmapscan = off";
my @cases = (
	[ 'Bitmap Index Scan', "$only enable_indexscan = off", "SELECT sum(id), count(*) $from" ],
	[ 'Index Scan using', "$scan; SET LOCAL ewah.enable_scan = off", "SELECT sum(id), count(*) $from" ],
	[ 'EwahScan', $scan, "SELECT sum(id), count(*) $from" ],
	[ 'Order By', $scan, "SELECT sum(id) FROM (SELECT id $from ORDER BY c, id LIMIT 20) q" ],
	[ 'Covered', $scan, "SELECT sum(c), count(*) $from" ],
	[ 'Covered', "$scan; SET LOCAL work_mem = 64", "SELECT sum(c), count(b) $from" ]);

# All are held at once, so that each replacement of the streams serves them all.
catch_up($db);
my $gate = Gate->new($standby);
my (@readers, @expected);
for my $case (@cases)
{
	my ($sign, $settings, $query) = @$case;
	my $reader = Session->new($standby);
	push @expected, $reader->query("BEGIN ISOLATION LEVEL REPEATABLE READ; $query");
	like($reader->query("$settings; EXPLAIN $query"), qr/$sign/, "$sign: the plan");
	$reader->query("DECLARE c CURSOR FOR $query");
	push @readers, $gate->run_to('scan_listed', 'FETCH c', $reader);
}

my @held = @readers;
my $passes = 0;
while (@held && ++$passes < 30)
{
	$db->query(insert_items(400) . "; SELECT ewah_compact('t_ewah')") for 1 .. 3;
	catch_up($db);
	$gate->step;
	@held = grep { $gate->holds($_) } @held;
}
$gate->release;
ok(!@held && $passes > 6, "all finish while the primary goes on, after $passes replacements");
is($readers[$_]->outcome, $expected[$_], "$cases[$_][0]: the answer") for 0 .. $#cases;

done_testing();
