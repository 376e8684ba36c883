/* Checking that heap blocks exist, and checking their rows. */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"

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

/* The row at this line pointer, or NULL if it is not a row's. */
static inline HeapTupleHeader
row_at(Page page, OffsetNumber line)
{
	if (line < FirstOffsetNumber || line > PageGetMaxOffsetNumber(page) ||
		!ItemIdIsNormal(PageGetItemId(page, line)))
		return NULL;
	return (HeapTupleHeader) PageGetItem(page, PageGetItemId(page, line));
}

static OffsetNumber
pass_redirect(Page page, OffsetNumber root)
{
	if (root <= PageGetMaxOffsetNumber(page) && ItemIdIsRedirected(PageGetItemId(page, root)))
		return ItemIdGetRedirect(PageGetItemId(page, root));
	return root;
}

#define UNSETTLED ((OffsetNumber) -1)

/* The server's function is not inline. */
static inline bool
precedes(TransactionId xid, TransactionId xmin)
{
	return !TransactionIdIsNormal(xid) || NormalTransactionIdPrecedes(xid, xmin);
}

static inline bool
was_inserted_before(HeapTupleHeader row, TransactionId xmin)
{
	return HeapTupleHeaderXminCommitted(row) &&
		   (HeapTupleHeaderXminFrozen(row) || precedes(HeapTupleHeaderGetRawXmin(row), xmin));
}

static inline bool
is_undeleted(HeapTupleHeader row)
{
	return (row->t_infomask & (HEAP_XMAX_INVALID | HEAP_XMAX_LOCK_ONLY)) != 0;
}

static inline bool
was_deleted_before(HeapTupleHeader row, TransactionId xmin)
{
	return (row->t_infomask & (HEAP_XMAX_COMMITTED | HEAP_XMAX_IS_MULTI)) == HEAP_XMAX_COMMITTED &&
		   !HEAP_XMAX_IS_LOCKED_ONLY(row->t_infomask) &&
		   precedes(HeapTupleHeaderGetRawXmax(row), xmin);
}

/*
 * The visible member of the HOT chain at a line, if the hint bits show that all its writers
 * ended before `xmin`.  SERIALIZABLE has nothing to learn from such a chain either.
 */
static OffsetNumber
settle_chain(Page page, OffsetNumber root, TransactionId xmin)
{
	OffsetNumber line = pass_redirect(page, root);
	HeapTupleHeader row = row_at(page, line);

	if (line == root && row != NULL && HeapTupleHeaderIsHeapOnly(row))
		return InvalidOffsetNumber;
	for (int steps = 0; row != NULL && !HeapTupleHeaderXminInvalid(row); steps++)
	{
		if (!was_inserted_before(row, xmin) || steps == MaxHeapTuplesPerPage)
			return UNSETTLED;
		if (is_undeleted(row))
			return line;
		if (!was_deleted_before(row, xmin))
			return UNSETTLED;
		if (!HeapTupleHeaderIsHotUpdated(row))
			break;

		TransactionId updater = HeapTupleHeaderGetRawXmax(row);

		line = ItemPointerGetOffsetNumber(&row->t_ctid);
		row = row_at(page, line);
		if (row == NULL || HeapTupleHeaderGetXmin(row) != updater)
			return UNSETTLED;
	}
	return InvalidOffsetNumber;
}

/* Had all who wrote the chain ended before `xmin`?  A standby is slow to set hint bits. */
static bool
is_old_chain(Page page, OffsetNumber line, TransactionId xmin)
{
	HeapTupleHeader row = row_at(page, pass_redirect(page, line));

	for (int steps = 0; row != NULL && steps < MaxHeapTuplesPerPage; steps++)
	{
		if (!precedes(HeapTupleHeaderGetXmin(row), xmin))
			return false;
		if (is_undeleted(row))
			return true;
		if ((row->t_infomask & HEAP_XMAX_IS_MULTI) != 0 ||
			!precedes(HeapTupleHeaderGetRawXmax(row), xmin))
			return false;
		if (!HeapTupleHeaderIsHotUpdated(row))
			return true;
		row = row_at(page, ItemPointerGetOffsetNumber(&row->t_ctid));
	}
	return row == NULL;
}

static pg_noinline OffsetNumber
judge_chain(Relation heap, Buffer buffer, Snapshot snapshot, ItemPointerData tid, bool *is_settled)
{
	Page page = BufferGetPage(buffer);
	OffsetNumber root = ItemPointerGetOffsetNumber(&tid);
	OffsetNumber line = settle_chain(page, root, snapshot->xmin);
	HeapTupleData tuple;

	if (line != UNSETTLED)
		return line;
	line = heap_hot_search_buffer(&tid, heap, buffer, snapshot, &tuple, NULL, true)
			   ? ItemPointerGetOffsetNumber(&tid)
			   : InvalidOffsetNumber;
	*is_settled = *is_settled && is_old_chain(page, root, snapshot->xmin);
	return line;
}

/* Most rows of a changed page are old and untouched. */
bool
ewah_judge_rows(Relation heap, Buffer buffer, Snapshot snapshot, const EwahHeapBlock *block,
				OffsetNumber *visible)
{
	Page page = BufferGetPage(buffer);
	HeapTupleHeader rows[MaxHeapTuplesPerPage];
	bool is_settled = true;

	for (int i = 0; i < block->count; i++)
	{
		rows[i] = row_at(page, block->lines[i]);
		__builtin_prefetch(rows[i]);
	}
	for (int i = 0; i < block->count; i++)
	{
		ItemPointerData tid;

		visible[i] = block->lines[i];
		if (likely(rows[i] != NULL && !HeapTupleHeaderIsHeapOnly(rows[i]) &&
				   is_undeleted(rows[i]) && was_inserted_before(rows[i], snapshot->xmin)))
			continue;
		ItemPointerSet(&tid, block->number, block->lines[i]);
		visible[i] = judge_chain(heap, buffer, snapshot, tid, &is_settled);
	}
	return is_settled;
}

int
ewah_find_visible(Relation heap, Buffer buffer, Snapshot snapshot, const EwahHeapBlock *block,
				  OffsetNumber *visible)
{
	int count = 0;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	ewah_test_for_old_snapshot(snapshot, heap, BufferGetPage(buffer));
	ewah_judge_rows(heap, buffer, snapshot, block, visible);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	for (int i = 0; i < block->count; i++)
		count += visible[i] != InvalidOffsetNumber;
	return count;
}
