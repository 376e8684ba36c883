/*
 * A plain index scan: the matches of all segments and of the pending list,
 * merged by heap block.  A segment is searched only when the scan reaches its
 * first block, and after a restart the scan goes on from the block it was at.
 */
#include "postgres.h"

#include "lib/binaryheap.h"

#include "access/scan.h"
#include "storage/pause.h"
#include "storage/scratch.h"

typedef struct Input
{
	BlockNumber block;		/* of its next match; until it is searched, its first block */
	const EwahEntry *entry; /* NULL for the pending list */
	MemoryContext context;	/* NULL until it is searched */
	EwahTids *tids;
} Input;

typedef struct EwahHeapOrder
{
	binaryheap *inputs;
	ItemPointerData *pending; /* ascending */
	uint32 npending;
	uint32 pending_capacity;
	uint32 next_pending;

	/* The block being put together. */
	EwahHeapBlock block;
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

static bool
was_returned(const EwahScan *scan, BlockNumber block)
{
	return scan->block.number != InvalidBlockNumber && block <= scan->block.number;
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
		if (entry->kind == EWAH_SEGMENT && !was_returned(scan, entry->span.last_block))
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
advance_pending(EwahHeapOrder *order, Input *input)
{
	for (; order->next_pending < order->npending; order->next_pending++)
	{
		ItemPointer tid = &order->pending[order->next_pending];

		input->block = ItemPointerGetBlockNumber(tid);
		if (input->block != order->block.number)
			return true;
		add_line(&order->block, ItemPointerGetOffsetNumber(tid));
	}
	return false;
}

static bool
advance_segment(EwahScan *scan, Input *input)
{
	if (input->context == NULL)
	{
		MemoryContext outer = ewah_enter_scratch();

		input->tids = ewah_search_segment(&scan->view, input->entry, scan->filter);
		input->context = MemoryContextSwitchTo(outer);
	}
	else
	{
		for (int i = 0; i < input->tids->block.count; i++)
			add_line(&scan->heap_order->block, input->tids->block.lines[i]);
	}
	if (input->tids == NULL || !ewah_tids_next(input->tids))
	{
		MemoryContextDelete(input->context);
		return false;
	}
	input->block = input->tids->block.number;
	return true;
}

/* Leaves the block empty at the end of the scan. */
static void
gather_block(EwahView *view, void *argument)
{
	EwahScan *scan = argument;

	if (scan->heap_order == NULL)
		scan->heap_order = list_inputs(scan);

	EwahHeapOrder *order = scan->heap_order;
	EwahHeapBlock *block = &order->block;

	block->count = 0;
	while (!binaryheap_empty(order->inputs))
	{
		Input *input = (Input *) DatumGetPointer(binaryheap_first(order->inputs));

		if (block->count > 0 && input->block != block->number)
			return;
		CHECK_FOR_INTERRUPTS();
		block->number = input->block;
		if (input->entry == NULL ? advance_pending(order, input) : advance_segment(scan, input))
			binaryheap_replace_first(order->inputs, PointerGetDatum(input));
		else
			binaryheap_remove_first(order->inputs);
		if (was_returned(scan, block->number))
			block->count = 0;
	}
}

bool
ewah_next_heap_block(EwahScan *scan)
{
	for (;; scan->heap_order = NULL)
	{
		if (scan->heap_order == NULL)
		{
			ewah_view_load(&scan->view);
			ewah_pause("scan_listed");
		}
		if (ewah_view_attempt(&scan->view, gather_block, scan))
			break;
	}
	ewah_view_allow_reuse(&scan->view);

	const EwahHeapBlock *block = &scan->heap_order->block;

	if (block->count > 0)
		memcpy(&scan->block, block,
			   offsetof(EwahHeapBlock, lines) + block->count * sizeof(OffsetNumber));
	return block->count > 0;
}
