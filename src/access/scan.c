/* The scan callbacks. */
#include "postgres.h"

#include "access/tableam.h"
#include "pgstat.h"
#include "utils/snapmgr.h"

#include "access/scan.h"
#include "search/fetch.h"
#include "search/heap_order.h"
#include "search/tid_bitmap.h"
#include "upkeep/cluster.h"

typedef struct ScanData
{
	MemoryContext context; /* reset by each rescan */
	EwahReadStatistics statistics;

	/* A plain scan that has started has one of these two. */
	EwahHeapOrder *order;
	BufFile *clustered;

	EwahQueue queue;
	const EwahHeapBlock *block;
	int next_line;
} ScanData;

IndexScanDesc
ewah_begin_scan(Relation index, int nkeys, int norderbys)
{
	IndexScanDesc scan = RelationGetIndexScan(index, nkeys, norderbys);
	ScanData *state = palloc0(sizeof(ScanData));

	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah filter", ALLOCSET_DEFAULT_SIZES);
	scan->opaque = state;
	return scan;
}

static void
stop(ScanData *state)
{
	if (state->clustered != NULL)
		BufFileClose(state->clustered);
	if (state->order != NULL)
		ewah_heap_order_end(state->order);
	state->clustered = NULL;
	state->order = NULL;
	state->block = NULL;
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
	ScanData *state = scan->opaque;

	stop(state);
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

static EwahFilter *
start(IndexScanDesc scan)
{
	List *conditions = NIL;

	pgstat_count_index_scan(scan->indexRelation);
	ewah_count_search(scan);
	for (int i = 0; i < scan->numberOfKeys; i++)
		conditions = lappend(conditions, filter_for_key(scan->indexRelation, &scan->keyData[i]));
	return ewah_filter_list(EWAH_FILTER_AND, conditions);
}

int64
ewah_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap)
{
	MemoryContext outer = MemoryContextSwitchTo(((ScanData *) scan->opaque)->context);
	int64 total = ewah_fill_tid_bitmap(scan->indexRelation, scan->xs_snapshot, start(scan), bitmap);

	MemoryContextSwitchTo(outer);
	return total;
}

static int
supply_blocks(void *order, EwahHeapBlock *blocks, int room)
{
	return ewah_next_heap_blocks(order, blocks, room);
}

/* The server plans an index-only scan of an ewah index only if it needs no column. */
static void
offer_row_of_nulls(IndexScanDesc scan)
{
	Datum values[INDEX_MAX_KEYS] = {0};
	bool nulls[INDEX_MAX_KEYS];

	memset(nulls, true, sizeof(nulls));
	scan->xs_hitupdesc = RelationGetDescr(scan->indexRelation);
	scan->xs_hitup = heap_form_tuple(scan->xs_hitupdesc, values, nulls);
}

static void
start_plain_scan(IndexScanDesc scan)
{
	ScanData *state = scan->opaque;
	MemoryContext outer = MemoryContextSwitchTo(state->context);
	EwahReading reading = {.heap = scan->heapRelation,
						   .index = scan->indexRelation,
						   .snapshot = scan->xs_snapshot,
						   .filter = start(scan),
						   .blocks = EWAH_ALL_BLOCKS,
						   .statistics = &state->statistics};

	if (scan->numberOfKeys == 0 && scan->xs_snapshot->snapshot_type == SNAPSHOT_ANY)
	{
		EwahView view;

		ewah_view_begin(&view, scan->indexRelation);
		state->clustered = ewah_cluster_order(&view);
		ewah_view_end(&view);
	}
	else
		state->order = ewah_heap_order_begin(&reading);
	ewah_queue_init(&state->queue, reading.heap, reading.index, supply_blocks, state->order);
	if (scan->xs_want_itup)
		offer_row_of_nulls(scan);
	MemoryContextSwitchTo(outer);
}

static bool
next_clustered_tid(IndexScanDesc scan)
{
	ScanData *state = scan->opaque;

	if (BufFileRead(state->clustered, &scan->xs_heaptid, sizeof(ItemPointerData)) !=
		sizeof(ItemPointerData))
		return false;
	ewah_check_heap_block(scan->indexRelation, ItemPointerGetBlockNumber(&scan->xs_heaptid),
						  &state->queue.heap_end);
	return true;
}

static bool
next_queued_tid(IndexScanDesc scan)
{
	ScanData *state = scan->opaque;

	if (state->block == NULL || state->next_line == state->block->count)
	{
		state->block = ewah_queue_next(&state->queue);
		state->next_line = 0;
		if (state->block == NULL)
			return false;
	}
	ItemPointerSet(&scan->xs_heaptid, state->block->number,
				   state->block->lines[state->next_line++]);
	return true;
}

/*
 * An index-only scan trusts the visibility map as long as the index holds VACUUM back with
 * a pin, and we keep none.  So it gets only rows that its snapshot sees, which stay.
 */
static bool
may_return(IndexScanDesc scan)
{
	ItemPointerData tid = scan->xs_heaptid;

	return !scan->xs_want_itup ||
		   table_index_fetch_tuple_check(scan->heapRelation, &tid, scan->xs_snapshot, NULL);
}

bool
ewah_get_tuple(IndexScanDesc scan, ScanDirection direction)
{
	ScanData *state = scan->opaque;

	Assert(ScanDirectionIsForward(direction));
	if (state->order == NULL && state->clustered == NULL)
		start_plain_scan(scan);

	/* No pin holds VACUUM back, so a TID may be another row's by now: one that MVCC hides. */
	scan->xs_recheck = scan->numberOfKeys > 0 && !IsMVCCSnapshot(scan->xs_snapshot);
	if (state->clustered != NULL)
		return next_clustered_tid(scan);
	while (next_queued_tid(scan))
	{
		if (may_return(scan))
			return true;
	}
	return false;
}
