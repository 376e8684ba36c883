/*
 * An aggregation whose fact table is on the nullable side of a left join.  The table gives partial
 * rows, grouped also by what the join needs of it, and the server joins those.
 */
#ifndef EWAH_OUTER_JOIN_H
#define EWAH_OUTER_JOIN_H

#include "planner/decline.h"
#include "planner/split.h"
#include "planner/star_order.h"

/* The left join that can come last, with the largest indexed table as its inner side. */
extern bool ewah_find_outer_join(PlannerInfo *root, RelOptInfo *whole, EwahLastJoin *join,
								 EwahDecline *decline);

/* The cheapest path that gives the split's rows, or NULL. */
extern Path *ewah_outer_join_path(const EwahQuestion *question, const EwahSplit *split,
								  const EwahLastJoin *join, EwahDecline *decline);

#endif
