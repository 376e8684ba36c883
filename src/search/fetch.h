/*
 * Fetching rows by their TIDs, a page at a time.  A fetch mostly waits, for the disk or for
 * memory, so the work goes some blocks ahead of the caller and the waits overlap.
 */
#ifndef EWAH_FETCH_H
#define EWAH_FETCH_H

#include "executor/tuptable.h"

#include "search/heap_blocks.h"

#define EWAH_QUEUE_BLOCKS 32

/* Fills up to `room` blocks, and returns how many: 0 only at the end. */
typedef int (*EwahBlockSupply)(void *argument, EwahHeapBlock *blocks, int room);

/* The blocks that a scan has found and not come to. */
typedef struct EwahQueue
{
	Relation heap;
	Relation index;
	BlockNumber heap_end; /* for ewah_check_heap_block */
	EwahBlockSupply supply;
	void *argument;

	EwahHeapBlock *blocks;
	Buffer buffers[EWAH_QUEUE_BLOCKS]; /* that had them, if known */
	int count;
	int room; /* grows from 1, so that LIMIT wastes little */
	int next;
	bool guesses; /* that blocks are in the buffers where this backend last had them */
} EwahQueue;

/* The queue stays in the current memory context. */
extern void ewah_queue_init(EwahQueue *queue, Relation heap, Relation index, EwahBlockSupply supply,
							void *argument);

/* NULL at the end.  The block lasts until the next call. */
extern const EwahHeapBlock *ewah_queue_next(EwahQueue *queue);

/* For a heap, under an MVCC snapshot.  Start from all zeros, and set the first three fields. */
typedef struct EwahFetcher
{
	EwahQueue queue;
	Snapshot snapshot;
	bool pins_ahead;

	uint32 pinned;		   /* the set of the queue's buffers that are pinned */
	int next_pin;		   /* in the queue */
	Buffer buffer;		   /* of the current block */
	EwahHeapBlock visible; /* what ewah_find_visible made of that */
	int next_line;
} EwahFetcher;

/* Takes the predicate lock of the row, but not the index's.  The slot is for a buffer's tuples. */
extern bool ewah_fetch_row(EwahFetcher *fetcher, TupleTableSlot *slot);

/* Releases its pins. */
extern void ewah_fetcher_end(EwahFetcher *fetcher);

#endif
