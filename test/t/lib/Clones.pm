# Copies of table "t" whose index files a test has altered. One restart serves for all of them.
package Clones;

use strict;
use warnings;

use Carp;
use Exporter 'import';
use File::Copy;
use IndexFile;
use Session;

our @EXPORT = qw(create_clones);

# Gives tables clone0, clone1, ... the present heap of "t" and one of the IndexFiles each. Returns
# a new session.
sub create_clones
{
	my ($node, @files) = @_;
	my $db = Session->new($node);
	my $heap = IndexFile::path($node, $db, 't');
	my @paths;
	for my $table (map { "clone$_" } 0 .. $#files)
	{
		$db->query(
			qq{
			DROP TABLE IF EXISTS $table;
			CREATE TABLE $table (LIKE t);
			CREATE INDEX ${table}_ewah ON $table USING ewah (a, b, c) WITH (pending_limit = 16)});
		push @paths, [ map { IndexFile::path($node, $db, $_) } $table, "${table}_ewah" ];
	}
	$db->query(
		q{UPDATE pg_class SET relfrozenxid = (SELECT relfrozenxid FROM pg_class WHERE relname = 't')
		WHERE relname ~ '^clone\d+$'});
	$node->stop;
	for my $i (0 .. $#files)
	{
		copy("$heap$_", "$paths[$i][0]$_") or croak "$heap$_: $!" for '', '_vm';
		$files[$i]->save($paths[$i][1]);
	}
	$node->start;
	return Session->new($node);
}

1;
