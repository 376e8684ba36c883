/*
 * A plain index scan: the matches of all segments and of the pending list,
 * merged by heap block.  A segment is searched only when the scan reaches its
 * first block, and after a restart the scan goes on from the block it was at.
 */
#include "postgres.h"

#include "lib/binaryheap.h"

#include "access/scan.h"
#include "bitmap/logic.h"
#include "search/evaluate.h"
#include "storage/pause.h"
#include "storage/scratch.h"

/* With fewer matches, a segment's head is likely to have none, and mapping them all is quick. */
#define MATCHES_WORTH_A_HEAD (2 * EWAH_ROWS_PER_HEAD_ROW)

typedef struct Input
{
	BlockNumber block;		/* of its next match; until it is searched, its first block */
	const EwahEntry *entry; /* NULL for the pending list */
	MemoryContext context;	/* NULL until it is searched */
	EwahSegment *segment;
	EwahBitmap rows;
	EwahBitmap head_rows; /* those of them in the head, while they are being returned */
	EwahTids *tids; /* NULL when the scan has yet to reach the block from which to map `rows` */
} Input;

typedef struct EwahHeapOrder
{
	binaryheap *inputs;
	ItemPointerData *pending; /* ascending */
	uint32 npending;
	uint32 pending_capacity;
	uint32 next_pending;
} EwahHeapOrder;

/* The heap has its greatest element on top. */
static int
compare_inputs(Datum a, Datum b, void *unused)
{
	BlockNumber x = ((const Input *) DatumGetPointer(a))->block;
	BlockNumber y = ((const Input *) DatumGetPointer(b))->block;

	return (x < y) - (x > y);
}

static int
compare_tids(const void *a, const void *b)
{
	return ItemPointerCompare((ItemPointer) a, (ItemPointer) b);
}

static void
keep_pending_row(const EwahRow *row, void *argument)
{
	EwahHeapOrder *order = argument;

	if (order->npending == order->pending_capacity)
	{
		order->pending_capacity *= 2;
		order->pending =
			ewah_realloc(order->pending, order->pending_capacity * sizeof(ItemPointerData));
	}
	order->pending[order->npending++] = row->tid;
}

static void
add_input(EwahHeapOrder *order, BlockNumber block, const EwahEntry *entry)
{
	Input *input = palloc0(sizeof(Input));

	input->block = block;
	input->entry = entry;
	binaryheap_add(order->inputs, PointerGetDatum(input));
}

static EwahHeapOrder *
list_inputs(EwahScan *scan)
{
	EwahView *view = &scan->view;
	EwahHeapOrder *order = palloc0(sizeof(EwahHeapOrder));

	order->inputs = binaryheap_allocate(view->nentries + 1, compare_inputs, NULL);
	order->pending_capacity = 16;
	order->pending = palloc(order->pending_capacity * sizeof(ItemPointerData));
	ewah_search_pending(view, scan->filter, keep_pending_row, order);
	qsort(order->pending, order->npending, sizeof(ItemPointerData), compare_tids);
	if (order->npending > 0)
		add_input(order, ItemPointerGetBlockNumber(order->pending), NULL);
	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_SEGMENT && entry->span.last_block >= scan->queue.found)
			add_input(order, entry->span.first_block, entry);
	}
	return order;
}

/* Keeps the lines ascending.  One that was vacuumed and used again can come from two inputs. */
static void
add_line(EwahHeapBlock *block, OffsetNumber line)
{
	int i = block->count;

	while (i > 0 && block->lines[i - 1] > line)
		i--;
	if (i > 0 && block->lines[i - 1] == line)
		return;
	for (int j = block->count++; j > i; j--)
		block->lines[j] = block->lines[j - 1];
	block->lines[i] = line;
}

/* These two take the input's lines in the current block, and return whether it has more. */
static bool
advance_pending(EwahHeapOrder *order, Input *input, EwahHeapBlock *block)
{
	for (; order->next_pending < order->npending; order->next_pending++)
	{
		ItemPointer tid = &order->pending[order->next_pending];

		input->block = ItemPointerGetBlockNumber(tid);
		if (input->block != block->number)
			return true;
		add_line(block, ItemPointerGetOffsetNumber(tid));
	}
	return false;
}

