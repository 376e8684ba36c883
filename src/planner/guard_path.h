/* Planning executor/key_guard.h. */
#ifndef EWAH_GUARD_PATH_H
#define EWAH_GUARD_PATH_H

#include "nodes/pathnodes.h"

/*
 * `trusting` relies on the table's primary key, and `ordinary` does not.  Their columns match by
 * position.  The result has the first's costs and the second's target.
 */
extern Path *ewah_guard_path(PlannerInfo *root, const RelOptInfo *table, Path *trusting,
							 Path *ordinary);

#endif
