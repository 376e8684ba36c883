# Servers, tables and checks for the tests of concurrency and recovery. See also live.sql.
package Live;

use strict;
use warnings;

use Exporter 'import';
use File::Basename;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Session;
use Test::More;

our @EXPORT = qw(start_primary start_standby catch_up create_items insert_items
  insert_distinct index_info is_sound limit_file_size);

# Takes lines for postgresql.conf, and then options of the node's init.
sub start_primary
{
	my ($settings, %options) = @_;
	my $node = PostgreSQL::Test::Cluster->new('primary');
	$node->init(allows_streaming => 1, %options);
	$node->append_conf(
		'postgresql.conf', qq{
autovacuum = off
jit = off
log_statement = none
max_connections = 40
max_parallel_workers_per_gather = 0
max_prepared_transactions = 4
shared_buffers = 16MB
wal_keep_size = 256MB
wal_retrieve_retry_interval = 20ms
} . ($settings // ''));
	$node->start;
	$node->safe_psql('postgres', slurp_file(dirname(__FILE__) . '/live.sql'));
	return $node;
}

sub start_standby
{
	my ($primary, $settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new('standby');
	$primary->backup('base');
	$node->init_from_backup($primary, 'base', has_streaming => 1);
	$node->append_conf('postgresql.conf', $settings // '');
	$node->start;
	return $node;
}

# Waits for the standby, given a session on the primary. VACUUM does not flush its WAL, so a commit
# does it here.
sub catch_up
{
	my ($primary) = @_;
	$primary->query("SELECT pg_logical_emit_message(true, 'flush', '')");
	my $position = $primary->query('SELECT pg_current_wal_flush_lsn()');
	$primary->await("bool_or(replay_lsn >= '$position') FROM pg_stat_replication");
	return;
}

# Creates a table anew, with an all-visible heap and the index NAME_ewah.
sub create_items
{
	my ($session, $rows, %options) = @_;
	my $table = $options{name} // 't';
	my $kind = $options{kind} // '';
	my $with = $options{with} // 'pending_limit = 8';
	$session->query(
		qq{
		DROP TABLE IF EXISTS $table;
		CREATE $kind TABLE $table WITH (vacuum_truncate = off, vacuum_index_cleanup = on)
		AS SELECT * FROM items(1, $rows);
		VACUUM $table;
		CREATE INDEX ${table}_ewah ON $table USING ewah (a, b, c) WITH ($with)});
	return;
}

# Returns the statement that adds this many new rows.
sub insert_items
{
	my ($rows, $table) = @_;
	$table //= 't';
	return "INSERT INTO $table SELECT i.* FROM (SELECT coalesce(max(id), 0) FROM $table) m (id), "
	  . "items(m.id + 1, m.id + $rows) i";
}

# The same for rows that each have three keys of their own, from this id on.
sub insert_distinct
{
	my ($first, $rows) = @_;
	return "INSERT INTO t SELECT g, g, g, g FROM generate_series($first, $first + $rows - 1) g";
}

sub index_info
{
	my ($session, $expression, $table) = @_;
	$table //= 't';
	return $session->query("SELECT $expression FROM ewah_index_info('${table}_ewah')");
}

# Checks that each way of reading the index agrees with a sequential scan, and that it verifies.
sub is_sound
{
	my ($session, $name, $table) = @_;
	$table //= 't';
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is(
		$session->attempt("SELECT differences('$table'); SELECT ewah_verify('${table}_ewah', true)"),
		"\n", $name);
}

# Makes a process of our server, and its later children, unable to write past this offset of any
# file. Returns false if the system has no prlimit.
sub limit_file_size
{
	my ($pid, $bytes) = @_;
	return system('prlimit', "--pid=$pid", "--fsize=$bytes:") == 0;
}

1;
