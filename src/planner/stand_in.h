/* Showing the server's planner other rows, or other columns, in the place of those it knows. */
#ifndef EWAH_STAND_IN_H
#define EWAH_STAND_IN_H

#include "nodes/pathnodes.h"

/* The path's rows, unordered, as those of `rel`; its columns go by the target's expressions. */
extern Path *ewah_rename_columns(PlannerInfo *root, RelOptInfo *rel, Path *path,
								 PathTarget *target);

/* A private copy of a relation, which has no path yet. */
extern RelOptInfo *ewah_empty_stand_in(const RelOptInfo *rel, PathTarget *target, double rows);

/* One that has this path alone, with the columns renamed. */
extern RelOptInfo *ewah_stand_in(PlannerInfo *root, const RelOptInfo *rel, Path *path,
								 PathTarget *target);

/* Has the server plan a join into an empty stand-in, from either side, and returns the cheapest. */
extern Path *ewah_plan_join(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer,
							RelOptInfo *inner, SpecialJoinInfo *special, List *conditions);

#endif
