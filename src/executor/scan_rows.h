/* Where an EwahScan's rows come from. */
#ifndef EWAH_SCAN_ROWS_H
#define EWAH_SCAN_ROWS_H

#include "compute/best.h"
#include "compute/spool.h"
#include "executor/joins.h"
#include "search/fetch.h"
#include "search/heap_order.h"
#include "search/tid_list.h"

typedef struct EwahScanRows
{
	/* The node sets these once. */
	EwahTableSource source;
	EwahJoins *joins; /* NULL unless dimensions narrow the scan */
	bool may_stop_early;
	bool may_spool;
	bool is_covered;
	int noutputs; /* the rest of this group is for a covered scan */
	EwahExpression *outputs[INDEX_MAX_KEYS];
	int attributes[INDEX_MAX_KEYS]; /* from 0 */
	const FormData_pg_attribute *types[INDEX_MAX_KEYS];
	EwahBest *best; /* NULL unless the scan is ordered */
	double first_wanted;
	double first_share;
	EwahHeapPieces *pieces; /* NULL unless it is parallel */
	int64 rounds;

	bool started;
	bool ended;
	EwahBatch *batch;
	MemoryContext scratch; /* of one attempt */

	EwahFetcher fetcher;
	EwahHeapOrder *heap_order;
	EwahTidList tids;
	uint32 tids_wanted;
	EwahSpool *spool; /* has all the rows of a covered scan, if it is not NULL */

	/* The rows in hand, of a batch or of `best`. */
	EwahDatums columns[INDEX_MAX_KEYS];
	uint32 count;
	uint32 next;
} EwahScanRows;

/* The slot is virtual for a covered scan, and otherwise for a buffer's tuples. */
extern bool ewah_next_scan_row(EwahScanRows *rows, TupleTableSlot *slot);

/* Instead, for a covered scan in no order: fills `columns`, and returns the number of rows. */
extern uint32 ewah_next_scan_rows(EwahScanRows *rows);

/* For a rescan or the end. */
extern void ewah_stop_scan_rows(EwahScanRows *rows);

#endif
