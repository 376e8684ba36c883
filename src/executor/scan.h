/* EwahScan: a table's rows, from the heap or from the index alone, and perhaps in order. */
#ifndef EWAH_EXECUTOR_SCAN_H
#define EWAH_EXECUTOR_SCAN_H

#include "nodes/extensible.h"

#include "compute/dimension_pieces.h"

/*
 * The plan's custom_private.  Its custom_exprs are the source's, and its scan tuple is
 * the table's row; in a covered scan the columns that the query does not need are NULL.
 */
typedef enum EwahScanField
{
	EWAH_SCAN_SOURCE,
	EWAH_SCAN_FLAGS,   /* an Integer */
	EWAH_SCAN_OUTPUTS, /* of a covered scan: the inputs that are needed, which are Vars */
	EWAH_SCAN_ORDER,   /* NIL, or the fields below */
	EWAH_SCAN_JOINS	   /* of the dimensions that narrow it; their expressions follow the source's */
} EwahScanField;

#define EWAH_SCAN_COVERED 1
#define EWAH_SCAN_MAY_STOP_EARLY 2
#define EWAH_SCAN_MAY_BE_CURRENT 4 /* WHERE CURRENT OF could ask it for its row */
#define EWAH_SCAN_IS_SMALL 8 /* all its rows are expected to be wanted, and to fit in memory */

typedef enum EwahOrderField
{
	EWAH_ORDER_OIDS,  /* of the `<` operator and the collation */
	EWAH_ORDER_INPUT, /* this and the next three are Integers */
	EWAH_ORDER_DESCENDS,
	EWAH_ORDER_NULLS_FIRST,
	EWAH_ORDER_FOLLOWS_IDS,
	EWAH_ORDER_WANTED, /* these are Floats, for ewah_best_start */
	EWAH_ORDER_SHARE
} EwahOrderField;

extern const CustomScanMethods ewah_scan_plan_methods;

/* NULL unless the plan is a covered EwahScan that only passes its columns on. */
extern EwahNextRows ewah_scan_in_batches(PlanState *plan);

#endif
