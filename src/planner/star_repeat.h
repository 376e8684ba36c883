/* Whether a dimension may be planned and run more than once in a query. */
#ifndef EWAH_STAR_REPEAT_H
#define EWAH_STAR_REPEAT_H

#include "nodes/pathnodes.h"

/* Can several plans be made from the relation's paths, and will all give the same rows? */
extern bool ewah_is_repeatable(PlannerInfo *root, RelOptInfo *rel);

#endif
