# Random schemas, data, parameters, changes and queries against the same queries without the index.
# The generators are in lib/Differential/.
#
#   EWAH_SEED     which of the random runs (default 1)
#   EWAH_QUERIES  how many queries go through the index (default 6000)
use strict;
use warnings;

use Differential qw(start_server load_table);
use List::Util qw(max min);
use POSIX qw(ceil);
use PostgreSQL::Test::Utils;
use Test::More;

my $seed = int($ENV{EWAH_SEED} // 1);
my $queries = $ENV{EWAH_QUERIES} // 6000;
my $steps = 5;
my $per_step = min(200, max(25, int($queries / 5000)));
my $tables = ceil($queries / $steps / $per_step);
my $tables_per_session = 20;

my $node = start_server('wal_level = minimal', 'max_wal_senders = 0');
$node->safe_psql('postgres',
	join '', map { slurp_file("test/t/lib/Differential/$_.sql") } qw(chance kinds tables changes expressions queries ask));

sub seeded
{
	my ($round) = @_;
	return "SELECT setseed(hashint4extended($round, $seed) / 2 ^ 63);\n\\warn round $round\n";
}

# Every other step asks its queries in a transaction that has changed the table.
sub life_of_table
{
	my ($round) = @_;
	my $script = seeded($round) . "CALL make_table(); CALL ask($per_step);\n";
	for my $step (2 .. $steps)
	{
		$script .= "SELECT random_changes() \\gexec\nBEGIN;\n";
		$script .= "SELECT random_write() \\gexec\n" if $step % 2;
		$script .= "CALL ask($per_step); COMMIT;\n";
	}
	return $script;
}

sub no_difference
{
	my ($script, $name) = @_;
	my ($status, undef, $errors) = $node->psql('postgres', "LOAD 'ewahbitmap';\n$script");
	my $faults = $status ? $errors =~ s/^(round \S+\n)+/$1/r : $node->safe_psql('postgres', 'TABLE faults');
	return is($faults, '', "seed $seed: $name");
}

# On some tables few questions go through the index, and further ones make up for those.
for (my $done = 0; $done < $tables || $node->safe_psql('postgres', 'SELECT sum(used) FROM tally') < $queries;)
{
	my $first = $done + 1;
	$done += max(1, min($tables - $done, $tables_per_session));
	no_difference(join('', map { life_of_table($_) } $first .. $done) . 'VACUUM;', "tables $first to $done")
	  or last;
}

SKIP:
{
	skip 'nycflights13 is not in EWAH_DATA', 1 unless load_table($node, 'nycflights13');
	my $columns = "'{month,dep_delay,carrier,tailnum,origin,dest,hour}', '{arr_delay,air_time,flight}'";

	# A tenth of the year keeps a short run short.
	my $script = 'ALTER TABLE nycflights13 ADD id serial;';
	$script .= 'DELETE FROM nycflights13 WHERE id % 10 > 0; VACUUM FULL nycflights13;' if $queries < 50_000;
	for my $round (1 .. ceil($queries / 250_000))
	{
		$script .= seeded(-$round) . qq{
			CALL adopt('nycflights13', $columns);
			CALL ask(8);
			UPDATE nycflights13 SET hour = minute % 24, arr_delay = nullif(dep_delay, 0)
			WHERE flight % 97 = $round;
			CALL ask(8);
			VACUUM nycflights13;
			CALL ask(8);\n};
	}
	no_difference($script, 'nycflights13');
}

# The run is worth something only if the index was used, and often had rows to find.
my $total = 0;
for (split /\n/,
	$node->safe_psql(
		'postgres', q{
		SELECT way, sum(used), sum(missed), sum(matched), most_missed FROM tally JOIN ways ON name = way
		GROUP BY way, most_missed ORDER BY way}))
{
	my ($way, $used, $missed, $matched, $most_missed) = split /\|/;
	ok($missed < $used * $most_missed && $matched > $used / 3,
		"$way: $used queries used the index, $matched of them found rows, $missed did not use it");
	$total += $used;
}
for my $trait (qw(failed parallel generic))
{
	my $count = $node->safe_psql('postgres', "SELECT sum($trait) FROM tally");
	cmp_ok($count, '>', 0, "$count of those that used it: $trait");
}
cmp_ok($total, '>=', $queries, "$total queries in all");

done_testing();
