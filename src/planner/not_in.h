/* Index paths for NOT IN, which the server matches to no index. */
#ifndef EWAH_NOT_IN_H
#define EWAH_NOT_IN_H

#include "nodes/pathnodes.h"

extern void ewah_add_not_in_paths(PlannerInfo *root, RelOptInfo *table);

#endif
