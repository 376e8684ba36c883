# Runs the SQL examples of the README and of each page under docs/, a page to a database.
use strict;
use warnings;

use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('main');
$node->init(extra => ['--encoding=UTF8']);
$node->append_conf('postgresql.conf', 'shared_buffers = 128MB');
$node->start;

for my $page ('README.md', glob 'docs/*.md')
{
	my ($script, $trouble) = run_command([ 'test/tools/sql-examples', $page ]);
	die "$trouble\n" if $trouble;
	isnt($script, '', 'the README has examples') if $page eq 'README.md';
	next if $script eq '';

	# A page that does not show the installation takes it as done.
	$script = "CREATE EXTENSION ewahbitmap;\n$script" if $script !~ /CREATE EXTENSION.* ewahbitmap/i;
	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS page; CREATE DATABASE page');
	my ($status, undef, $errors) = $node->psql('page', $script);
	is($status, 0, "the examples of $page run") or diag $errors;
}

done_testing();
