/* Lists the set bits of a bitmap in memory, in ascending batches that are full or consecutive. */
#ifndef EWAH_LISTING_H
#define EWAH_LISTING_H

#include "bitmap/cursor.h"

#define EWAH_LISTING_BATCH 1024

typedef uint32_t EwahLanes __attribute__((vector_size(8 * sizeof(uint32_t))));

/* For each byte, the numbers of its set bits. */
extern const EwahLanes *ewah_bits_of_bytes(void);

typedef struct EwahListing
{
	/* The batch: count positions from `first` on, or else those in positions[]. */
	uint32_t count;
	uint32_t first;
	bool consecutive;

	uint32_t enough; /* may be lowered between batches, which then end soon after so many */
	EwahCursor cursor;
	uint32_t place;
	uint32_t positions[EWAH_LISTING_BATCH];
} EwahListing;

extern void ewah_listing_begin(EwahListing *listing, const EwahBitmap *bitmap);

/* Returns false at the end. */
extern bool ewah_listing_next(EwahListing *listing);

/* Fills positions[] for a consecutive batch too, and returns it. */
extern const uint32_t *ewah_listing_positions(EwahListing *listing);

/* Lists the bits of plain words, the first at `base`.  `out` has room for every bit. */
extern uint32_t ewah_list_words(const uint64_t *words, uint32_t nwords, uint32_t base,
								uint32_t *out);

#endif
