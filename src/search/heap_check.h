/* One reader's visits to the heap's changed pages. */
#ifndef EWAH_HEAP_CHECK_H
#define EWAH_HEAP_CHECK_H

#include "search/heap_blocks.h"
#include "storage/block_set.h"

typedef struct EwahHeapCheck
{
	Relation heap;
	Relation index;
	Snapshot snapshot;
	MemoryContext context;
	int64 rows_checked;

	BlockNumber heap_end;			 /* for ewah_check_heap_block */
	bool has_moved;					 /* a block was not in the buffer that had it last */
	struct shared_page_hash *shared; /* what was found on pages that several parts have rows in */
} EwahHeapCheck;

/* For a new directory, which may have rows that came to a page after it was judged. */
extern void ewah_forget_pages(EwahHeapCheck *check);

#define EWAH_BLOCKS_AHEAD 32

/*
 * Starts to bring up to EWAH_BLOCKS_AHEAD ascending blocks nearer, from the disk or into
 * the CPU's cache.  Each of buffers[] had its block last, or is InvalidBuffer; here and
 * below these are brought up to date.  No function here leaves a buffer pinned.
 */
extern void ewah_expect_blocks(EwahHeapCheck *check, const BlockNumber *blocks, Buffer *buffers,
							   int n);

/* Does what was found in this state still hold? */
extern bool ewah_block_is_in_state(EwahHeapCheck *check, BlockNumber block, Buffer *buffer,
								   EwahPageState state);

/* Says for each line whether its row is visible, and returns the state in which that holds. */
extern EwahPageState ewah_check_block(EwahHeapCheck *check, const EwahHeapBlock *block,
									  Buffer *buffer, bool *visible);

/*
 * The blocks of a set that may have an indexed row which the snapshot does not see.  A row that
 * VACUUM has removed leaves no trace, so the caller has to rule that out afterwards.
 */
extern EwahBlockSet ewah_screen_blocks(EwahHeapCheck *check, const EwahBlockSet *set);

#endif
