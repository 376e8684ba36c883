# Holds backends at the pause points of src/storage/pause.h, from its creation until release.
package Gate;

use strict;
use warnings;

use Carp;
use Session;
use Test::More;

my $LOCK = 1702322536;
my $WAITERS = "FROM pg_locks WHERE locktype = 'advisory' AND NOT granted";

# Whether the extension was built with pause points.
sub is_available
{
	return scalar(($ENV{COPT} // '') =~ /-DEWAH_PAUSE_POINTS\b/);
}

# "use Gate" skips the whole test if it was not. With "use Gate ()" the test decides.
sub import
{
	plan skip_all => 'the extension is built without pause points' unless is_available();
	return;
}

sub new
{
	my ($class, $node) = @_;
	my $self = bless { node => $node, keeper => Session->new($node) }, $class;
	$self->{keeper}->query("SELECT pg_advisory_lock($LOCK)");
	return $self;
}

# Runs statements as far as the point, in a new session unless one is given, and returns that.
sub run_to
{
	my ($self, $point, $sql, $session) = @_;
	$session //= Session->new($self->{node});
	$session->query("SET ewah.pause_at = '$point'");
	$self->holds($session->start($sql))
	  or croak "$point was not reached by $sql: " . $session->outcome;
	return $session;
}

# Whether the session, or a worker of its, comes to a pause before it answers.
sub holds
{
	my ($self, $session) = @_;
	my $pid = $session->pid;
	return $self->{keeper}->await("pg_backend_pid() = ANY (pg_blocking_pids($pid))", $session);
}

sub await_waiters
{
	my ($self, $count) = @_;
	return $self->{keeper}->await("count(*) = $count $WAITERS");
}

# Lets the waiting backends pass this pause only. The next keeper queues behind them beforehand,
# so that none can slip through a second time.
sub step
{
	my ($self) = @_;
	my $next = Session->new($self->{node})->start("SELECT pg_advisory_lock($LOCK)");
	$self->{keeper}->await("count(*) = 1 $WAITERS AND mode = 'ExclusiveLock'");
	$self->release;
	$next->result;
	$self->{keeper} = $next;
	return;
}

sub release
{
	my ($self) = @_;
	$self->{keeper}->query("SELECT pg_advisory_unlock($LOCK)");
	return;
}

1;
