/*
 * An uncompressed bit set into which many bitmaps are ORed, so that each costs
 * only its own size and not that of the result so far.
 */
#ifndef EWAH_ACCUMULATOR_H
#define EWAH_ACCUMULATOR_H

#include "bitmap/bitmap.h"

typedef struct EwahAccumulator
{
	uint32_t *words;
	uint32_t places;
} EwahAccumulator;

extern EwahAccumulator ewah_accumulator(uint32_t bits);

/* Ignores the words of `bitmap` that lie beyond the accumulator. */
extern void ewah_accumulate(EwahAccumulator *accumulator, const EwahBitmap *bitmap);

static inline void
ewah_accumulate_bit(EwahAccumulator *accumulator, uint32_t position)
{
	accumulator->words[position / EWAH_WORD_BITS] |= 1U << (position % EWAH_WORD_BITS);
}

/* Compresses the set and frees the accumulator. */
extern EwahBitmap ewah_accumulator_finish(EwahAccumulator *accumulator);

#endif
