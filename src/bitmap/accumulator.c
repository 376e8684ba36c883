/* The OR accumulator. */
#include "bitmap/accumulator.h"

#include "bitmap/expand.h"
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

	ewah_check_interrupts();
	ewah_expand_onto(&cursor, 0, accumulator->places, accumulator->words);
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
