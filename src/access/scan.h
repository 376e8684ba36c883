/* Index scans: bitmap scans, plain scans in heap order, and the scan for CLUSTER. */
#ifndef EWAH_SCAN_H
#define EWAH_SCAN_H

#include "access/genam.h"
#include "storage/buffile.h"

#include "search/filter.h"
#include "search/tids.h"

typedef struct EwahScan
{
	EwahView view;
	MemoryContext context; /* of the filter; reset by each rescan */
	EwahFilter *filter;

	/* For amgettuple. */
	bool started;
	EwahHeapBlock block; /* being returned */
	int next_line;
	struct EwahHeapOrder *heap_order; /* in the view's context; NULL when it must be loaded */
	BufFile *clustered;
} EwahScan;

extern IndexScanDesc ewah_begin_scan(Relation index, int nkeys, int norderbys);
extern void ewah_rescan(IndexScanDesc scan, ScanKey keys, int nkeys, ScanKey orderbys,
						int norderbys);
extern int64 ewah_get_bitmap(IndexScanDesc scan, TIDBitmap *bitmap);
extern bool ewah_get_tuple(IndexScanDesc scan, ScanDirection direction);
extern void ewah_end_scan(IndexScanDesc scan);

/* The matches of one segment, or NULL if its dictionaries rule them out. */
extern EwahTids *ewah_search_segment(EwahView *view, const EwahEntry *entry, EwahFilter *filter);

/* Replaces scan->block with the next heap block that has a match. */
extern bool ewah_next_heap_block(EwahScan *scan);

/* Returns a file of every row's TID, in the order in which CLUSTER should store them. */
extern BufFile *ewah_cluster_order(EwahView *view);

#endif
