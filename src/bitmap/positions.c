/* From a bitmap to the positions of its set bits. */
#include "bitmap/positions.h"

void
ewah_positions_begin(EwahPositions *positions, const EwahBitmap *bitmap)
{
	positions->cursor = ewah_cursor(bitmap);
	positions->place = 0;
	positions->count = 0;
}

bool
ewah_positions_next(EwahPositions *positions)
{
	uint32_t *out = positions->batch;
	const uint32_t *full = out + EWAH_POSITION_BATCH - EWAH_WORD_BITS;
	uint32_t place = positions->place;

	ewah_check_interrupts();
	while (out <= full && place != EWAH_NO_END &&
		   (place = ewah_cursor_pass_zeros(&positions->cursor, place)) != EWAH_NO_END)
	{
		uint32_t end = EWAH_NO_END;
		const uint32_t *literals = ewah_cursor_piece(&positions->cursor, place, &end);

		for (; place < end && out <= full; place++)
		{
			uint32_t base = place * EWAH_WORD_BITS;

			if (literals != NULL)
			{
				for (uint32_t word = *literals++; word != 0; word &= word - 1)
					*out++ = base + (uint32_t) __builtin_ctz(word);
				continue;
			}
			for (uint32_t bit = 0; bit < EWAH_WORD_BITS; bit++)
				out[bit] = base + bit;
			out += EWAH_WORD_BITS;
		}
	}
	positions->place = place;
	positions->count = (uint32_t) (out - positions->batch);
	return positions->count > 0;
}
