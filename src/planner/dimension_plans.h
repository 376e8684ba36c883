/*
 * Making the plans of a node's dimensions.  A dimension may also be the outer side of a nested
 * loop above the node.  The server would then take the columns in its index conditions for that
 * loop's parameters, so the loops above are hidden from it while it makes these plans.
 */
#ifndef EWAH_DIMENSION_PLANS_H
#define EWAH_DIMENSION_PLANS_H

#include "nodes/pathnodes.h"

/* The custom_paths for these paths, none of which has parameters. */
extern List *ewah_dimension_paths(List *paths);

/* To be called with the plans that the server has made of those.  Returns the dimensions' own. */
extern List *ewah_dimension_plans(PlannerInfo *root, List *plans);

#endif
