/* Index scans: bitmap scans, plain scans in heap order, and the scan for CLUSTER. */
#ifndef EWAH_SCAN_H
#define EWAH_SCAN_H

#include "access/genam.h"
#include "executor/tuptable.h"
#include "storage/buffile.h"

#include "search/filter.h"
#include "search/heap_blocks.h"

/* The blocks that a plain scan has found and not finished with. */
typedef struct EwahQueue
{
	EwahHeapBlock *blocks;
	Buffer buffers[EWAH_MOST_PREFETCHED]; /* that had them */
	int count;
	int room;		   /* grows from 1, so that LIMIT wastes little */
	int current;	   /* the block being returned */
	int next_line;	   /* in that */
	BlockNumber found; /* all matches before this block have been queued */

	/* For ewah_fetch_row: what ewah_find_visible made of the block before the current one. */
	EwahHeapBlock visible;
	int next_visible;
} EwahQueue;

typedef struct EwahScan
{
	EwahView view;
	MemoryContext context; /* of the filter; reset by each rescan */
	EwahFilter *filter;
	BlockNumber heap_end; /* for ewah_check_heap_block */

	/* For amgettuple. */
	bool started;
	EwahQueue queue;
	struct EwahHeapOrder *heap_order; /* in the view's context; NULL when it must be loaded */
	BufFile *clustered;
} EwahScan;

extern IndexScanDesc ewah_begin_scan(Relation index, int nkeys, int norderbys);
extern void ewah_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
						int norderbys);
extern int64 ewah_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern bool ewah_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void ewah_end_scan(IndexScanDesc scan);

/*
 * Takes over a plain scan of a heap that has started, under an MVCC snapshot and without
 * SERIALIZABLE: does the work of index_getnext_slot, but locks each page only once.
 */
extern bool ewah_fetch_row(IndexScanDesc scan, TupleTableSlot *slot);

/* Fills the empty queue with the next heap blocks that have a match, if there are any. */
extern void ewah_queue_blocks(EwahScan *scan);

/* Refills the queue if it is used up, and returns whether it has a block. */
extern bool ewah_queue_has_block(IndexScanDesc scan);

#endif
