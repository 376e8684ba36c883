/* The positions of a bitmap with their slots, in batches. */
#ifndef EWAH_MAPPING_H
#define EWAH_MAPPING_H

#include "bitmap/listing.h"
#include "storage/segment.h"

typedef struct EwahMapping
{
	EwahSegment *segment;
	double per_slot; /* the share of a block */
	EwahListing listing;
	const uint32 *positions;
	uint64 slots[EWAH_LISTING_BATCH];
} EwahMapping;

extern void ewah_mapping_begin(EwahMapping *mapping, EwahSegment *segment, const EwahBitmap *rows);

/* Returns the size of the next batch, or 0 at the end. */
extern uint32 ewah_mapping_next(EwahMapping *mapping);

/* Divides faster than the CPU does.  Slots have too few bits for the rounding to matter. */
static inline uint32
ewah_blocks_before(uint64 slot, double per_slot)
{
	return (uint32) (int64) (((double) (int64) slot + 0.5) * per_slot);
}

/* The block of the batch's i-th row, counted from the segment's first. */
static inline uint32
ewah_mapped_block(const EwahMapping *mapping, uint32 i)
{
	return ewah_blocks_before(mapping->slots[i], mapping->per_slot);
}

#endif
