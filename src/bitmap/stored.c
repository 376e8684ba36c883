/* Writing, opening and checking the stored form of a bitmap. */
#include "bitmap/stored.h"

#include <string.h>

#include "bitmap/cursor.h"
#include "bitmap/kernels.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"

typedef struct Header
{
	uint32_t nskips;
	uint32_t total;
} Header;

/* All that is stored around the words of a long bitmap. */
typedef struct Directory
{
	Header header;
	EwahSkip *skips;
	uint32_t *ranks; /* of every group, also the first and a partial last one */
} Directory;

void
ewah_source_read(EwahSource *source, uint64_t byte, void *into, size_t size)
{
	char *out = into;

	while (size > 0)
	{
		uint32_t available;
		const char *bytes = source->map(source, byte, &available);
		size_t taken = EWAH_MIN(size, available);

		memcpy(out, bytes, taken);
		out += taken;
		byte += taken;
		size -= taken;
	}
}

static uint64_t
byte_at(const EwahBitmap *bitmap, uint32_t offset)
{
	return bitmap->source_byte + (uint64_t) offset * sizeof(uint32_t);
}

/* Returns n words of a bitmap, in `copy` if they are paged. */
static const uint32_t *
read_words(const EwahBitmap *bitmap, uint32_t offset, uint32_t n, uint32_t *copy)
{
	if (bitmap->words != NULL)
		return bitmap->words + offset;
	ewah_source_read(bitmap->source, byte_at(bitmap, offset), copy, n * sizeof(uint32_t));
	return copy;
}

/* A kernel counts all the words of a group, and the markers' own bits are taken off. */
static Directory
make_directory(const EwahBitmap *bitmap)
{
	uint32_t groups = bitmap->nwords / EWAH_SKIP_STRIDE + 1;
	Directory directory = {.skips = ewah_alloc(groups * sizeof(EwahSkip)),
						   .ranks = ewah_alloc(groups * sizeof(uint32_t))};
	EwahSkip next = {0, 0};
	uint32_t total = 0;

	for (uint32_t first = 0; first < bitmap->nwords; first += EWAH_SKIP_STRIDE)
	{
		uint32_t copy[EWAH_SKIP_STRIDE];
		uint32_t n = EWAH_MIN(bitmap->nwords - first, EWAH_SKIP_STRIDE);
		const uint32_t *words = read_words(bitmap, first, n, copy);
		uint32_t *rank = &directory.ranks[first / EWAH_SKIP_STRIDE];
		uint32_t i = next.offset - first;

		*rank = total;
		if (first > 0 && i < n)
		{
			directory.skips[directory.header.nskips++] = next;
			*rank += (uint32_t) ewah_kernels->count_and(words, words, i);
		}
		total += (uint32_t) ewah_kernels->count_and(words, words, n);
		for (; i < n; i += 1 + ewah_marker_literals(words[i]))
		{
			total += ewah_marker_bits(words[i]) - ewah_popcount(words[i]);
			next.place += ewah_marker_run(words[i]) + ewah_marker_literals(words[i]);
		}
		next.offset = first + i;
	}
	directory.header.total = total;
	return directory;
}

static void
free_directory(const Directory *directory)
{
	ewah_free(directory->skips);
	ewah_free(directory->ranks);
}

static uint32_t
ranks_for(uint32_t nwords)
{
	return nwords / EWAH_SKIP_STRIDE - 1;
}

uint32_t
ewah_measure_stored(const uint32_t *words, uint32_t nwords)
{
	uint32_t nskips = 0;

	for (uint32_t offset = 0, previous = 0; offset < nwords;
		 previous = offset, offset += 1 + ewah_marker_literals(words[offset]))
		nskips += ewah_marker_gets_skip(previous, offset);
	return ewah_stored_size(nwords, nskips);
}

void
ewah_write_stored(EwahSink *sink, const uint32_t *words, uint32_t nwords)
{
	if (nwords <= EWAH_SKIP_STRIDE)
	{
		sink->write(sink, words, nwords * sizeof(uint32_t));
		return;
	}

	Directory directory =
		make_directory(&(EwahBitmap){.words = (uint32_t *) words, .nwords = nwords});

	sink->write(sink, &directory.header, sizeof(Header));
	sink->write(sink, directory.skips, directory.header.nskips * sizeof(EwahSkip));
	sink->write(sink, words, nwords * sizeof(uint32_t));
	sink->write(sink, directory.ranks + 1, ranks_for(nwords) * sizeof(uint32_t));
	free_directory(&directory);
}

