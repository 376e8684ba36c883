/*
 * A stored array with a number for each position:
 *
 *		for each block of positions: its least and greatest number, and where its bits start
 *		the blocks' bits, each padded to 8 bytes
 *		8 bytes of zeros, so that the last number's load fits
 *
 * A block is packed above its own least number, so one that lies in a run has no bits.  Where
 * that saves little, all are packed above the array's least, and are then read without the
 * table of blocks.  An array of one number is only its header.
 */
#ifndef EWAH_PACKED_H
#define EWAH_PACKED_H

#include "bitmap/stored.h"
#include "encoding/ids.h"
#include "vector/pack.h"

#define EWAH_BLOCK_ROWS 1024

typedef struct EwahSpread
{
	int64_t least;
	int64_t greatest;
} EwahSpread;

typedef struct EwahPackedHeader
{
	uint64_t byte; /* where the array starts in its source */
	EwahSpread spread;
	uint32_t size; /* in bytes */
	uint32_t is_uniform;
} EwahPackedHeader;

typedef struct EwahPackedBlock
{
	EwahSpread spread;
	uint32_t start; /* in bytes, from the array's */
	uint32_t width;
} EwahPackedBlock;

_Static_assert(sizeof(EwahPackedHeader) == 32 && sizeof(EwahPackedBlock) == 24,
			   "the stored format has no padding");

static inline uint32_t
ewah_blocks_for(uint32_t rows)
{
	return rows / EWAH_BLOCK_ROWS + (rows % EWAH_BLOCK_ROWS != 0);
}

/* An array that is to be written: numbers[row], or ids[row], or map[ids[row]]. */
typedef struct EwahPacking
{
	uint32_t rows;
	const int64_t *numbers;
	EwahIds ids;
	const uint32_t *map;

	/* Set by ewah_measure_packed, but for header.byte.  The caller frees `blocks`. */
	EwahPackedHeader header;
	EwahPackedBlock *blocks;
} EwahPacking;

extern void ewah_measure_packed(EwahPacking *packing);
extern void ewah_write_packed(const EwahPacking *packing, EwahSink *sink);

#define EWAH_CACHED_BLOCKS 128

/* An array that is being read. */
typedef struct EwahPacked
{
	EwahSource *source;
	EwahPackedHeader header;
	uint32_t rows;

	/* A copy of part of the table, so that a read of rows stays on the pages of their bits. */
	uint32_t first_cached;
	uint32_t cached;
	EwahPackedBlock blocks[EWAH_CACHED_BLOCKS];
} EwahPacked;

extern void ewah_open_packed(EwahPacked *packed, EwahSource *source, const EwahPackedHeader *header,
							 uint32_t rows);

/* It lasts until the next use of the array. */
extern const EwahPackedBlock *ewah_packed_block(EwahPacked *packed, uint32_t block);

/*
 * These two return bounds of what they read, which need not be tight.  If the bounds are
 * equal, only out[0] is set.  An id that is not below `limit` is damage.
 */
extern EwahSpread ewah_unpack_numbers(EwahPacked *packed, const EwahPositionList *rows,
									  int64_t *out);
extern EwahSpread ewah_unpack_ids(EwahPacked *packed, const EwahPositionList *rows, uint32_t limit,
								  uint32_t *out);

/* Checks that the array is the one that would be written for its numbers. */
extern void ewah_check_packed(EwahPacked *packed);

#endif
