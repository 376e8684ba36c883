/*
 * Fetching a plain scan's rows a page at a time, as a bitmap heap scan does.  The
 * server's own way locks the page for each row, which takes longer than all the rest.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "pgstat.h"

#include "access/scan.h"

/* The pin is kept where the server keeps its own, and so is released by a rescan or the end. */
static Buffer *
pinned_buffer(IndexScanDesc scan)
{
	return &((IndexFetchHeapData *) scan->xs_heapfetch)->xs_cbuf;
}

/* The server may have fetched the first lines of the block. */
static bool
visit_next_block(IndexScanDesc scan, EwahQueue *queue)
{
	table_index_fetch_reset(scan->xs_heapfetch);
	if (!ewah_queue_has_block(scan))
		return false;

	const EwahHeapBlock *block = &queue->blocks[queue->current];

	*pinned_buffer(scan) =
		ewah_pin_heap_block(scan->heapRelation, block->number, queue->buffers[queue->current]);
	ewah_find_visible(scan->heapRelation, *pinned_buffer(scan), scan->xs_snapshot, block,
					  queue->visible.lines);
	pgstat_count_index_tuples(scan->indexRelation, block->count - queue->next_line);
	queue->visible.number = block->number;
	queue->visible.count = block->count;
	queue->next_visible = queue->next_line;
	queue->next_line = 0;
	queue->current++;
	return true;
}

bool
ewah_fetch_row(IndexScanDesc scan, TupleTableSlot *slot)
{
	EwahQueue *queue = &((EwahScan *) scan->opaque)->queue;
	OffsetNumber line = InvalidOffsetNumber;

	while (line == InvalidOffsetNumber)
	{
		if (queue->next_visible == queue->visible.count && !visit_next_block(scan, queue))
			return false;
		line = queue->visible.lines[queue->next_visible++];
	}

	Page page = BufferGetPage(*pinned_buffer(scan));
	ItemId item = PageGetItemId(page, line);
	HeapTuple tuple = &((BufferHeapTupleTableSlot *) slot)->base.tupdata;

	Assert(TTS_IS_BUFFERTUPLE(slot));
	tuple->t_data = (HeapTupleHeader) PageGetItem(page, item);
	tuple->t_len = ItemIdGetLength(item);
	tuple->t_tableOid = RelationGetRelid(scan->heapRelation);
	ItemPointerSet(&tuple->t_self, queue->visible.number, line);
	ExecStoreBufferHeapTuple(tuple, slot, *pinned_buffer(scan));
	pgstat_count_heap_fetch(scan->indexRelation);
	return true;
}
