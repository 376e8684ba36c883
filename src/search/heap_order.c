/*
 * The matches of all segments and of the pending list, merged by heap block.  A segment
 * is searched only when the scan reaches its first block, and after a restart the scan
 * goes on from the block it was at.  A scan that is outrun leaves the rest to a reader.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "lib/binaryheap.h"
#include "utils/snapmgr.h"

#include "bitmap/logic.h"
#include "search/evaluate.h"
#include "search/heap_order.h"
#include "search/tid_list.h"
#include "storage/pause.h"
#include "storage/scratch.h"

/* More than a reader on a primary can need. */
#define MOST_RESTARTS 6

/* A caller that asks for this many blocks at once is not waiting for its first rows. */
#define BLOCKS_OF_A_LONG_SCAN 32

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

struct EwahHeapOrder
{
	EwahReading reading; /* all matches before its blocks have been given out */
	MemoryContext context;
	EwahView view;
	binaryheap *inputs; /* in the view's context; NULL when that must be loaded */
	EwahTidList listed; /* the pending list's matches, or the reader's latest */

	/* The request being served. */
	EwahHeapBlock *blocks;
	int room;
	int count;

	bool outrun;
	EwahReader *reader;
	EwahPart *part;
};

/* The heap has its greatest element on top. */
static int
compare_inputs(Datum a, Datum b, void *unused)
{
	BlockNumber x = ((const Input *) DatumGetPointer(a))->block;
	BlockNumber y = ((const Input *) DatumGetPointer(b))->block;

	return (x < y) - (x > y);
}

static void
keep_pending_row(const EwahRow *row, void *list)
{
	ewah_tid_list_add(list, &row->tid, 1);
}

static void
add_input(EwahHeapOrder *order, BlockNumber block, const EwahEntry *entry)
{
	Input *input = palloc0(sizeof(Input));

	input->block = block;
	input->entry = entry;
	binaryheap_add(order->inputs, PointerGetDatum(input));
}

static void
list_inputs(EwahHeapOrder *order)
{
	EwahView *view = &order->view;

	order->inputs = binaryheap_allocate(view->nentries + 1, compare_inputs, NULL);
	ewah_tid_list_init(&order->listed);
	ewah_search_pending(view, order->reading.filter, keep_pending_row, &order->listed);
	ewah_tid_list_sort(&order->listed);
	if (order->listed.count > 0)
		add_input(order, ewah_tid_list_peek(&order->listed), NULL);
	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_SEGMENT)
			add_input(order, entry->span.first_block, entry);
	}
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

static void
add_lines(EwahHeapBlock *block, const EwahHeapBlock *more)
{
	for (int i = 0; i < more->count; i++)
		add_line(block, more->lines[i]);
}

