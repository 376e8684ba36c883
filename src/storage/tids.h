/*
 * From a segment's positions to heap addresses, a block at a time and in heap
 * order.  A few slots are sorted; many are scattered into a bit set, which
 * covers the heap in as many windows as the memory limit demands.
 */
#ifndef EWAH_TIDS_H
#define EWAH_TIDS_H

#include "access/htup_details.h"

#include "bitmap/accumulator.h"
#include "storage/block_set.h"
#include "storage/segment.h"

/* The line pointers, ascending, that were found in one heap block. */
typedef struct EwahHeapBlock
{
	BlockNumber number;
	int count;
	OffsetNumber lines[MaxHeapTuplesPerPage];
} EwahHeapBlock;

static inline void
ewah_copy_heap_block(EwahHeapBlock *to, const EwahHeapBlock *from)
{
	memcpy(to, from, offsetof(EwahHeapBlock, lines) + from->count * sizeof(OffsetNumber));
}

typedef struct EwahTids
{
	EwahHeapBlock block; /* the result of ewah_tids_next */

	EwahSegment *segment;
	const EwahBitmap *rows;
	MemoryContext context;
	bool scattered;
	uint64 *slots; /* a bit set of the window; or all the slots, sorted */
	uint64 size;   /* of that, in bits or in slots */
	uint64 next;   /* the index in it from which to go on */
	uint64 window; /* the slot of bit 0 */
	uint64 next_window;

	uint64 *marks; /* a bit for each index; NULL while the window has none */
	EwahAccumulator marked;
} EwahTids;

/* `rows` is in memory, and must last.  No function here leaves a page locked. */
extern EwahTids *ewah_tids_begin(EwahSegment *segment, const EwahBitmap *rows, Size memory);
extern bool ewah_tids_next(EwahTids *tids);

/* The same in two steps, for a caller that marks rows of earlier blocks of the window. */
extern bool ewah_tids_next_in_window(EwahTids *tids);
extern bool ewah_tids_next_window(EwahTids *tids);
extern void ewah_tids_mark_row(EwahTids *tids, BlockNumber block, OffsetNumber line);

/* Marks the row at block.lines[i]. */
static inline void
ewah_tids_mark(EwahTids *tids, int i)
{
	ewah_tids_mark_row(tids, tids->block.number, tids->block.lines[i]);
}

/* After the last block: the positions of the marked rows. */
extern EwahBitmap ewah_tids_marked(EwahTids *tids);

/* For up to EWAH_LISTING_BATCH positions that never descend. */
extern void ewah_find_tids(EwahSegment *segment, const uint32 *positions, uint32 count,
						   ItemPointer tids);

static inline EwahRange
ewah_span_blocks(const EwahHeapSpan *span)
{
	return (EwahRange){span->first_block, span->last_block + 1};
}

/* The rows of `rows` that lie in heap blocks [blocks.first, blocks.end). */
extern EwahBitmap ewah_rows_in_blocks(EwahSegment *segment, const EwahBitmap *rows,
									  EwahRange blocks);

/* The same for a set that has words for the whole segment. */
extern EwahBitmap ewah_rows_in_set(EwahSegment *segment, const EwahBitmap *rows,
								   const EwahBlockSet *set);

/* Adds each of the rows to counts[(its block - first) >> shift].  `first` is not after the
 * segment's. */
extern void ewah_count_by_block(EwahSegment *segment, const EwahBitmap *rows, BlockNumber first,
								int shift, uint32 *counts);

#endif
