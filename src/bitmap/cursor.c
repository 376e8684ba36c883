/* The slow paths of the cursor. */
#include "bitmap/cursor.h"

EwahWordWindow
ewah_window_at(const EwahBitmap *bitmap, uint32_t offset)
{
	uint32_t available;
	const void *bytes = bitmap->source->map(
		bitmap->source, bitmap->source_byte + (uint64_t) offset * sizeof(uint32_t), &available);
	uint32_t words = available / (uint32_t) sizeof(uint32_t);

	return (EwahWordWindow){bytes, offset, offset + EWAH_MIN(words, bitmap->nwords - offset)};
}

/* The last skip at or before `place`; skip number `from` is known to be. */
uint32_t
ewah_last_skip_before(const EwahBitmap *bitmap, uint32_t from, uint32_t place)
{
	uint32_t step = 1;

	/* Most jumps are short, so gallop before bisecting. */
	while (from + step < bitmap->nskips && bitmap->skips[from + step].place <= place)
	{
		from += step;
		step *= 2;
	}
	for (step /= 2; step > 0; step /= 2)
	{
		if (from + step < bitmap->nskips && bitmap->skips[from + step].place <= place)
			from += step;
	}
	return from;
}
