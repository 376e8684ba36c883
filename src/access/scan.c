/* The scan callbacks. */
#include "postgres.h"

#include "pgstat.h"
#include "utils/snapmgr.h"

#include "access/scan.h"
#include "search/evaluate.h"
#include "storage/scratch.h"
#include "upkeep/cluster.h"

#define TID_BATCH 1024

IndexScanDesc
ewah_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);
	EwahScan *state = palloc0(sizeof(EwahScan));

	ewah_view_begin(&state->view, index);
	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah filter", ALLOCSET_DEFAULT_SIZES);
	scan->opaque = state;
	return scan;
}

static void
stop(EwahScan *state)
{
	if (state->clustered != NULL)
		BufFileClose(state->clustered);
	state->clustered = NULL;
	state->heap_order = NULL;
	state->started = false;
	MemoryContextReset(state->context);
}

void
ewah_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys, int norderbys)
{
	if (keys != NULL && scan->numberOfKeys > 0)
		memmove(scan->keyData, keys, scan->numberOfKeys * sizeof(ScanKeyData));
	stop(scan->opaque);
}

void
ewah_end_scan(IndexScanDesc scan)
{
	EwahScan *state = scan->opaque;

	stop(state);
	ewah_view_end(&state->view);
	MemoryContextDelete(state->context);
	pfree(state);
}

static EwahFilter *
filter_for_key(Relation index, const ScanKeyData *key)
{
	int column = key->sk_attno - 1;
	EwahComparison comparison = {
		.column = column,
		.strategy = key->sk_strategy,
		.operand_type = OidIsValid(key->sk_subtype) ? key->sk_subtype : index->rd_opcintype[column],
		.form = (key->sk_flags & SK_SEARCHARRAY) != 0 ? EWAH_ANY : EWAH_SCALAR,
		.operand = key->sk_argument,
		.operand_is_null = (key->sk_flags & SK_ISNULL) != 0,
	};

	if ((key->sk_flags & (SK_SEARCHNULL | SK_SEARCHNOTNULL)) != 0)
		return ewah_filter_is_null(column, (key->sk_flags & SK_SEARCHNULL) != 0);
	return ewah_filter_compare(index, comparison, true);
}

static void
start(IndexScanDesc scan)
{
	EwahScan *state = scan->opaque;
	MemoryContext outer = MemoryContextSwitchTo(state->context);
	List *conditions = NIL;

	pgstat_count_index_scan(scan->indexRelation);
	ewah_count_search(scan);
	for (int i = 0; i < scan->numberOfKeys; i++)
		conditions = lappend(conditions, filter_for_key(scan->indexRelation, &scan->keyData[i]));
	state->filter = ewah_filter_list(EWAH_FILTER_AND, conditions);
	state->view.snapshot = scan->xs_snapshot;
	state->started = true;
	MemoryContextSwitchTo(outer);
}

typedef struct BitmapScan
{
	EwahScan *state;
	TIDBitmap *bitmap;
	int64 total;
	int count;
	ItemPointerData batch[TID_BATCH + MaxHeapTuplesPerPage];
} BitmapScan;

static void
flush_batch(BitmapScan *scan)
{
	CHECK_FOR_INTERRUPTS();
	tbm_add_tuples(scan->bitmap, scan->batch, scan->count, false);
	scan->total += scan->count;
	scan->count = 0;
}

static void
add_pending_row(const EwahRow *row, void *argument)
{
	BitmapScan *scan = argument;

	ewah_check_heap_block(scan->state->view.index, ItemPointerGetBlockNumber(&row->tid),
						  &scan->state->heap_end);
	scan->batch[scan->count++] = row->tid;
	if (scan->count >= TID_BATCH)
		flush_batch(scan);
}

static void
add_block(BitmapScan *scan, const EwahHeapBlock *block)
{
	ItemPointer out = scan->batch + scan->count;

	ewah_check_heap_block(scan->state->view.index, block->number, &scan->state->heap_end);
	for (int i = 0; i < block->count; i++)
		ItemPointerSet(&out[i], block->number, block->lines[i]);
	scan->count += block->count;
	if (scan->count >= TID_BATCH)
		flush_batch(scan);
}

