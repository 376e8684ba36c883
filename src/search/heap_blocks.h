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

/*
 * For an MVCC snapshot.  Sets visible[i] to the visible member of the HOT chain at
 * each line, or to InvalidOffsetNumber, and returns how many there are.
 * It may leave a row without its predicate lock.
 */
extern int ewah_find_visible(Relation heap, Buffer buffer, Snapshot snapshot,
							 const EwahHeapBlock *block, OffsetNumber *visible);

/*
 * The same for a page that the caller has locked.  Returns whether the answer is settled: the
 * same for every snapshot whose xmin is no older, for as long as the page does not change.
 */
extern bool ewah_judge_rows(Relation heap, Buffer buffer, Snapshot snapshot,
							const EwahHeapBlock *block, OffsetNumber *visible);

/* The page and the snapshots for which a settled answer holds. */
typedef struct EwahPageState
{
	XLogRecPtr lsn; /* InvalidXLogRecPtr for none */
	TransactionId xmin;
} EwahPageState;

#endif
