# Eight writers, VACUUM and compaction, while readers on a primary and a standby compare the index
# with the table, alone and joined to a changing dimension, and check sums that transfers between rows
# must keep. Every round ends with a crash of the primary under full load.
#
#   EWAH_SOAK=1    200 rounds instead of 6
#   EWAH_SEED=N    the seed of the clients' choices and of the moments of the crashes
use strict;
use warnings;

use IPC::Run;
use Live;
use PostgreSQL::Test::Utils;
use Session;
use Test::More;
use Time::HiRes qw(sleep time);

my $rounds = $ENV{EWAH_SOAK} ? 200 : 6;
my $seed = $ENV{EWAH_SEED} // 1;
my $constant_rows = 4000;
my $team_rows = $constant_rows / 5;
my $teams = join ',', map { qq{"($_,$team_rows,${team_rows}00.00)"} } 0 .. 4;
srand $seed;
note "seed $seed";

my $primary = start_primary(
	q{
restart_after_crash = on
shared_buffers = 2MB
max_standby_streaming_delay = 200ms
});
$primary->safe_psql(
	'postgres', qq{
	-- Rows with an id above 0 are only ever updated, and only they have c below 1000.
	-- Money moves only within a team.
	CREATE TABLE t WITH (fillfactor = 80) AS
	SELECT *, id % 5 AS team, 100.00 AS money FROM items(1, $constant_rows);
	CREATE INDEX ON t (id);
	CREATE INDEX t_ewah ON t USING ewah (a, b, c, team) INCLUDE (money)
	WITH (pending_limit = 8, segment_rows = 3000);
	CALL create_dimensions();

	-- Each client has a range of ids on either side of 0, so that none deadlocks.
	CREATE PROCEDURE change(client int, action int, at int, size int, value int)
	LANGUAGE plpgsql AS \$\$
	DECLARE
		low int := client * $constant_rows / 8 + 1 + at;
		high int := least(low + size, (client + 1) * $constant_rows / 8);
	BEGIN
		IF action < 3 THEN
			INSERT INTO t SELECT -id, (a + value) % 97, b, c + 1000, 0 FROM items(low, high);
		ELSIF action < 6 THEN
			DELETE FROM t WHERE id BETWEEN -high AND -low;
		ELSIF action < 9 THEN
			UPDATE t SET a = (a + value) % 97, b = 'v' || nullif((id + value) % 7, 0)
			WHERE id BETWEEN low AND high;
		ELSIF action < 10 THEN
			UPDATE t SET note = value WHERE id BETWEEN low AND high;
		ELSE
			UPDATE t SET money = money - value * 0.25 WHERE id BETWEEN low AND high - 5;
			UPDATE t SET money = money + value * 0.25 WHERE id BETWEEN low + 5 AND high;
		END IF;
	END \$\$;

	CREATE FUNCTION compare(choice int, value int) RETURNS void LANGUAGE plpgsql STABLE AS \$\$
	DECLARE
		filter text := format((ARRAY['a = %s', 'a < %s AND b = ''v2''',
			'a <> %s AND b IS NULL', 'c > %s * 20'])[choice], value);
		wrong text := coalesce(differences('t', filter), differences('t', 'true', '{star,narrowed}'));
		total int := answer('count', 'SELECT count(*) FROM t WHERE c < 1000');
		teams text := answer('groups', 'SELECT array_agg(g ORDER BY team)
			FROM (SELECT team, count(*), sum(money) FROM t WHERE c < 1000 GROUP BY team) g');
	BEGIN
		IF wrong IS NOT NULL OR total <> $constant_rows OR teams IS DISTINCT FROM '{$teams}' THEN
			RAISE 'wrong answer: % constant rows; teams %; %', total, teams, wrong;
		END IF;
		RAISE LOG 'done: comparison';
	END \$\$;
});
my $standby = start_standby($primary);

my $change = q{
CALL change(:client_id, :action, :at, :size, :value);
};
my $choose = q{
\set action random(0, 13)
\set at random(0, 499)
\set size random_exponential(0, 200, 3)
\set value random(0, 96)
};
my %scripts = (
	writer => qq{$choose BEGIN; $change SAVEPOINT s; $choose $change
\\if :value % 5 = 0
ROLLBACK TO s;
\\endif
\\if :at % 5 = 0
ROLLBACK;
\\else
COMMIT;
\\endif
DO 'BEGIN RAISE LOG ''done: write''; END';
\\sleep 10 ms
},
	vacuum => q{
UPDATE shelves SET aisle = (aisle + 1) % 10;
VACUUM (INDEX_CLEANUP ON) t, shelves;
DO 'BEGIN RAISE LOG ''done: vacuum''; END';
\set rest random(0, 300)
\sleep :rest ms
},
	compact => q{
SELECT ewah_compact('t_ewah');
DO 'BEGIN RAISE LOG ''done: compaction''; END';
\set rest random(0, 600)
\sleep :rest ms
},
	reader => q{
\set choice random(1, 4)
\set value random(0, 96)
SELECT compare(:choice, :value);
});
my $folder = PostgreSQL::Test::Utils::tempdir;
append_to_file("$folder/$_", $scripts{$_}) for keys %scripts;

sub start_clients
{
	my ($node, $script, $clients) = @_;
	return IPC::Run::start(
		[
			'pgbench', '-n', '-T', $PostgreSQL::Test::Utils::timeout_default,
			'-c', $clients, '-f', "$folder/$script",
			'--random-seed', int rand 2**31, $node->connstr('postgres')
		],
		'<', \undef, '>&', '/dev/null');
}

# Where the present round begins in each server's log.
my %log_start;

sub log_of
{
	my ($node) = @_;
	return slurp_file($node->logfile, $log_start{ $node->name });
}

sub count_done
{
	my ($node, $work) = @_;
	return scalar(() = log_of($node) =~ /LOG:  done: $work/g);
}

# A standby's query may lose against replay, and its receiver loses the primary.
sub complaints
{
	return grep { !/conflict with recovery|WAL stream|streaming|primary server/ }
	  map { log_of($_) =~ /^(.*(?:ERROR: |PANIC: |TRAP: |by signal (?!9)).*)$/mg } $primary, $standby;
}

sub await_round
{
	my ($condition) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
	until ($condition->() || complaints())
	{
		die "the round makes no progress\n" if time > $deadline;
		sleep 0.05;
	}
	return;
}

sub all_have_worked
{
	return count_done($primary, 'write') >= 40
	  && !grep { count_done(@$_) < 2 } [ $primary, 'vacuum' ], [ $primary, 'compaction' ],
	  [ $primary, 'comparison' ], [ $standby, 'comparison' ];
}

# A backend that is killed outright takes the server through recovery too.
sub crash
{
	my ($node, $by_signal) = @_;
	if ($by_signal)
	{
		my @pids = log_of($node) =~ /\[(\d+)\] \S+ LOG:  done: (?:write|vacuum|compaction)/g;
		kill 'KILL', $pids[ rand @pids ];
		await_round(sub { log_of($node) =~ /ready to accept connections/ });
		return;
	}
	$node->stop('immediate');
	$node->start;
	return;
}

my %totals;
for my $round (1 .. $rounds)
{
	my $feedback = $round % 2 ? 'on' : 'off';
	my $k = ('auto', 1 .. 4)[ $round % 5 ];
	$standby->append_conf('postgresql.conf', "hot_standby_feedback = $feedback");
	$standby->reload;
	$primary->safe_psql('postgres', "ALTER INDEX t_ewah SET (k = $k)");
	$log_start{ $_->name } = -s $_->logfile for $primary, $standby;

	my @clients = map { start_clients(@$_) } [ $primary, 'writer', 8 ], [ $primary, 'vacuum', 1 ],
	  [ $primary, 'compact', 1 ], [ $primary, 'reader', 2 ], [ $standby, 'reader', 2 ];
	my $earliest_end = time + 0.6 + rand 0.6;
	await_round(sub { time > $earliest_end && all_have_worked() });
	crash($standby, 0) if $round % 5 == 0;
	crash($primary, $round % 3 == 0 && !complaints());
	$_->kill_kill for @clients;

	my $name = "round $round (k = $k, feedback $feedback)";
	my $on_primary = Session->new($primary);
	is(join("\n", complaints()), '', "$name: no wrong answer and no error");
	is($on_primary->attempt("SELECT compare(4, 0), ewah_verify('t_ewah', true)"),
		'|', "$name: the primary recovers");
	catch_up($on_primary);
	is(Session->new($standby)->attempt("SELECT compare(4, 0), ewah_verify('t_ewah', true)"),
		'|', "$name: the standby follows");
	$totals{$_} += count_done($primary, $_) for qw(write vacuum compaction comparison);
	$totals{'standby comparison'} += count_done($standby, 'comparison');
	last unless Test::More->builder->is_passing;
}
note join ', ', map { "$totals{$_} ${_}s" } sort keys %totals;

done_testing();
