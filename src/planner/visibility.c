/* Reading the visibility map in bulk, and checking rows in the heap. */
#include "postgres.h"

#include "access/heapam.h"
#include "access/visibilitymap.h"

#include "access/heap_blocks.h"
#include "planner/visibility.h"

/* The map's layout, which the server keeps to itself but pg_upgrade preserves. */
#define BLOCKS_PER_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define BLOCKS_PER_WORD (BLOCKS_PER_BYTE * sizeof(uint64))
#define BLOCKS_PER_PAGE ((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * BLOCKS_PER_BYTE)
#define ALL_VISIBLE_WORD (UINT64CONST(0x5555555555555555) * VISIBILITYMAP_ALL_VISIBLE)

bool
ewah_block_is_visible(EwahVisibility *visibility, BlockNumber block)
{
	return visibility->uses_map && VM_ALL_VISIBLE(visibility->heap, block, &visibility->map_buffer);
}

/* Passes whole words of all-visible blocks on the pinned page, from one that starts at `block`. */
static uint64
pass_visible_words(Buffer map_buffer, uint64 block, uint64 end)
{
	const uint64 *word = (const uint64 *) PageGetContents(BufferGetPage(map_buffer)) +
						 block % BLOCKS_PER_PAGE / BLOCKS_PER_WORD;
	uint64 stop = Min(end, block - block % BLOCKS_PER_PAGE + BLOCKS_PER_PAGE);

	for (; block + BLOCKS_PER_WORD <= stop && (*word & ALL_VISIBLE_WORD) == ALL_VISIBLE_WORD;
		 word++)
		block += BLOCKS_PER_WORD;
	return block;
}

bool
ewah_span_is_visible(EwahVisibility *visibility, const EwahHeapSpan *span)
{
	uint64 end = (uint64) span->last_block + 1;

	for (uint64 block = span->first_block; block < end;)
	{
		if (!ewah_block_is_visible(visibility, (BlockNumber) block))
			return false;

		uint64 passed = block % BLOCKS_PER_WORD == 0
							? pass_visible_words(visibility->map_buffer, block, end)
							: block;

		block = Max(passed, block + 1);
	}
	return true;
}

/* The row at this line pointer, or NULL if it is not a row's. */
static inline HeapTupleHeader
row_at(Page page, OffsetNumber line)
{
	if (line > PageGetMaxOffsetNumber(page) || !ItemIdIsNormal(PageGetItemId(page, line)))
		return NULL;
	return (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, line));
}

/*
 * Most rows of a page that is not all-visible are old and untouched, and their
 * hint bits say so.  No concurrent transaction has written such a row, so
 * SERIALIZABLE has nothing to learn from it either.
 */
static inline bool
is_plainly_visible(HeapTupleHeader row, Snapshot snapshot)
{
	return row != NULL && !HeapTupleHeaderIsHeapOnly(row) &&
		   (row->t_infomask & HEAP_XMAX_INVALID) != 0 && HeapTupleHeaderXminCommitted(row) &&
		   (HeapTupleHeaderXminFrozen(row) ||
			TransactionIdPrecedes(HeapTupleHeaderGetRawXmin(row), snapshot->xmin));
}

int
ewah_check_in_heap(EwahVisibility *visibility, const EwahHeapBlock *block, bool *visible)
{
	ewah_check_heap_block(visibility->index, block->number, &visibility->heap_end);

	Buffer buffer = ReadBuffer(visibility->heap, block->number);
	Page page = BufferGetPage(buffer);
	int count = 0;

	heap_page_prune_opt(visibility->heap, buffer);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ewah_test_for_old_snapshot(visibility->snapshot, visibility->heap, page);
	for (int i = 0; i < block->count; i++)
		__builtin_prefetch(row_at(page, block->lines[i]));
	for (int i = 0; i < block->count; i++)
	{
		ItemPointerData tid;
		HeapTupleData tuple;

		ItemPointerSet(&tid, block->number, block->lines[i]);
		visible[i] = is_plainly_visible(row_at(page, block->lines[i]), visibility->snapshot) ||
					 heap_hot_search_buffer(&tid, visibility->heap, buffer, visibility->snapshot,
											&tuple, NULL, true);
		count += visible[i];
	}
	UnlockReleaseBuffer(buffer);
	visibility->rows_checked += block->count;
	return count;
}
