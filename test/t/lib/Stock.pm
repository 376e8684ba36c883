# A small table whose index has segments, dead rows and pending rows, for the tests that move an
# index somewhere and then ask whether it still answers.
package Stock;

use strict;
use warnings;

use Exporter 'import';
use Test::More;

our @EXPORT_OK = qw(create_stock stock_answers);

my @filters = (
	'shelf = 3', 'shelf IS NULL', 'shelf < 5::int8 AND sold', "tag = 'RED' AND NOT sold",
	"price = 2.00 AND day >= timestamp '2024-01-20'", "tag <> 'Blue' AND mood = 'high'",
	"sizes = '{1,0}'", "word IN ('b', 'q')");

# Creates table "stock" and index "stock_ewah". The extension must be in the given schema.
sub create_stock
{
	my ($node, $database, $schema) = @_;
	$node->safe_psql(
		$database, qq{
		CREATE EXTENSION IF NOT EXISTS citext;
		SELECT $schema.ewah_create_opclass('citext');
		CREATE TYPE mood AS ENUM ('low', 'even', 'high');
		CREATE TABLE stock WITH (autovacuum_enabled = off) AS
		SELECT g AS id, nullif(g % 11, 0) AS shelf, g % 3 = 0 AS sold,
			('{red,Red,blue,BLUE,green}'::citext[])[1 + g % 5] AS tag,
			round(g % 7, g % 3) AS price, date '2024-01-01' + g % 61 AS day,
			(enum_range(NULL::mood))[g % 4] AS mood, ARRAY[g % 3, g % 2] AS sizes,
			chr(97 + g % 26)::varchar AS word
		FROM generate_series(1, 5000) g;
		CREATE INDEX stock_ewah ON stock USING ewah (shelf, sold, tag, price, day, mood, sizes, word)
		WITH (k = 2, segment_rows = 2000);
		DELETE FROM stock WHERE id % 50 = 0;
		VACUUM ANALYZE stock;
		INSERT INTO stock SELECT * FROM stock WHERE id % 83 = 0;
	});
	return;
}

# Checks that the index is used for each filter and finds the rows of a sequential scan.
sub stock_answers
{
	my ($node, $database, $schema, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	my $by_heap = 'SET enable_bitmapscan = off; SET enable_indexscan = off;';
	my $by_index = 'SET enable_seqscan = off; SET enable_indexscan = off;';
	for my $filter (@filters)
	{
		my $query = "SELECT ctid FROM stock WHERE $filter ORDER BY 1";
		my $expected = $node->safe_psql($database, "$by_heap $query") or die "no row has $filter\n";
		my $plan = $node->safe_psql($database, "$by_index EXPLAIN (COSTS OFF) $query");
		my ($condition) = $plan =~ /Bitmap Index Scan on stock_ewah\s+Index Cond: (.*)/;
		my @unused = grep { index($condition // '', $_) < 0 } $filter =~ /(?:^|AND (?:NOT )?)(\w+)/g;
		is("@unused", '', "$name: the index takes all of $filter") or diag $plan;
		is($node->safe_psql($database, "$by_index $query"), $expected, "$name: rows of $filter");
	}
	is($node->psql($database, "SELECT $schema.ewah_verify('stock_ewah', true)"),
		0, "$name: the index verifies");
	return;
}

1;
