/* The queue of heap blocks, and fetching their rows with one lock for each page. */
#include "postgres.h"

#include "access/heapam.h"
#include "access/xact.h"
#include "common/hashfn.h"
#include "pgstat.h"
#include "port/pg_bitutils.h"
#include "utils/spccache.h"

#include "search/fetch.h"

/* The server keeps track of a few pins quickly, and of any more in a hash table. */
#define PINS_AHEAD 4

/* A smaller pool has no pins to spare. */
#define LEAST_BUFFERS_TO_PIN_AHEAD 1024

/* Where this backend last had each heap block.  Blocks share entries, so each is only a guess. */
#define REMEMBERED_BLOCKS (256 * 1024)
static Buffer remembered[REMEMBERED_BLOCKS];

StaticAssertDecl(EWAH_QUEUE_BLOCKS <= 32, "the set of pinned buffers is a 32-bit word");

void
ewah_queue_init(EwahQueue *queue, Relation heap, Relation index, EwahBlockSupply supply,
				void *argument)
{
	*queue = (EwahQueue){.heap = heap,
						 .index = index,
						 .supply = supply,
						 .argument = argument,
						 .blocks = palloc(sizeof(EwahHeapBlock)),
						 .room = 1,
						 .guesses = true};
}

static bool
prefetches(const EwahQueue *queue)
{
	Relation heap = queue->heap;

	return queue->count > 1 && heap->rd_tableam == GetHeapamTableAmRoutine() &&
		   !RelationUsesLocalBuffers(heap) &&
		   get_tablespace_io_concurrency(heap->rd_rel->reltablespace) > 0;
}

/* NULL while the scan is short: touching a new page of the table would cost more than it saves. */
static Buffer *
remembered_buffer(const EwahQueue *queue, BlockNumber block)
{
	if (queue->room < EWAH_QUEUE_BLOCKS || RelationUsesLocalBuffers(queue->heap))
		return NULL;
	return &remembered[(murmurhash32(RelationGetRelid(queue->heap)) + block) % REMEMBERED_BLOCKS];
}

/* Consecutive blocks that follow one on the disk are left to the system's read-ahead. */
static void
find_buffers(EwahQueue *queue)
{
	const EwahHeapBlock *blocks = queue->blocks;
	Buffer *buffers = queue->buffers;

	for (int i = 0; i < queue->count && queue->guesses; i++)
	{
		const Buffer *guess = remembered_buffer(queue, blocks[i].number);

		buffers[i] = guess != NULL ? *guess : InvalidBuffer;
	}
	for (int i = 0; i < queue->count; i++)
	{
		if (BufferIsValid(buffers[i]))
			continue;
		if (i == 0 || BufferIsValid(buffers[i - 1]) || blocks[i].number != blocks[i - 1].number + 1)
			buffers[i] = PrefetchBuffer(queue->heap, MAIN_FORKNUM, blocks[i].number).recent_buffer;
	}
}

/* Works out addresses only, and so needs no pin. */
static void
prefetch_line_pointers(Buffer buffer, const EwahHeapBlock *block)
{
	Page page = BufferGetPage(buffer);

	ewah_prefetch_buffer(buffer);
	for (int i = 0; i < block->count; i++)
		__builtin_prefetch(PageGetItemId(page, block->lines[i]));
}

static void
refill(EwahQueue *queue)
{
	if (queue->count == queue->room && queue->room < EWAH_QUEUE_BLOCKS)
	{
		queue->room = Min(queue->room * 4, EWAH_QUEUE_BLOCKS);
		queue->blocks = repalloc(queue->blocks, queue->room * sizeof(EwahHeapBlock));
	}
	queue->count = queue->next = 0;
	queue->count = queue->supply(queue->argument, queue->blocks, queue->room);
	for (int i = 0; i < queue->count; i++)
	{
		ewah_check_heap_block(queue->index, queue->blocks[i].number, &queue->heap_end);
		queue->buffers[i] = InvalidBuffer;
	}
	if (!prefetches(queue))
		return;
	find_buffers(queue);
	for (int i = 0; i < queue->count; i++)
	{
		if (BufferIsValid(queue->buffers[i]))
			prefetch_line_pointers(queue->buffers[i], &queue->blocks[i]);
	}
}

const EwahHeapBlock *
ewah_queue_next(EwahQueue *queue)
{
	CHECK_FOR_INTERRUPTS();
	if (queue->next == queue->count)
		refill(queue);
	return queue->next < queue->count ? &queue->blocks[queue->next++] : NULL;
}

/* A wrong guess has cost the block its prefetch from the disk, so the scan makes no more. */
static Buffer
pin(EwahQueue *queue, int i)
{
	BlockNumber block = queue->blocks[i].number;
	Buffer *guess = remembered_buffer(queue, block);
	Buffer buffer = ewah_pin_recent(queue->heap, block, queue->buffers[i])
						? queue->buffers[i]
						: ReadBuffer(queue->heap, block);

	if (guess != NULL)
	{
		queue->guesses &= !BufferIsValid(queue->buffers[i]) || buffer == queue->buffers[i];
		*guess = buffer;
	}
	return buffer;
}

