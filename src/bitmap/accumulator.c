/* The OR accumulator. */
#include "bitmap/accumulator.h"

#include <string.h>

#include "bitmap/cursor.h"
#include "bitmap/kernels.h"
#include "bitmap/writer.h"

/* Clean words become a run in blocks of this many; shorter runs slow later operations. */
#define BLOCK_WORDS 16

EwahAccumulator
ewah_accumulator(uint32_t bits)
{
	uint32_t places = ewah_places_for(bits);

	return (EwahAccumulator){ewah_alloc_zeroed(places * sizeof(uint32_t)), places};
}

void
ewah_accumulate(EwahAccumulator *accumulator, const EwahBitmap *bitmap)
{
	EwahCursor cursor = ewah_cursor(bitmap);
	uint32_t place = 0;

	ewah_check_interrupts();
	while ((place = ewah_cursor_pass_zeros(&cursor, place)) < accumulator->places)
	{
		uint32_t end = accumulator->places;
		const uint32_t *literals = ewah_cursor_piece(&cursor, place, &end);
		uint32_t *into = accumulator->words + place;

		if (literals == NULL)
			memset(into, 0xFF, (end - place) * sizeof(uint32_t));
		else if (end - place == 1)
			*into |= *literals;
		else
			ewah_kernels->combine(EWAH_OR, into, into, literals, end - place);
		place = end;
	}
}

EwahBitmap
ewah_accumulator_finish(EwahAccumulator *accumulator)
{
	EwahWriter out = {0};

	for (uint32_t place = 0; place < accumulator->places; place += BLOCK_WORDS)
	{
		const uint32_t *block = accumulator->words + place;
		uint32_t n = EWAH_MIN(accumulator->places - place, BLOCK_WORDS);
		bool new_marker;

		if (block[0] == EWAH_ALL_ONES &&
			ewah_kernels->count_and(block, block, n) == (uint64_t) n * EWAH_WORD_BITS)
			ewah_put_run(&out, place, true, n);
		else if (ewah_kernels->combine(EWAH_AND,
									   ewah_room_for_literals(&out, place, n, &new_marker), block,
									   block, n))
			ewah_keep_literals(&out, place, n, new_marker);
	}
	ewah_free(accumulator->words);
	*accumulator = (EwahAccumulator){0};
	return ewah_writer_finish(&out);
}
