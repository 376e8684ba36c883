/* What the planner knows of one EwahScan: its order, and its costs. */
#ifndef EWAH_SCAN_WAY_H
#define EWAH_SCAN_WAY_H

#include "planner/source.h"
#include "planner/star.h"

/* One way to scan a table through an index. */
typedef struct EwahScanWay
{
	EwahSourcePlan *source;
	ParamPathInfo *parameters; /* or NULL */
	bool is_covered;
	List *outputs;

	EwahStar star; /* has the dimensions that narrow it, if any */

	/* For an ordered scan. */
	PathKey *pathkey;
	List *order;   /* the plan's fields */
	double wanted; /* the rows of the first round */
	double share;  /* of the table's rows, in which those are expected */
	bool follows_ids;
	bool has_bounds;
	int column;
} EwahScanWay;

/* Makes the scan yield the order of the query's first sort key, if the index has that column. */
extern bool ewah_order_scan(EwahScanWay *way);

typedef struct EwahScanCosts
{
	Cost startup;
	Cost index; /* the rest of the work in the index */
	Cost pages;
	Cost rows; /* the work for each row after that, in all */
	double heap_pages;
	bool shares_index; /* the processes of a parallel scan divide `index` too */
} EwahScanCosts;

extern EwahScanCosts ewah_scan_costs(const EwahScanWay *way);

/*
 * The server prices a heap page as if it came from a disk, beside which any work in the index
 * looks cheap.  These two take it as cached.  The first is for as many of the scan's rows as the
 * query is likely to take, and the second for the best of the table's B-tree scans, if any.
 */
extern Cost ewah_expected_cost(const EwahScanWay *way, const EwahScanCosts *costs);
extern Cost ewah_rival_cost(const RelOptInfo *table);

/* The paths that a BitmapAnd or a BitmapOr combines; NIL for any other. */
extern List *ewah_search_parts(const Path *search);

/* Sets the path's rows and costs; for each process if it has workers. */
extern void ewah_set_scan_costs(Path *path, const EwahScanCosts *costs);

#endif
