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

	EwahCursor cursor;
	uint32_t place;
	uint32_t positions[EWAH_LISTING_BATCH];
} EwahListing;

extern void ewah_listing_begin(EwahListing *listing, const EwahBitmap *bitmap);

/* Returns false at the end. */
extern bool ewah_listing_next(EwahListing *listing);

/* Fills positions[] for a consecutive batch too, and returns it. */
extern const uint32_t *ewah_listing_positions(EwahListing *listing);

#endif
