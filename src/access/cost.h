/* Cost estimates, from the directory and the largest segment's header. */
#ifndef EWAH_COST_H
#define EWAH_COST_H

#include "nodes/pathnodes.h"

#include "encoding/table.h"

/* What a query asks of an index. */
typedef struct EwahDemand
{
	/* For each column, the bitmaps' work is that for this share of its values; 0 if none. */
	double share[EWAH_MAX_COLUMNS];
	uint32 tested_columns; /* the set of those whose whole dictionary is compared with an operand */
	uint32 listed_columns; /* those with a list of values, whose codes share few bitmaps */
	int conditions;
	Selectivity selectivity;
	double mapped;	 /* the share of the matches that become TIDs */
	bool one_number; /* only the number of matches is wanted */
	const int *group_columns;
	int ngroups;
	double loops;
	double rival_share; /* of the rows that a B-tree finds for another condition; or 0 */
} EwahDemand;

typedef struct EwahEstimate
{
	Cost cost;
	double pages;
	double segments;
} EwahEstimate;

/* Adds a condition to a demand.  `one_value` says that it is an equality or IS NULL. */
extern void ewah_demand_condition(EwahDemand *demand, int column, bool one_value,
								  Selectivity selectivity);

extern EwahEstimate ewah_estimate(PlannerInfo *root, const IndexOptInfo *index,
								  const EwahDemand *demand);

/* What the server charges a bitmap heap scan for reading the pages of this many rows. */
extern Cost ewah_heap_pages_cost(const RelOptInfo *table, double rows, double *pages);

extern void ewah_cost_estimate(PlannerInfo *root, IndexPath *path, double loops, Cost *startup,
							   Cost *total, Selectivity *selectivity, double *correlation,
							   double *pages);

#endif
