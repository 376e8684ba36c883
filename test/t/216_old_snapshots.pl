# Under old_snapshot_threshold VACUUM does not wait for a reader, which must then fail. A threshold
# of 0 ages a snapshot in five seconds. Only one of a minute or more would also take its rows.
use strict;
use warnings;

use Gate;
use Live;
use PostgreSQL::Test::Utils;
use Session;
use Test::More;

my ($version) = (run_command([ 'pg_config', '--version' ]))[0] =~ /(\d+)/;
plan skip_all => 'the server has no old_snapshot_threshold' if $version >= 17;

my $primary = start_primary('old_snapshot_threshold = 0');
my $db = Session->new($primary);
my $gate = Gate->new($primary);
my %readers;

# No heap page changes, so only the index can tell a reader that has its directory.
for my $way (qw(count covered plain bitmap))
{
	create_items($db, 3000, name => $_) for "vacuumed_$way", "untouched_$way";
	for my $table ("vacuumed_$way", "untouched_$way")
	{
		my $query = $db->query("SELECT question('$way', '$table', 'a >= 0')");
		my $reader = Session->new($primary);
		$reader->query("BEGIN; SELECT forced('$way', \$\$$query\$\$)");
		$readers{$table} = $gate->run_to('scan_listed', $query, $reader);
	}
}
sleep 6;
$db->query("VACUUM $_") for grep { /vacuumed/ } keys %readers;
$gate->release;
like($readers{$_}->outcome, /vacuumed/ ? qr/snapshot too old/ : qr/^\(?3000\b/, $_) for sort keys %readers;

done_testing();
