/* The ordinary joins of a star, for those partitions of its fact table that no index serves. */
#ifndef EWAH_STAR_REST_H
#define EWAH_STAR_REST_H

#include "planner/star.h"

/* Computes the target from the partitions' joined rows.  NULL if the joins are not the query's. */
extern Path *ewah_join_rest(PlannerInfo *root, const EwahStar *star, List *scans,
							PathTarget *target);

#endif