/* The page is pinned but not locked, so a line pointer may be changing.  It only steers a hint. */
static void
prefetch_rows(Buffer buffer, const EwahHeapBlock *block)
{
	Page page = BufferGetPage(buffer);

	for (int i = 0; i < block->count; i++)
	{
		const char *row =
			(char *) page + ItemIdGetOffset(PageGetItemId(page, block->lines[i])) % BLCKSZ;

		__builtin_prefetch(row);
		__builtin_prefetch(row + PG_CACHE_LINE_SIZE / 2);
	}
}

/* Only blocks that were in shared buffers: a pin of any other would wait for the disk. */
static void
pin_ahead(EwahFetcher *fetcher, int current)
{
	EwahQueue *queue = &fetcher->queue;
	int end = Min(queue->count, current + 1 + PINS_AHEAD);

	for (int i = current == 0 ? 0 : fetcher->next_pin; i < end; i++)
	{
		if (!BufferIsValid(queue->buffers[i]))
			continue;
		queue->buffers[i] = pin(queue, i);
		fetcher->pinned |= 1U << i;
		prefetch_rows(queue->buffers[i], &queue->blocks[i]);
	}
	fetcher->next_pin = end;
}

/* As ewah_find_visible.  The server's search takes a row's predicate lock under the page's lock. */
static void
find_and_lock_visible(EwahFetcher *fetcher, const EwahHeapBlock *block)
{
	LockBuffer(fetcher->buffer, BUFFER_LOCK_SHARE);
	ewah_test_for_old_snapshot(fetcher->snapshot, fetcher->queue.heap,
							   BufferGetPage(fetcher->buffer));
	for (int i = 0; i < block->count; i++)
	{
		ItemPointerData tid;
		HeapTupleData tuple;

		ItemPointerSet(&tid, block->number, block->lines[i]);
		fetcher->visible.lines[i] =
			heap_hot_search_buffer(&tid, fetcher->queue.heap, fetcher->buffer, fetcher->snapshot,
								   &tuple, NULL, true)
				? ItemPointerGetOffsetNumber(&tid)
				: InvalidOffsetNumber;
	}
	LockBuffer(fetcher->buffer, BUFFER_LOCK_UNLOCK);
}

static void
leave_block(EwahFetcher *fetcher)
{
	if (BufferIsValid(fetcher->buffer))
		ReleaseBuffer(fetcher->buffer);
	fetcher->buffer = InvalidBuffer;
}

static bool
visit_next_block(EwahFetcher *fetcher)
{
	EwahQueue *queue = &fetcher->queue;

	leave_block(fetcher);

	const EwahHeapBlock *block = ewah_queue_next(queue);
	int current = queue->next - 1;

	if (block == NULL)
		return false;
	if (fetcher->pins_ahead && NBuffers >= LEAST_BUFFERS_TO_PIN_AHEAD)
		pin_ahead(fetcher, current);
	fetcher->buffer =
		(fetcher->pinned >> current & 1) != 0 ? queue->buffers[current] : pin(queue, current);
	fetcher->pinned &= ~(1U << current);
	heap_page_prune_opt(queue->heap, fetcher->buffer);
	if (IsolationIsSerializable())
		find_and_lock_visible(fetcher, block);
	else
		ewah_find_visible(queue->heap, fetcher->buffer, fetcher->snapshot, block,
						  fetcher->visible.lines);
	pgstat_count_index_tuples(queue->index, block->count);
	fetcher->visible.number = block->number;
	fetcher->visible.count = block->count;
	fetcher->next_line = 0;
	return true;
}

bool
ewah_fetch_row(EwahFetcher *fetcher, TupleTableSlot *slot)
{
	OffsetNumber line = InvalidOffsetNumber;

	Assert(TTS_IS_BUFFERTUPLE(slot));
	while (line == InvalidOffsetNumber)
	{
		if (fetcher->next_line == fetcher->visible.count && !visit_next_block(fetcher))
			return false;
		line = fetcher->visible.lines[fetcher->next_line++];
	}

	Page page = BufferGetPage(fetcher->buffer);
	ItemId item = PageGetItemId(page, line);
	HeapTuple tuple = &((BufferHeapTupleTableSlot *) slot)->base.tupdata;

	tuple->t_data = (HeapTupleHeader) PageGetItem(page, item);
	tuple->t_len = ItemIdGetLength(item);
	tuple->t_tableOid = RelationGetRelid(fetcher->queue.heap);
	ItemPointerSet(&tuple->t_self, fetcher->visible.number, line);
	ExecStoreBufferHeapTuple(tuple, slot, fetcher->buffer);
	pgstat_count_heap_fetch(fetcher->queue.index);
	return true;
}

void
ewah_fetcher_end(EwahFetcher *fetcher)
{
	leave_block(fetcher);
	for (; fetcher->pinned != 0; fetcher->pinned &= fetcher->pinned - 1)
		ReleaseBuffer(fetcher->queue.buffers[pg_rightmost_one_pos32(fetcher->pinned)]);
}