EwahBitmap
ewah_open_stored(EwahSource *source, uint64_t byte, uint32_t size)
{
	EwahBitmap bitmap = {.nwords = size, .source = source, .source_byte = byte};
	Header header;

	if (size <= EWAH_SKIP_STRIDE)
		return bitmap;

	/* One page usually has both the header and the skips. */
	uint32_t available;
	const char *page = source->map(source, byte, &available);

	if (available >= sizeof(header))
		memcpy(&header, page, sizeof(header));
	else
		ewah_source_read(source, byte, &header, sizeof(header));

	uint32_t rest = size - 1 - 2 * header.nskips;
	size_t bytes = header.nskips * sizeof(EwahSkip);

	bitmap.nwords = rest - rest / (EWAH_SKIP_STRIDE + 1);
	if (size > 2 * EWAH_MAX_PLACES || header.nskips > size / EWAH_SKIP_STRIDE ||
		ewah_stored_size(bitmap.nwords, header.nskips) != size)
		ewah_damaged("a bitmap has an impossible size");
	bitmap.nskips = header.nskips;
	bitmap.nranks = ranks_for(bitmap.nwords);
	bitmap.total = header.total;
	bitmap.source_byte += sizeof(header) + bytes;
	if (bitmap.nskips > 0)
	{
		bitmap.skips = ewah_alloc(bytes);
		if (available >= sizeof(header) + bytes)
			memcpy(bitmap.skips, page + sizeof(header), bytes);
		else
			ewah_source_read(source, byte + sizeof(header), bitmap.skips, bytes);
	}
	return bitmap;
}

uint32_t
ewah_bits_between(const EwahBitmap *bitmap, uint32_t first, uint32_t last)
{
	if (first < 1 || first > last || last > bitmap->nranks)
		ewah_damaged("a bitmap's skips are out of order");

	uint32_t offset = bitmap->nwords + first - 1;
	uint32_t apart = last - first;

	if (bitmap->words != NULL)
		return bitmap->words[offset + apart] - bitmap->words[offset];

	uint32_t available;
	const uint32_t *ranks =
		(const void *) bitmap->source->map(bitmap->source, byte_at(bitmap, offset), &available);
	uint32_t before = ranks[0];
	uint32_t copy;

	if (apart < available / sizeof(uint32_t))
		return ranks[apart] - before;
	return *read_words(bitmap, offset + apart, 1, &copy) - before;
}

static void
check_directory(const EwahBitmap *bitmap)
{
	Directory right = make_directory(bitmap);

	if (bitmap->nskips != right.header.nskips ||
		(bitmap->nskips > 0 &&
		 memcmp(bitmap->skips, right.skips, bitmap->nskips * sizeof(EwahSkip)) != 0))
		ewah_damaged("a skip does not point at the first marker of its group");
	if (bitmap->total != right.header.total)
		ewah_damaged("a bitmap's number of set bits is wrong");
	for (uint32_t group = 1, copy; group <= bitmap->nranks; group++)
	{
		if (*read_words(bitmap, bitmap->nwords + group - 1, 1, &copy) != right.ranks[group])
			ewah_damaged("a bitmap has a wrong rank");
	}
	free_directory(&right);
}

void
ewah_check_stored(const EwahBitmap *bitmap, uint32_t bits)
{
	EwahCursor reader = ewah_cursor(bitmap);
	uint64_t offset = 0;
	uint64_t place = 0;
	uint32_t skip = 0;

	while (offset < bitmap->nwords)
	{
		uint32_t marker = *ewah_cursor_word(&reader, (uint32_t) offset);

		if (skip < bitmap->nskips && bitmap->skips[skip].offset == offset &&
			bitmap->skips[skip].place == place)
			skip++;
		offset += 1 + ewah_marker_literals(marker);
		place += ewah_marker_run(marker) + ewah_marker_literals(marker);
	}
	if (offset != bitmap->nwords || place > ewah_places_for(bits))
		ewah_damaged("a marker reaches past the end of its bitmap");
	if (skip != bitmap->nskips)
		ewah_damaged("a skip does not point at a marker");
	if (bitmap->source != NULL && bitmap->nwords > EWAH_SKIP_STRIDE)
		check_directory(bitmap);

	EwahBitmap padding = ewah_bit_range(bits, ewah_places_for(bits) * EWAH_WORD_BITS);

	if (ewah_and_count(&padding, bitmap) != 0)
		ewah_damaged("a bitmap has a bit beyond its last row");
	ewah_bitmap_free(&padding);
}
