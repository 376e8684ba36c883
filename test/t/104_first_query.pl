# With nothing preloaded and nothing set, a connection's first query gets the extension's plans.
use strict;
use warnings;

use Differential qw(start_server force);
use Test::More;

my $node = start_server();
$node->safe_psql(
	'postgres', q{
	CREATE TABLE t AS
	SELECT id % 500 = 0 AS rare, id % 500 <> 1 AS usual, id % 9 AS a, repeat('x', 100) AS filler
	FROM generate_series(1, 30000) id;
	CREATE INDEX t_ewah ON t USING ewah (rare, usual, a);
	CREATE TABLE parted (LIKE t) PARTITION BY HASH (a);
	CREATE TABLE part_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
	CREATE TABLE part_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
	INSERT INTO parted TABLE t;
	CREATE INDEX ON parted USING ewah (rare, usual, a);
	VACUUM ANALYZE});
is($node->safe_psql('postgres', "SELECT count(*) FROM pg_settings WHERE name LIKE 'ewah.%'"),
	0, 'a new connection has not loaded the library');

my $counts = qr/Custom Scan \(EwahCount\)/;
my $by_bitmap = 'SELECT sum(a + length(filler)) FROM %s';
my @cases = (
	[ 'SELECT count(*) FROM %s', $counts ],
	[ 'SELECT count(*) FROM %s WHERE usual AND a = 1', $counts ],
	[ 'SELECT a, count(*) FROM %s GROUP BY a ORDER BY a', $counts ],
	[ 'SELECT sum(length(filler)) FROM %s WHERE rare', qr/Index Cond: rare/ ],
	[ "$by_bitmap WHERE rare", qr/Index Cond: \(rare = true\)/ ],
	[ "$by_bitmap WHERE rare IS TRUE", qr/Index Cond: \(rare = true\)/ ],
	[ "$by_bitmap WHERE NOT usual", qr/Index Cond: \(usual = false\)/ ]);
for my $table (qw(t parted))
{
	for my $case (@cases)
	{
		my $query = sprintf $case->[0], $table;
		my $settings = $query =~ /a \+/ ? 'SET enable_indexscan = off;' : '';
		like($node->safe_psql('postgres', "$settings EXPLAIN $query"), $case->[1], "the plan of $query");
		is($node->safe_psql('postgres', $settings . $query),
			$node->safe_psql('postgres', force('heap') . $query), 'its answer');
	}
}
unlike($node->safe_psql('postgres', 'SET ewah.enable_count = off; EXPLAIN SELECT count(*) FROM t'),
	$counts, 'a setting made before the library is loaded holds');

done_testing();
