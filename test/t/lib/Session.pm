# A connection that stays open, and can run a statement while the test does something else. The
# server's own BackgroundPsql differs between versions and cannot wait for a statement later.
package Session;

use strict;
use warnings;

use Carp;
use IO::Select;
use IPC::Open3;
use PostgreSQL::Test::Utils;
use Time::HiRes qw(sleep time);

my $END_MARK = '-- end of output --';

sub new
{
	my ($class, $node) = @_;
	my $self = bless {}, $class;
	$self->{client} = open3($self->{in}, $self->{out}, undef, 'psql', '-XAtq', '-v',
		'VERBOSITY=verbose', '-d', $node->connstr('postgres'));
	$self->{pid} = $self->query('SET client_min_messages = warning; SELECT pg_backend_pid()');
	return $self;
}

sub pid
{
	my ($self) = @_;
	return $self->{pid};
}

# Sends statements without waiting for them.
sub start
{
	my ($self, $sql) = @_;
	local $SIG{PIPE} = 'IGNORE';
	$self->{sql} = $sql;
	print { $self->{in} } "$sql;\n\\echo $END_MARK\n";
	return $self;
}

# Whether the statements that were started have printed something or ended.
sub has_answered
{
	my ($self) = @_;
	return scalar IO::Select->new($self->{out})->can_read(0);
}

# Waits for the statements that were started, and returns their output and error messages.
sub outcome
{
	my ($self) = @_;
	my $output = '';
	until ($output =~ s/\n?\Q$END_MARK\E\n\z//)
	{
		IO::Select->new($self->{out})->can_read($PostgreSQL::Test::Utils::timeout_default)
		  or croak "no answer to: $self->{sql}";
		sysread($self->{out}, $output, 65536, length $output)
		  or croak "the connection was lost in: $self->{sql}\n$output";
	}
	return $output;
}

# The same, but an error or a warning ends the test.
sub result
{
	my ($self) = @_;
	my $output = $self->outcome;
	croak "$output\nin: $self->{sql}" if $output =~ /\b(?:ERROR|WARNING): /;
	return $output;
}

sub attempt
{
	my ($self, $sql) = @_;
	return $self->start($sql)->outcome;
}

sub query
{
	my ($self, $sql) = @_;
	return $self->start($sql)->result;
}

# Waits until the condition holds, and returns true; or until the other session answers.
sub await
{
	my ($self, $condition, $other) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
	until ($self->query("SELECT $condition") eq 't')
	{
		return 0 if $other && $other->has_answered;
		croak "never true: $condition" if time > $deadline;
		sleep 0.005;
	}
	return 1;
}

# Whether the other session comes to wait for this event, instead of answering.
sub sees_waiting
{
	my ($self, $other, $event) = @_;
	return $self->await(
		"wait_event = '$event' FROM pg_stat_activity WHERE pid = $other->{pid}", $other);
}

sub DESTROY
{
	my ($self) = @_;
	local ($?, $!) = (0, 0);
	kill 'TERM', $self->{client};
	waitpid $self->{client}, 0;
	return;
}

1;
