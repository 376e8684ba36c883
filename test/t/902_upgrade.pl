# pg_upgrade from an older major version keeps an index usable as it is, without REINDEX.
# The older server is that of EWAH_OLD_PG_CONFIG, by default Debian's PostgreSQL 15.
use strict;
use warnings;

use Cwd qw(getcwd);
use File::Basename qw(dirname);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Stock qw(create_stock stock_answers);
use Test::More;

sub major_version
{
	my ($pg_config) = @_;
	my ($version) = run_command([ $pg_config, '--version' ]);
	return ($version =~ /(\d+)/)[0];
}

my $old_config = $ENV{EWAH_OLD_PG_CONFIG} // '/usr/lib/postgresql/15/bin/pg_config';
plan skip_all => 'there is no older server to upgrade from'
  unless -x $old_config && major_version($old_config) < major_version('pg_config');

my $folder = PostgreSQL::Test::Utils::tempdir();
my ($private_config, $errors) = run_command([ 'test/tools/private-install', $old_config, $folder ]);
$private_config or die "cannot install the extension for the older server: $errors\n";

# From 18 on, initdb turns checksums on by default; both sides have to agree.
my $old = PostgreSQL::Test::Cluster->new('old', install_path => dirname(dirname($private_config)));
my $new = PostgreSQL::Test::Cluster->new('new');
$_->init(extra => [qw(--data-checksums --encoding=UTF8 --locale=C)]) for $old, $new;

$old->start;
$old->safe_psql('postgres', 'CREATE SCHEMA tools; CREATE EXTENSION ewahbitmap SCHEMA tools');
create_stock($old, 'postgres', 'tools');
my $layout = q{
	SELECT * FROM tools.ewah_index_info('stock_ewah');
	SELECT * FROM tools.ewah_column_info('stock_ewah')};
my $expected = $old->safe_psql('postgres', $layout);
is( $old->safe_psql(
		'postgres',
		"SELECT segments > 1, pending_rows > 0, dead_rows > 0 FROM tools.ewah_index_info('stock_ewah')"),
	't|t|t',
	'the index has segments, pending rows and dead rows');

# PostgreSQL 15.20 gives each column an internal option, which 18.6 predates and refuses to restore,
# with or without this extension. Our tables have no other column option.
$old->safe_psql('postgres',
	"UPDATE pg_attribute SET attoptions = NULL WHERE attoptions[1] LIKE 'pg_attver=%'");
$old->stop;

# pg_upgrade leaves its sockets and scripts in the working folder.
my $project = getcwd();
chdir PostgreSQL::Test::Utils::tempdir_short() or die "cannot change folder: $!\n";
command_ok(
	[
		'pg_upgrade', '--no-sync',
		'--old-bindir' => dirname($private_config),
		'--new-bindir' => $new->config_data('--bindir'),
		'--old-datadir' => $old->data_dir,
		'--new-datadir' => $new->data_dir,
		'--old-port' => $old->port,
		'--new-port' => $new->port
	],
	'pg_upgrade succeeds');
chdir $project or die "cannot change folder: $!\n";

$new->start;
is($new->safe_psql('postgres', $layout), $expected, 'the index was carried over, not rebuilt');
is( $new->safe_psql(
		'postgres', q{
		SELECT bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
		WHERE amname = 'ewah'}),
	't',
	'the operator classes are valid');
stock_answers($new, 'postgres', 'tools', 'upgraded');

$new->safe_psql(
	'postgres', q{
	UPDATE stock SET shelf = 3, tag = 'RED' WHERE id % 9 = 0;
	VACUUM stock;
	SELECT tools.ewah_compact('stock_ewah');
	INSERT INTO stock SELECT * FROM stock WHERE id % 31 = 0;
});
$new->stop('immediate');
$new->start;
stock_answers($new, 'postgres', 'tools', 'upgraded, changed and crashed');

done_testing();
