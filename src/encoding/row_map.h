/*
 * The row map's coding: from a position to its row's slot, the number below
 * slot_count that stands for a heap address.
 *
 * Rows with equal sort keys stay in heap order, so slots mostly ascend.  Adding
 * slot_count at every descent makes the whole sequence ascend, and a remainder
 * undoes that.  Each chunk of the sequence is Elias-Fano coded, which spends
 * about log2(mean gap) + 2 bits on a row and can still fetch any one of them.
 *
 * The stored map is a 32-bit start for each chunk and one for the end, then the
 * chunks, then 8 bytes of zeros so that every load may take 8 bytes.  A chunk is
 *
 *		64 bits: the first slot << 8 | the number of low bits
 *		the low bits of each row's excess, padded to a byte
 *		a one for each row, at (the high bits of its excess) + (its index)
 *
 * where a row's excess is how far it lies above the first slot plus its index.
 * If every excess is zero the chunk is just its header.  All is little-endian.
 */
#ifndef EWAH_ROW_MAP_H
#define EWAH_ROW_MAP_H

#include "bitmap/stored.h"

#define EWAH_CHUNK_ROWS 256

/* Enough for 2^32 heap blocks of the largest page size. */
#define EWAH_MAX_SLOTS ((uint64_t) 1 << 44)

typedef struct EwahRowMap
{
	EwahSource *source;
	uint64_t byte; /* where the map starts in the source */
	uint32_t size; /* in bytes */
	uint32_t rows;
	uint64_t slot_count;
} EwahRowMap;

extern uint32_t ewah_measure_row_map(const uint64_t *slots, uint32_t rows, uint64_t slot_count);
extern void ewah_write_row_map(const uint64_t *slots, uint32_t rows, uint64_t slot_count,
							   EwahSink *sink);

/* Looks up n ascending positions. */
extern void ewah_row_map_lookup(const EwahRowMap *map, const uint32_t *positions, uint32_t n,
								uint64_t *slots);

#endif
