/* From the lines that an index has in a heap block to the rows that a snapshot sees there. */
#ifndef EWAH_HEAP_BLOCKS_H
#define EWAH_HEAP_BLOCKS_H

#include "storage/tids.h"

/*
 * Raises index_corrupted if the index's table has no such block.  *known_end
 * remembers the table's length, and starts at 0.  No page may be locked.
 */
extern void ewah_check_beyond(Relation index, BlockNumber block, BlockNumber *known_end);

static inline void
ewah_check_heap_block(Relation index, BlockNumber block, BlockNumber *known_end)
{
	if (unlikely(block >= *known_end))
		ewah_check_beyond(index, block, known_end);
}

#define EWAH_MOST_PREFETCHED 32

/*
 * Starts to bring ascending blocks nearer: from the disk, or their rows from shared
 * buffers into the CPU's cache.  A heap fetch mostly waits for one or the other,
 * and this way the waits overlap.  Notes the buffer that had each just now, if it knows one.
 */
extern void ewah_prefetch_blocks(Relation heap, const EwahHeapBlock *blocks, int n,
								 Buffer *buffers);

/* Pins a block, which `recent` may have, and prunes it if it is due. */
extern Buffer ewah_pin_heap_block(Relation heap, BlockNumber block, Buffer recent);

/*
 * For an MVCC snapshot.  Sets visible[i] to the visible member of the HOT chain at
 * each line, or to InvalidOffsetNumber, and returns how many there are.
 * It may leave a row without its predicate lock.
 */
extern int ewah_find_visible(Relation heap, Buffer buffer, Snapshot snapshot,
							 const EwahHeapBlock *block, OffsetNumber *visible);

#endif