/* Takes the input's lines in the current block, and returns whether it has more. */
static bool
advance_pending(EwahHeapOrder *order, Input *input, EwahHeapBlock *block)
{
	EwahHeapBlock pending;

	ewah_tid_list_take(&order->listed, &pending, 1);
	add_lines(block, &pending);
	input->block = ewah_tid_list_peek(&order->listed);
	return input->block != InvalidBlockNumber;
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
search_segment(EwahHeapOrder *order, Input *input)
{
	MemoryContext outer = ewah_enter_scratch();
	EwahSegment *segment = ewah_segment_open(&order->view, input->entry);
	EwahSelection *selection = ewah_select(segment, order->reading.filter);

	order->reading.statistics->segments++;
	order->reading.statistics->segments_skipped += selection->kind == EWAH_SELECT_NONE;
	input->segment = segment;
	input->rows = ewah_evaluate_live(segment, selection);
	if (segment->header.head_blocks > 0 && order->room < BLOCKS_OF_A_LONG_SCAN &&
		ewah_count(&input->rows) >= MATCHES_WORTH_A_HEAD)
	{
		EwahBitmap head = ewah_segment_head(segment);

		input->head_rows = ewah_and(&input->rows, &head);
		ewah_view_unlock(&order->view);
		if (input->head_rows.nwords > 0)
			input->tids = ewah_tids_begin(segment, &input->head_rows, 0);
	}
	input->context = MemoryContextSwitchTo(outer);
}

/* Moves the input to its next match from its block on, or to the end of its head. */
static bool
find_match(EwahHeapOrder *order, Input *input)
{
	const EwahHeapSpan *span = &input->entry->span;

	if (input->tids == NULL && input->rows.nwords > 0)
	{
		MemoryContext outer = MemoryContextSwitchTo(input->context);

		input->tids = ewah_tids_begin(input->segment, &input->rows, memory_for(&order->view, span));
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

/* As advance_pending. */
static bool
advance_segment(EwahHeapOrder *order, Input *input, EwahHeapBlock *block)
{
	if (input->context == NULL && input->entry->span.last_block < order->reading.blocks.first)
		return false;
	if (input->context == NULL)
		search_segment(order, input);
	else if (input->tids != NULL && block->count == 0)
		ewah_copy_heap_block(block, &input->tids->block);
	else if (input->tids != NULL)
		add_lines(block, &input->tids->block);
	if (find_match(order, input))
		return true;
	MemoryContextDelete(input->context);
	return false;
}

/* Leaves the block empty at the end of the scan. */
static void
gather_block(EwahHeapOrder *order, EwahHeapBlock *block)
{
	block->count = 0;
	while (!binaryheap_empty(order->inputs))
	{
		Input *input = (Input *) DatumGetPointer(binaryheap_first(order->inputs));

		if ((block->count > 0 && input->block != block->number) ||
			input->block >= order->reading.blocks.end)
			return;
		CHECK_FOR_INTERRUPTS();
		block->number = input->block;
		if (input->entry == NULL ? advance_pending(order, input, block)
								 : advance_segment(order, input, block))
			binaryheap_replace_first(order->inputs, PointerGetDatum(input));
		else
			binaryheap_remove_first(order->inputs);
		if (block->number < order->reading.blocks.first)
			block->count = 0;
	}
}

static void
gather_blocks(EwahView *view, void *argument)
{
	EwahHeapOrder *order = argument;

	if (order->inputs == NULL)
		list_inputs(order);
	for (; order->count < order->room; order->count++)
	{
		EwahHeapBlock *block = &order->blocks[order->count];

		gather_block(order, block);
		if (block->count == 0)
			break;
		order->reading.blocks.first = block->number + 1;
	}
}

bool
ewah_is_outrun(const EwahView *view, Relation heap)
{
	return view->restarts >= MOST_RESTARTS && IsMVCCSnapshot(view->snapshot) &&
		   heap->rd_tableam == GetHeapamTableAmRoutine();
}

static void
search_index(EwahHeapOrder *order)
{
	while (!order->outrun)
	{
		if (order->inputs == NULL)
		{
			ewah_view_load(&order->view);
			ewah_pause("scan_listed");
		}
		if (ewah_view_attempt(&order->view, gather_blocks, order))
			break;
		order->inputs = NULL;
		order->reading.statistics->restarts++;
		order->outrun = ewah_is_outrun(&order->view, order->reading.heap);
	}
	ewah_view_allow_reuse(&order->view);
}

/* Lists nothing only at the end. */
static void
list_batch(EwahReader *reader, void *argument)
{
	EwahHeapOrder *order = argument;
	EwahPositionList rows;
	ItemPointerData tids[EWAH_BATCH_ROWS];

	while (order->part == NULL || !ewah_next_rows(order->part, &rows))
	{
		order->part = ewah_next_part(reader);
		if (order->part == NULL)
			return;
	}
	ewah_part_tids(order->part, &rows, tids);
	ewah_reader_commit(reader);
	ewah_tid_list_add(&order->listed, tids, rows.count);
}

/* A reader always finishes, though not in heap order. */
static int
ask_reader(EwahHeapOrder *order)
{
	MemoryContext outer = MemoryContextSwitchTo(order->context);

	if (order->reader == NULL)
	{
		order->reading.streams = true;
		order->reader = ewah_reader_begin(&order->reading);
		order->part = NULL;
		ewah_tid_list_init(&order->listed);
	}
	while (order->listed.count == 0 && !ewah_reader_attempt(order->reader, list_batch, order))
		order->part = NULL;
	MemoryContextSwitchTo(outer);
	return ewah_tid_list_take(&order->listed, order->blocks, order->room);
}

int
ewah_next_heap_blocks(EwahHeapOrder *order, EwahHeapBlock *blocks, int room)
{
	order->blocks = blocks;
	order->room = room;
	order->count = 0;
	search_index(order);
	return order->outrun && order->count == 0 ? ask_reader(order) : order->count;
}

EwahHeapOrder *
ewah_heap_order_begin(const EwahReading *reading)
{
	EwahHeapOrder *order = palloc0(sizeof(EwahHeapOrder));

	order->reading = *reading;
	order->context = CurrentMemoryContext;
	ewah_view_begin(&order->view, reading->index);
	order->view.snapshot = reading->snapshot;
	return order;
}

void
ewah_heap_order_seek(EwahHeapOrder *order, EwahRange blocks)
{
	if (order->reader != NULL)
		ewah_reader_end(order->reader);
	order->reader = NULL;
	order->reading.blocks = blocks;
}

void
ewah_heap_order_end(EwahHeapOrder *order)
{
	if (order->reader != NULL)
		ewah_reader_end(order->reader);
	ewah_view_end(&order->view);
	pfree(order);
}
