/* Filling the server's TID bitmaps. */
#include "postgres.h"

#include "access/table.h"

#include "search/evaluate.h"
#include "search/heap_blocks.h"
#include "search/heap_order.h"
#include "search/tid_bitmap.h"
#include "storage/pause.h"
#include "storage/scratch.h"

#define TID_BATCH 1024

typedef struct BitmapScan
{
	Relation index;
	EwahFilter *filter;
	BlockNumber heap_end; /* for ewah_check_heap_block */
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

	ewah_check_heap_block(scan->index, ItemPointerGetBlockNumber(&row->tid), &scan->heap_end);
	scan->batch[scan->count++] = row->tid;
	if (scan->count >= TID_BATCH)
		flush_batch(scan);
}

static void
add_block(BitmapScan *scan, const EwahHeapBlock *block)
{
	ItemPointer out = scan->batch + scan->count;

	ewah_check_heap_block(scan->index, block->number, &scan->heap_end);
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
	ewah_search_pending(view, scan->filter, add_pending_row, scan);
	foreach(cell, segments)
	{
		MemoryContext outer = ewah_enter_scratch();
		EwahSegment *segment = ewah_segment_open(view, lfirst(cell));
		EwahBitmap rows = ewah_evaluate_live(segment, ewah_select(segment, scan->filter));
		EwahTids *tids =
			rows.nwords > 0 ? ewah_tids_begin(segment, &rows, (Size) work_mem * 1024) : NULL;

		while (tids != NULL && ewah_tids_next(tids))
			add_block(scan, &tids->block);
		ewah_leave_scratch(outer);
	}
	flush_batch(scan);
}

/* The server rechecks each row of such a page, against the index's predicate too. */
static bool
add_whole_heap_if_outrun(BitmapScan *scan, const EwahView *view)
{
	Relation heap = table_open(scan->index->rd_index->indrelid, NoLock);
	bool outrun = ewah_is_outrun(view, heap);
	BlockNumber end = outrun ? RelationGetNumberOfBlocks(heap) : 0;

	table_close(heap, NoLock);
	for (BlockNumber block = 0; block < end; block++)
	{
		CHECK_FOR_INTERRUPTS();
		tbm_add_page(scan->bitmap, block);
	}
	scan->total += end;
	return outrun;
}

int64
ewah_fill_tid_bitmap(Relation index, Snapshot snapshot, EwahFilter *filter, TIDBitmap *bitmap)
{
	BitmapScan scan;
	EwahView view;

	scan.index = index;
	scan.filter = filter;
	scan.heap_end = 0;
	scan.bitmap = bitmap;
	ewah_view_begin(&view, index);
	view.snapshot = snapshot;
	do
	{
		ewah_view_load(&view);
		ewah_pause("scan_listed");
	} while (!ewah_view_attempt(&view, fill_bitmap, &scan) &&
			 !add_whole_heap_if_outrun(&scan, &view));
	ewah_view_end(&view);
	return scan.total;
}
