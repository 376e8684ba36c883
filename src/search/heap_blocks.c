/* Checking that heap blocks exist, prefetching them, and checking their rows. */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "utils/spccache.h"

#include "search/heap_blocks.h"

/*
 * VACUUM marks rows dead before it truncates their blocks, and truncates only
 * while no reader has the table locked.  So a live row beyond the end is damage.
 */
void
ewah_check_beyond(Relation index, BlockNumber block, BlockNumber *known_end)
{
	Relation table = table_open(index->rd_index->indrelid, NoLock);

	/* Another access method may mean anything by a block number. */
	*known_end = table->rd_tableam == GetHeapamTableAmRoutine() ? RelationGetNumberOfBlocks(table)
																: InvalidBlockNumber;
	table_close(table, NoLock);
	if (block >= *known_end)
		ewah_corrupt(index, EWAH_META_BLOCK,
					 psprintf("it has a row in heap block %u, beyond the end of the table", block));
}

/* Consecutive blocks that follow one on the disk are left to the system's read-ahead. */
static void
find_buffers(Relation heap, const EwahHeapBlock *blocks, int n, Buffer *buffers)
{
	for (int i = 0; i < n; i++)
	{
		if (i == 0 || BufferIsValid(buffers[i - 1]) || blocks[i].number != blocks[i - 1].number + 1)
			buffers[i] = PrefetchBuffer(heap, MAIN_FORKNUM, blocks[i].number).recent_buffer;
	}
}

static void
prefetch_line_pointers(Buffer buffer, const EwahHeapBlock *block)
{
	Page page = BufferGetPage(buffer);

	ewah_prefetch_buffer(buffer);
	for (int i = 0; i < block->count; i++)
		__builtin_prefetch(PageGetItemId(page, block->lines[i]));
}

/* The buffer is not pinned and may hold anything by now, but what is read only steers prefetches.
 */
static void
prefetch_rows(Buffer buffer, const EwahHeapBlock *block)
{
	Page page = BufferGetPage(buffer);

	for (int i = 0; i < block->count; i++)
	{
		const char *row =
			(char *) page + ItemIdGetOffset(PageGetItemId(page, block->lines[i])) % BLCKSZ;

		__builtin_prefetch(row);
		__builtin_prefetch(row + SizeofHeapTupleHeader);
	}
}

/* Each step is done for all the blocks before the next, which would wait for it. */
void
ewah_prefetch_blocks(Relation heap, const EwahHeapBlock *blocks, int n, Buffer *buffers)
{
	for (int i = 0; i < n; i++)
		buffers[i] = InvalidBuffer;
	if (n < 2 || heap->rd_tableam != GetHeapamTableAmRoutine() || RelationUsesLocalBuffers(heap) ||
		get_tablespace_io_concurrency(heap->rd_rel->reltablespace) == 0)
		return;
	find_buffers(heap, blocks, n, buffers);
	for (int i = 0; i < n; i++)
	{
		if (BufferIsValid(buffers[i]))
			prefetch_line_pointers(buffers[i], &blocks[i]);
	}
	for (int i = 0; i < n; i++)
	{
		if (BufferIsValid(buffers[i]))
			prefetch_rows(buffers[i], &blocks[i]);
	}
}

Buffer
ewah_pin_heap_block(Relation heap, BlockNumber block, Buffer recent)
{
	Buffer buffer = ewah_pin_recent(heap, block, recent) ? recent : ReadBuffer(heap, block);

	heap_page_prune_opt(heap, buffer);
	return buffer;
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
ewah_find_visible(Relation heap, Buffer buffer, Snapshot snapshot, const EwahHeapBlock *block,
				  OffsetNumber *visible)
{
	Page page = BufferGetPage(buffer);
	int count = 0;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ewah_test_for_old_snapshot(snapshot, heap, page);
	for (int i = 0; i < block->count; i++)
		__builtin_prefetch(row_at(page, block->lines[i]));
	for (int i = 0; i < block->count; i++)
	{
		ItemPointerData tid;
		HeapTupleData tuple;

		visible[i] = block->lines[i];
		if (!is_plainly_visible(row_at(page, block->lines[i]), snapshot))
		{
			ItemPointerSet(&tid, block->number, block->lines[i]);
			visible[i] = heap_hot_search_buffer(&tid, heap, buffer, snapshot, &tuple, NULL, true)
							 ? ItemPointerGetOffsetNumber(&tid)
							 : InvalidOffsetNumber;
		}
		count += visible[i] != InvalidOffsetNumber;
	}
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	return count;
}
