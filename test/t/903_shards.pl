# A partitioned table over postgres_fdw: filters, aggregates and joins go to the shards, which answer
# them from their ewah indexes. This is the set-up of docs/sharding.md.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $columns = '(id int, store int, channel text, category int, returned boolean, amount numeric)';
my $joined = '(store int, channel text, amount numeric, department text)';
my $categories = q{
	CREATE TABLE categories (category int PRIMARY KEY, department text);
	INSERT INTO categories SELECT c, 'd' || c % 6 FROM generate_series(1, 100) c;
};
my $view = 'SELECT store, channel, amount, department FROM sales JOIN categories USING (category)';
my $front = PostgreSQL::Test::Cluster->new('front');
my @shards = map { PostgreSQL::Test::Cluster->new("shard$_") } 0, 1;
$_->init for $front, @shards;

$front->append_conf('postgresql.conf', 'enable_partitionwise_aggregate = on');
$front->start;
$front->safe_psql(
	'postgres', qq{
	CREATE EXTENSION postgres_fdw;
	CREATE TABLE sales $columns PARTITION BY HASH (store);
	CREATE TABLE sales_joined $joined PARTITION BY HASH (store);
});

for my $i (0, 1)
{
	# The shard's log shows the plans that it really ran.
	my $shard = $shards[$i];
	$shard->append_conf(
		'postgresql.conf', q{
		session_preload_libraries = auto_explain
		auto_explain.log_min_duration = 0
		log_statement = none});
	$shard->start;
	$shard->safe_psql('postgres',
		"CREATE EXTENSION ewahbitmap; CREATE TABLE sales $columns; $categories CREATE VIEW sales_joined AS $view"
	);
	my ($host, $port) = ($shard->host, $shard->port);
	$front->safe_psql(
		'postgres', qq{
		CREATE SERVER shard$i FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
			host '$host', port '$port', dbname 'postgres',
			use_remote_estimate 'true', async_capable 'true', batch_size '1000');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$i;
		CREATE FOREIGN TABLE sales$i PARTITION OF sales FOR VALUES WITH (MODULUS 2, REMAINDER $i)
		SERVER shard$i OPTIONS (table_name 'sales');
		CREATE FOREIGN TABLE sales_joined$i PARTITION OF sales_joined
		FOR VALUES WITH (MODULUS 2, REMAINDER $i) SERVER shard$i OPTIONS (table_name 'sales_joined');
	});
}

$front->safe_psql(
	'postgres', q{
	CREATE TABLE copy AS
	SELECT g AS id, g % 20 AS store, ('{web,shop,phone}'::text[])[1 + g % 3] AS channel,
		nullif(g % 101, 0) AS category, g % 7 = 0 AS returned, g % 1000 / 10.0 AS amount
	FROM generate_series(1, 60000) g;
	INSERT INTO sales TABLE copy;
});
$front->safe_psql('postgres', "$categories CREATE VIEW copy_joined AS " . $view =~ s/sales/copy/r);
$_->safe_psql(
	'postgres', q{
	CREATE INDEX sales_ewah ON sales USING ewah (store, channel, category, returned) INCLUDE (amount);
	VACUUM ANALYZE;
}) for @shards;

# Compares a query with the same on the local copy, and what each shard ran with a pattern, or
# with nothing where the pattern is undefined. Planner settings are the defaults on the shards.
sub runs_on_shards
{
	my ($name, $query, @plans) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my @offsets = map { -s $_->logfile } @shards;
	my $expected = $front->safe_psql('postgres', $query =~ s/\bsales/copy/gr) or die "no rows\n";
	is($front->safe_psql('postgres', $query), $expected, "$name: rows");
	for my $i (0, 1)
	{
		my $log = slurp_file($shards[$i]->logfile, $offsets[$i]);
		if ($plans[$i]) { like($log, $plans[$i], "$name: plan on shard $i"); }
		else { unlike($log, qr/DECLARE/, "$name: shard $i is not asked"); }
	}
	return;
}

my $scan = qr/(?:Index Scan (?:on|using)|Index:) sales_ewah.*\n.*Index Cond: (?=.*channel)(?=.*category)/;
my $count = qr/SELECT [^\n]*count\(.*Custom Scan \(EwahCount\)/s;
my $aggregate = qr/SELECT [^\n]*sum\(.*Custom Scan \(EwahAggregate\)/s;
my $join = qr/SELECT [^\n]*sum\(.*Custom Scan \(EwahAggregate\).*Scan on categories/s;
my $filter = q{channel = 'web' AND category = 7};
my $home = $front->safe_psql('postgres', 'SELECT count(*) FROM sales0 WHERE store = 4') ? 0 : 1;

runs_on_shards('filter', "SELECT * FROM sales WHERE $filter ORDER BY id", $scan, $scan);
runs_on_shards(
	'filter with a flag, a list and a range',
	q{SELECT * FROM sales WHERE returned AND channel IN ('web', 'shop') AND category < 3 ORDER BY id},
	$scan, $scan);
runs_on_shards(
	'count by shard key',
	"SELECT store, count(*) FROM sales WHERE $filter GROUP BY store ORDER BY 1",
	$count, $count);
runs_on_shards(
	'total over the counts by shard key',
	"SELECT sum(n) FROM (SELECT count(*) AS n FROM sales WHERE $filter GROUP BY store) counts",
	$count, $count);
runs_on_shards(
	'facets over the counts by shard key',
	q{SELECT channel, sum(n) FROM (
		SELECT channel, count(*) AS n FROM sales WHERE NOT returned GROUP BY store, channel) counts
	GROUP BY channel ORDER BY 1},
	$count, $count);
runs_on_shards(
	'sums, means and extremes over those by shard key',
	q{SELECT channel, sum(total), sum(total) / sum(n), max(most) FROM (
		SELECT channel, sum(amount) AS total, count(amount) AS n, max(amount) AS most
		FROM sales WHERE NOT returned GROUP BY store, channel) parts
	GROUP BY channel ORDER BY 1},
	$aggregate, $aggregate);
my $by_department = q{SELECT department, sum(total) FROM (
		SELECT department, sum(amount) AS total FROM sales_joined
		WHERE channel = 'web' AND department <> 'd1' GROUP BY store, department) parts
	GROUP BY department ORDER BY 1};
runs_on_shards('a join through a view', $by_department, $join, $join);

# postgres_fdw sends no partial aggregate, so here the shards filter and the front counts.
runs_on_shards('count without the shard key', "SELECT count(*) FROM sales WHERE $filter", $scan, $scan);
runs_on_shards(
	'one store',
	"SELECT store, count(*) FROM sales WHERE store = 4 AND channel = 'web' GROUP BY store",
	map { $_ == $home ? $count : undef } 0, 1);

$front->safe_psql(
	'postgres', qq{
	UPDATE $_ SET category = 7 WHERE id % 400 = 1;
	DELETE FROM $_ WHERE id % 11 = 0 AND $filter;
}) for qw(sales copy);
runs_on_shards('filter after changes', "SELECT * FROM sales WHERE $filter ORDER BY id", $scan, $scan);
runs_on_shards(
	'count after changes',
	"SELECT store, count(*) FROM sales WHERE channel = 'web' GROUP BY store ORDER BY 1",
	$count, $count);
runs_on_shards('a join after changes', $by_department, $join, $join);

done_testing();
