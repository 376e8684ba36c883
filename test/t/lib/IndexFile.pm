# An index's file in memory, to be inspected or damaged. The layout is that of src/storage/page.h
# and src/storage/meta.h.
package IndexFile;

use strict;
use warnings;

use Carp;
use PostgreSQL::Test::Utils;

my $PAGE = 8192;
my ($LOWER, $LABEL, $CHECKSUM, $PAYLOAD) = (12, 24, 40, 64);
my ($DIRECTORY_REF, $REF_BYTES, $ENTRY_BYTES) = (40, 80, 192);
my ($PENDING_RUN, $STAGED) = (2, 3);

my @CRC_TABLE = map { crc_of_byte($_) } 0 .. 255;

sub crc_of_byte
{
	my ($crc) = @_;
	$crc = $crc >> 1 ^ ($crc & 1) * 0x82F63B78 for 1 .. 8;
	return $crc;
}

sub path
{
	my ($node, $session, $relation) = @_;
	return $node->data_dir . '/' . $session->query("SELECT pg_relation_filepath('$relation')");
}

sub of
{
	my ($class, $node, $session, $index) = @_;
	$session->query('CHECKPOINT');
	return bless { bytes => slurp_file(path($node, $session, $index)) }, $class;
}

sub copy
{
	my ($self) = @_;
	return bless {%$self}, ref $self;
}

sub save
{
	my ($self, $path) = @_;
	open my $file, '>:raw', $path or croak "$path: $!";
	print {$file} $self->{bytes};
	close $file or croak "$path: $!";
	return;
}

sub page
{
	my ($self, $block) = @_;
	return substr $self->{bytes}, $block * $PAGE, $PAGE;
}

sub payload
{
	my ($self, $block) = @_;
	my $page = $self->page($block);
	return substr $page, $PAYLOAD, unpack("x$LOWER S", $page) - $PAYLOAD;
}

# The blocks of a stream that hold its bytes, or that number of them.
sub stream_blocks
{
	my ($ref, $pages) = @_;
	my (undef, $bytes, @extents) = unpack 'Q Q L16', $ref;
	my @blocks;
	while (my ($first, $count) = splice @extents, 0, 2)
	{
		push @blocks, $first .. $first + $count - 1;
	}
	return splice @blocks, 0, $pages // ($bytes + $PAGE - $PAYLOAD - 1) / ($PAGE - $PAYLOAD);
}

sub directory_blocks
{
	my ($self) = @_;
	return stream_blocks(substr $self->payload(0), $DIRECTORY_REF, $REF_BYTES);
}

sub entries
{
	my ($self) = @_;
	my @entries;
	for (unpack "(a$ENTRY_BYTES)*", join '', map { $self->payload($_) } $self->directory_blocks)
	{
		my %entry;
		@entry{qw(kind owner pages rows first_block last_block data dead)} =
		  unpack "S S L L x4 L L x8 (a$REF_BYTES)2";
		push @entries, \%entry;
	}
	return @entries;
}

# The number of streams that are reserved but not published, and of segments that are claimed.
sub leftovers
{
	my ($self) = @_;
	return scalar grep { $_->{owner} } $self->entries;
}

sub staged
{
	my ($self) = @_;
	return scalar grep { $_->{kind} == $STAGED && stream_blocks($_->{data}) } $self->entries;
}

# The blocks in use, by kind of page.
sub blocks
{
	my ($self) = @_;
	my $tail_pages = unpack 'x32 L', $self->payload(0);
	my %blocks = (meta => [0], directory => [ $self->directory_blocks ]);
	for my $entry ($self->entries)
	{
		if ($entry->{kind} == $PENDING_RUN)
		{
			push @{ $blocks{pending} }, stream_blocks($entry->{data}, $entry->{pages} || $tail_pages);
			next;
		}
		push @{ $blocks{segment} }, stream_blocks($entry->{data});
		push @{ $blocks{dead} }, stream_blocks($entry->{dead});
	}
	return %blocks;
}

# The methods that change the file return it. A negative offset reaches the label and the header.
sub put
{
	my ($self, $block, $offset, $bytes) = @_;
	substr $self->{bytes}, $block * $PAGE + $PAYLOAD + $offset, length $bytes, $bytes;
	return $self;
}

sub flip
{
	my ($self, $block, $offset, $mask) = @_;
	return $self->put($block, $offset, substr($self->page($block), $PAYLOAD + $offset, 1) ^ chr $mask);
}

sub put_page
{
	my ($self, $block, $page) = @_;
	return $self->put($block, -$PAYLOAD, pack "a$PAGE", $page);
}

sub resize_payload
{
	my ($self, $block, $size) = @_;
	return $self->put($block, $LOWER - $PAYLOAD, pack 'S', $PAYLOAD + $size);
}

sub cut_off
{
	my ($self, $block) = @_;
	$self->{bytes} = substr $self->{bytes}, 0, $block * $PAGE;
	return $self;
}

sub repair_checksum
{
	my ($self, $block) = @_;
	my $label = substr $self->page($block), $LABEL, $CHECKSUM - $LABEL;
	my $crc = 0xFFFFFFFF;
	$crc = $crc >> 8 ^ $CRC_TABLE[ ($crc ^ $_) & 255 ]
	  for unpack 'C*', $label . $self->payload($block);
	return $self->put($block, $CHECKSUM - $PAYLOAD, pack 'L', $crc);
}

1;
