# pg_dump carries indexes, their parameters and the classes of ewah_create_opclass. Its scripts run
# with an empty search_path.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Stock qw(create_stock stock_answers);
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init;
$node->start;
$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(original plain custom);
$node->safe_psql('original', 'CREATE SCHEMA tools; CREATE EXTENSION ewahbitmap SCHEMA tools');
create_stock($node, 'original', 'tools');

# isn has one family of many types, whose cross-type members belong to no class.
$node->safe_psql('original', "CREATE EXTENSION isn; SELECT tools.ewah_create_opclass('isbn')");

my $definitions = q{
	SELECT pg_describe_object(tableoid, oid, 0) FROM pg_amop
	UNION ALL SELECT pg_describe_object(tableoid, oid, 0) FROM pg_amproc
	UNION ALL SELECT concat_ws(' ', pg_describe_object(tableoid, oid, 0), opcdefault) FROM pg_opclass
	UNION ALL SELECT pg_get_indexdef('stock_ewah'::regclass)
	ORDER BY 1};
my $expected = $node->safe_psql('original', $definitions);
like($expected, qr/citext_ops for access method ewah/, 'citext has a class');
like($expected, qr/\(isbn, ean13\) of operator family isn_ops for access method ewah/,
	'isn has cross-type members');

my $folder = PostgreSQL::Test::Utils::tempdir();
$node->command_ok([ 'pg_dump', '-f', "$folder/plain", 'original' ], 'plain dump');
$node->command_ok([ 'pg_dump', '-Fc', '-f', "$folder/custom", 'original' ], 'custom dump');
my $script = slurp_file("$folder/plain");
like($script, qr/set_config\('search_path', '', false\)/, 'the script empties search_path');
unlike($script, qr/OPERATOR CLASS \S*int4_ops/, 'built-in classes are left to the extension');

$node->safe_psql('plain', $script);
$node->command_ok([ 'pg_restore', '--exit-on-error', '-j2', '-d', 'custom', "$folder/custom" ],
	'parallel restore');
for my $database (qw(plain custom))
{
	is($node->safe_psql($database, $definitions), $expected, "$database: same definitions");
	$node->safe_psql($database, 'ANALYZE stock');
	stock_answers($node, $database, 'tools', $database);
}

done_testing();
