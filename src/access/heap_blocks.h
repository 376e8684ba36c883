/* What a reader does about heap blocks before it, or the executor, reads them. */
#ifndef EWAH_HEAP_BLOCKS_H
#define EWAH_HEAP_BLOCKS_H

#include "search/tids.h"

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
 * and this way the waits overlap.
 */
extern void ewah_prefetch_blocks(Relation heap, const EwahHeapBlock *blocks, int n);

#endif