/* What an abandoned attempt has added does no harm: a bitmap is a set. */
static void
fill_bitmap(EwahView *view, void *argument)
{
	BitmapScan *scan = argument;
	List *segments = ewah_view_segments(view);
	ListCell *cell;

	scan->total = scan->count = 0;
	ewah_search_pending(view, scan->state->filter, add_pending_row, scan);
	foreach(cell, segments)
	{
		MemoryContext outer = ewah_enter_scratch();
		EwahSegment *segment = ewah_segment_open(view, lfirst(cell));
		EwahBitmap rows = ewah_evaluate_live(segment, ewah_select(segment, scan->state->filter));
		EwahTids *tids =
			rows.nwords > 0 ? ewah_tids_begin(segment, &rows, (Size) work_mem * 1024) : NULL;

		while (tids != NULL && ewah_tids_next(tids))
			add_block(scan, &tids->block);
		ewah_leave_scratch(outer);
	}
	flush_batch(scan);
}

int64
ewah_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap)
{
	EwahScan *state = scan->opaque;
	BitmapScan work;

	start(scan);
	work.state = state;
	work.bitmap = bitmap;
	ewah_view_read(&state->view, fill_bitmap, &work);
	return work.total;
}

static void
start_plain_scan(IndexScanDesc scan)
{
	EwahScan *state = scan->opaque;

	start(scan);

	MemoryContext outer = MemoryContextSwitchTo(state->context);

	state->queue = (EwahQueue){.blocks = palloc(sizeof(EwahHeapBlock)), .room = 1};
	if (scan->numberOfKeys == 0 && scan->xs_snapshot->snapshot_type == SNAPSHOT_ANY)
		state->clustered = ewah_cluster_order(&state->view);
	MemoryContextSwitchTo(outer);
}

bool
ewah_queue_has_block(IndexScanDesc scan)
{
	EwahScan *state = scan->opaque;
	EwahQueue *queue = &state->queue;

	if (queue->current < queue->count)
		return true;
	if (queue->count == queue->room && queue->room < EWAH_MOST_PREFETCHED)
	{
		queue->room = Min(queue->room * 4, EWAH_MOST_PREFETCHED);
		queue->blocks = repalloc(queue->blocks, queue->room * sizeof(EwahHeapBlock));
	}
	queue->count = queue->current = 0;
	ewah_queue_blocks(state);
	for (int i = 0; i < queue->count; i++)
		ewah_check_heap_block(scan->indexRelation, queue->blocks[i].number, &state->heap_end);
	ewah_prefetch_blocks(scan->heapRelation, queue->blocks, queue->count, queue->buffers);
	return queue->count > 0;
}

static bool
next_queued_tid(IndexScanDesc scan)
{
	EwahQueue *queue = &((EwahScan *) scan->opaque)->queue;

	if (!ewah_queue_has_block(scan))
		return false;

	const EwahHeapBlock *block = &queue->blocks[queue->current];

	ItemPointerSet(&scan->xs_heaptid, block->number, block->lines[queue->next_line++]);
	if (queue->next_line == block->count)
	{
		queue->current++;
		queue->next_line = 0;
	}
	return true;
}

bool
ewah_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	EwahScan *state = scan->opaque;

	Assert(ScanDirectionIsForward(direction));
	if (!state->started)
		start_plain_scan(scan);

	/* No pin holds VACUUM back, so a TID may be another row's by now: one that MVCC hides. */
	scan->xs_recheck = scan->numberOfKeys > 0 && !IsMVCCSnapshot(scan->xs_snapshot);
	if (state->clustered == NULL)
		return next_queued_tid(scan);
	if (BufFileRead(state->clustered, &scan->xs_heaptid, sizeof(ItemPointerData)) !=
		sizeof(ItemPointerData))
		return false;
	ewah_check_heap_block(scan->indexRelation, ItemPointerGetBlockNumber(&scan->xs_heaptid),
						  &state->heap_end);
	return true;
}