/* Segments that cover the same blocks are open at once, and share work_mem. */
static Size
memory_for(const EwahView *view, const EwahHeapSpan *span)
{
	Size sharers = 0;

	for (const EwahEntry *other = view->entries; other < view->entries + view->nentries; other++)
		sharers += other->kind == EWAH_SEGMENT && other->span.first_block <= span->last_block &&
				   other->span.last_block >= span->first_block;
	return (Size) work_mem * 1024 / Max(sharers, 1);
}

static void
search_segment(EwahScan *scan, Input *input)
{
	MemoryContext outer = ewah_enter_scratch();
	EwahSegment *segment = ewah_segment_open(&scan->view, input->entry);

	input->segment = segment;
	input->rows = ewah_evaluate_live(segment, ewah_select(segment, scan->filter));

	/* Once the queue has its full size, no LIMIT is waiting for the first rows. */
	if (segment->header.head_blocks > 0 && scan->queue.room < EWAH_MOST_PREFETCHED &&
		ewah_count(&input->rows) >= MATCHES_WORTH_A_HEAD)
	{
		EwahBitmap head = ewah_segment_head(segment);

		input->head_rows = ewah_and(&input->rows, &head);
		ewah_view_unlock(&scan->view);
		if (input->head_rows.nwords > 0)
			input->tids = ewah_tids_begin(segment, &input->head_rows, 0);
	}
	input->context = MemoryContextSwitchTo(outer);
}

/* Moves the input to its next match from its block on, or to the end of its head. */
static bool
find_match(EwahScan *scan, Input *input)
{
	const EwahHeapSpan *span = &input->entry->span;

	if (input->tids == NULL && input->rows.nwords > 0)
	{
		MemoryContext outer = MemoryContextSwitchTo(input->context);

		input->tids = ewah_tids_begin(input->segment, &input->rows, memory_for(&scan->view, span));
		MemoryContextSwitchTo(outer);
	}
	while (input->tids != NULL && ewah_tids_next(input->tids))
	{
		if (input->tids->block.number >= input->block)
		{
			input->block = input->tids->block.number;
			return true;
		}
	}
	if (input->head_rows.nwords == 0)
		return false;
	ewah_bitmap_free(&input->head_rows);
	input->tids = NULL;
	input->block = Max(input->block + 1, span->first_block + input->segment->header.head_blocks);
	return true;
}

static bool
advance_segment(EwahScan *scan, Input *input, EwahHeapBlock *block)
{
	if (input->context == NULL)
		search_segment(scan, input);
	else if (input->tids != NULL && block->count == 0)
		ewah_copy_heap_block(block, &input->tids->block);
	else if (input->tids != NULL)
	{
		for (int i = 0; i < input->tids->block.count; i++)
			add_line(block, input->tids->block.lines[i]);
	}
	if (find_match(scan, input))
		return true;
	MemoryContextDelete(input->context);
	return false;
}

/* Leaves the block empty at the end of the scan. */
static void
gather_block(EwahScan *scan, EwahHeapBlock *block)
{
	EwahHeapOrder *order = scan->heap_order;

	block->count = 0;
	while (!binaryheap_empty(order->inputs))
	{
		Input *input = (Input *) DatumGetPointer(binaryheap_first(order->inputs));

		if (block->count > 0 && input->block != block->number)
			return;
		CHECK_FOR_INTERRUPTS();
		block->number = input->block;
		if (input->entry == NULL ? advance_pending(order, input, block)
								 : advance_segment(scan, input, block))
			binaryheap_replace_first(order->inputs, PointerGetDatum(input));
		else
			binaryheap_remove_first(order->inputs);
		if (block->number < scan->queue.found)
			block->count = 0;
	}
}

static void
gather_blocks(EwahView *view, void *argument)
{
	EwahScan *scan = argument;
	EwahQueue *queue = &scan->queue;

	if (scan->heap_order == NULL)
		scan->heap_order = list_inputs(scan);
	for (; queue->count < queue->room; queue->count++)
	{
		EwahHeapBlock *block = &queue->blocks[queue->count];

		gather_block(scan, block);
		if (block->count == 0)
			break;
		queue->found = block->number + 1;
	}
}

void
ewah_queue_blocks(EwahScan *scan)
{
	for (;; scan->heap_order = NULL)
	{
		if (scan->heap_order == NULL)
		{
			ewah_view_load(&scan->view);
			ewah_pause("scan_listed");
		}
		if (ewah_view_attempt(&scan->view, gather_blocks, scan))
			break;
	}
	ewah_view_allow_reuse(&scan->view);
}
