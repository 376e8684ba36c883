/*
 * Moving a split (planner/split.h) below a left join whose inner side is the fact table.
 *
 * A joined row has a group of the table's rows, with their number n; or it has no match, n is
 * NULL, and it stands for one row whose columns of that table are all NULL.
 *
 *		sum(f(fact))			CASE WHEN n IS NOT NULL THEN sum(f(fact)) ELSE f(NULL) END
 *		sum(f(fact, other))		f(fact, other) * coalesce(n, 1), where the fact's columns are keys
 */
#ifndef EWAH_SPLIT_BELOW_H
#define EWAH_SPLIT_BELOW_H

#include "planner/split.h"

typedef struct EwahSplitBelow
{
	EwahSplit *split;	 /* the fact table's own, without a server's part */
	PathTarget *columns; /* those of its rows, as the join names them */
	PathTarget *joined;	 /* computes the columns of the original's rows from a joined row */
} EwahSplitBelow;

/* Returns false if a sum cannot be moved.  The conditions are all that the join tests. */
extern bool ewah_split_below(PlannerInfo *root, const EwahSplit *above, const RelOptInfo *fact,
							 List *conditions, EwahSplitBelow *below);

#endif
