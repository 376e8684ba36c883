/* The OR accumulator. */
#include "bitmap/accumulator.h"

#include <string.h>

#include "bitmap/cursor.h"
#include "bitmap/kernels.h"
#include "bitmap/writer.h"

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

	ewah_put_words(&out, 0, accumulator->words, accumulator->places);
	ewah_free(accumulator->words);
	*accumulator = (EwahAccumulator){0};
	return ewah_writer_finish(&out);
}
