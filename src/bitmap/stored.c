/* Writing, opening and checking the stored form of a bitmap. */
#include "bitmap/stored.h"

#include <string.h>

#include "bitmap/cursor.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"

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

/* Counts the skips, and writes them if there is a sink. */
static uint32_t
walk_skips(EwahSink *sink, const uint32_t *words, uint32_t nwords)
{
	EwahSkip here = {0, 0};
	uint32_t previous = 0;
	uint32_t nskips = 0;

	while (here.offset < nwords)
	{
		uint32_t marker = words[here.offset];

		if (ewah_marker_gets_skip(previous, here.offset))
		{
			nskips++;
			if (sink != NULL)
				sink->write(sink, &here, sizeof(here));
		}
		previous = here.offset;
		here.offset += 1 + ewah_marker_literals(marker);
		here.place += ewah_marker_run(marker) + ewah_marker_literals(marker);
	}
	return nskips;
}

uint32_t
ewah_measure_stored(const uint32_t *words, uint32_t nwords)
{
	return ewah_stored_size(nwords, walk_skips(NULL, words, nwords));
}

void
ewah_write_stored(EwahSink *sink, const uint32_t *words, uint32_t nwords)
{
	if (nwords > EWAH_SKIP_STRIDE)
	{
		uint32_t nskips = walk_skips(NULL, words, nwords);

		sink->write(sink, &nskips, sizeof(nskips));
		walk_skips(sink, words, nwords);
	}
	sink->write(sink, words, nwords * sizeof(uint32_t));
}

EwahBitmap
ewah_open_stored(EwahSource *source, uint64_t byte, uint32_t size)
{
	EwahBitmap bitmap = {.nwords = size, .source = source, .source_byte = byte};

	if (size <= EWAH_SKIP_STRIDE)
		return bitmap;
	ewah_source_read(source, byte, &bitmap.nskips, sizeof(bitmap.nskips));
	if (size > 2 * EWAH_MAX_PLACES || bitmap.nskips > size / EWAH_SKIP_STRIDE)
		ewah_damaged("a bitmap has an impossible size");
	bitmap.nwords = size - 1 - 2 * bitmap.nskips;
	bitmap.source_byte += (uint64_t) (size - bitmap.nwords) * sizeof(uint32_t);
	if (bitmap.nskips > 0)
	{
		size_t bytes = bitmap.nskips * sizeof(EwahSkip);

		bitmap.skips = ewah_alloc(bytes);
		ewah_source_read(source, byte + sizeof(uint32_t), bitmap.skips, bytes);
	}
	return bitmap;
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

	EwahBitmap padding = ewah_bit_range(bits, ewah_places_for(bits) * EWAH_WORD_BITS);

	if (ewah_and_count(&padding, bitmap) != 0)
		ewah_damaged("a bitmap has a bit beyond its last row");
	ewah_bitmap_free(&padding);
}
