/* Whether a table's rows are those of its heap, so that a node of ours may stand for its scan. */
#ifndef EWAH_PLANNER_TABLE_H
#define EWAH_PLANNER_TABLE_H

#include "nodes/pathnodes.h"

/*
 * False for a table, or a parent of tables, whose scan another extension has taken over, and
 * for one that is sampled, is no readable heap, or has WHERE CURRENT OF.  Asked once the table has
 * its paths.  A parent's children have to be asked about one by one.  Our own paths' names all
 * begin with "Ewah".
 */
extern bool ewah_may_scan(PlannerInfo *root, RelOptInfo *table);

#endif
