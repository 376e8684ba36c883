/* Why an index leaves some of a query that aggregates nothing to the heap. */
#ifndef EWAH_SCAN_DECLINE_H
#define EWAH_SCAN_DECLINE_H

#include "nodes/pathnodes.h"

/* Call it once the table has all its paths.  `setting` is one that is off, or NULL. */
extern void ewah_explain_scan_paths(PlannerInfo *root, RelOptInfo *table, const char *setting);

#endif
