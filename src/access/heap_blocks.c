/* Checking that heap blocks exist, and prefetching them. */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "storage/buf_internals.h"
#include "utils/spccache.h"

#include "access/heap_blocks.h"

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
		if (i > 0 && !BufferIsValid(buffers[i - 1]) && blocks[i].number == blocks[i - 1].number + 1)
			buffers[i] = InvalidBuffer;
		else
			buffers[i] = PrefetchBuffer(heap, MAIN_FORKNUM, blocks[i].number).recent_buffer;
	}
}

static void
prefetch_line_pointers(Buffer buffer, const EwahHeapBlock *block)
{
	Page page = BufferGetPage(buffer);

	__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
	__builtin_prefetch(page);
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
ewah_prefetch_blocks(Relation heap, const EwahHeapBlock *blocks, int n)
{
	Buffer buffers[EWAH_MOST_PREFETCHED];

	Assert(n <= EWAH_MOST_PREFETCHED);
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
