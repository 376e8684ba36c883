/*
 * One index serves all of a fact table's join keys, so the server would try it with many sets of
 * dimensions.  Making those paths takes as long as the search for a join order, and slows that too.
 */
#ifndef EWAH_JOIN_KEYS_H
#define EWAH_JOIN_KEYS_H

#include "nodes/pathnodes.h"

/* In a join of many tables, shows the server the table's ewah indexes without their keys. */
extern void ewah_withhold_keys(PlannerInfo *root, RelOptInfo *table);

/*
 * Once all tables have their sizes: gives the keys back, and has the server make its paths for
 * them.  Returns the ParamPathInfos with which a scan of the table is worth trying.
 */
extern List *ewah_release_keys(PlannerInfo *root, RelOptInfo *table);

#endif
