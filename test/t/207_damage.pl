# Damage to every kind of page gives index_corrupted, and never a crash, a hang or a wrong answer
# that ewah_verify would let pass.
#
#   EWAH_SEED=N, EWAH_FLIPS=N   the seed and the number of random flips for each kind of page
use strict;
use warnings;

use Clones;
use IndexFile;
use Live;
use Session;
use Test::More;

srand($ENV{EWAH_SEED} // 1);
my $flips = $ENV{EWAH_FLIPS} // 8;

# The server's own checksums would find the damage first.
my $node = start_primary("statement_timeout = 30s\nrestart_after_crash = on",
	no_data_checksums => 1);
my $db = Session->new($node);
create_items($db, 2400,
	with => 'k = 2, row_order = gray_frequency, column_order = declared, pending_limit = 16');
$db->query('DELETE FROM t WHERE hashint4(id) % 9 = 0; VACUUM t;' . insert_items(500));
my $model = IndexFile->of($node, $db, 't_ewah');
my %blocks = $model->blocks;
my @kinds = sort keys %blocks;
is(join(' ', grep { @{ $blocks{$_} } } @kinds),
	'dead directory meta pending segment', 'the index has every kind of page');

my @entries = $model->entries;
my ($open_run) = grep { $entries[$_]{kind} == 2 && !$entries[$_]{pages} } 0 .. $#entries;
my @cases;

sub add_case
{
	my ($name, $file, $is_sealed) = @_;
	push @cases, { name => $name, file => $file, is_sealed => $is_sealed };
	return;
}

# With its checksum repaired, a page reaches the checks of lengths and offsets behind it.
sub add_sealed_case
{
	my ($name, $file, $block) = @_;
	return add_case("$name, checksum repaired", $file->repair_checksum($block), 1);
}

for my $i (0 .. $#kinds)
{
	my ($kind, $other) = ($kinds[$i], $blocks{ $kinds[ $i - 1 ] }[0]);
	my $last = $blocks{$kind}[-1];
	my $size = length $model->payload($last);
	add_case("$kind page zeroed", $model->copy->put_page($last, ''));
	add_case("$kind page swapped with a $kinds[$i - 1] page",
		$model->copy->put_page($last, $model->page($other))->put_page($other, $model->page($last)));
	add_case("$kind page with byte $_ flipped", $model->copy->flip($last, $_, 0x10))
	  for -40, -26, $size - 1;
	add_case("file cut off at a $kind page", $model->copy->cut_off($last));
	add_sealed_case("$kind page of $_ bytes", $model->copy->resize_payload($last, $_), $last)
	  for 0, $size - 4, $size - 1;
	add_sealed_case("$kind page of ones", $model->copy->put($last, 8, "\xFF" x ($size - 8)), $last);

	# Lengths and offsets crowd at the start of a stream. The version has a test of its own.
	for my $flip (1 .. $flips)
	{
		my $block = $blocks{$kind}[ $flip % 2 ? 0 : rand @{ $blocks{$kind} } ];
		my $length = length $model->payload($block);
		my $offset = int rand($flip % 2 && $length > 140 ? 140 : $length);
		my $mask = 1 << rand 8;
		redo if $kind eq 'meta' && $offset < 8;
		add_sealed_case("$kind block $block with byte $offset ^ $mask",
			$model->copy->flip($block, $offset, $mask), $block);
	}
}
add_sealed_case('a run of two billion pages',
	$model->copy->flip($blocks{directory}[0], 192 + 55, 0x80), $blocks{directory}[0]);
add_sealed_case(
	'an open run whose next page is far beyond the end of the file',
	$model->copy->put(0, 32, pack 'L', 1)->repair_checksum(0)
	  ->flip($blocks{directory}[0], 192 * $open_run + 51, 0x40),
	$blocks{directory}[0]);
add_sealed_case('a segment beyond the end of the heap',
	$model->copy->put($blocks{directory}[0], 16, pack 'L L', 5000, 5100), $blocks{directory}[0]);
add_sealed_case('a pending row beyond the end of the heap',
	$model->copy->put($blocks{pending}[0], 0, pack 'S S', 0, 5000), $blocks{pending}[0]);
for my $kind (qw(segment pending))
{
	my ($one, $two) = @{ $blocks{$kind} };
	add_case("two $kind pages swapped",
		$model->copy->put_page($one, $model->page($two))->put_page($two, $model->page($one)));
}

my $filter = "a < 60 AND b <> ''v1'' AND c > 100";
my %reads =
  map { $_ => "SELECT answer('$_', question('$_', 'TABLE', '$filter'))" }
  qw(bitmap plain count groups);
my %right = map { $_ => $db->query($reads{$_} =~ s/TABLE/t/r =~ s/answer\('\w+'/answer('heap'/r) }
  keys %reads;
my @others = (
	"SELECT count(*) FROM ewah_index_info('TABLE_ewah'), ewah_column_info('TABLE_ewah')",
	'INSERT INTO TABLE SELECT * FROM items(5001, 5500)',
	'DELETE FROM TABLE WHERE id % 20 = 0; VACUUM TABLE',
	"SELECT ewah_compact('TABLE_ewah')");

# Returns what was wrong with the answers on one clone.
sub faults
{
	my ($case, $table) = @_;
	my $reported = qr/\AERROR:  XX002: index "${table}_ewah" is corrupted.*^HINT: [^\n]*REINDEX/ms;
	my $run = sub { $db->attempt($_[0] =~ s/TABLE/$table/gr) };
	my $verdict = $run->("SELECT ewah_verify('TABLE_ewah', " . ($case->{is_sealed} ? 'true)' : 'false)'));
	my $is_found = $verdict =~ $reported;
	my @faults;
	push @faults, "ewah_verify gives '$verdict'" if !$is_found && ($verdict || !$case->{is_sealed});
	for my $way (sort keys %reads)
	{
		my $answer = $run->($reads{$way});
		next if $answer eq $right{$way} || $answer =~ $reported;

		# Well-formed damage can name other rows.
		next if $case->{is_sealed} && $is_found && $answer !~ /ERROR/;
		push @faults, "$way gives '$answer'";
	}
	push @faults, grep { /ERROR/ && !/$reported/ } map { $run->($_) } @others;
	$case->{is_found} = $is_found;
	return @faults;
}

$db = create_clones($node, map { $_->{file} } @cases);

# A damaged address must not be able to fill the disk of whoever runs this.
limit_file_size($db->pid, 64 * 1024 * 1024);
for my $i (0 .. $#cases)
{
	is(join("\n", faults($cases[$i], "clone$i")), '', $cases[$i]{name});
}
my @sealed = grep { $_->{is_sealed} } @cases;
cmp_ok(scalar(grep { $_->{is_found} } @sealed),
	'>', @sealed / 2, 'most damage is found even with the checksum repaired');

$db->query('REINDEX INDEX clone0_ewah');
is_sound($db, 'REINDEX repairs the index', 'clone0');

done_testing();
