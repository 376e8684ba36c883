/* Why an index leaves some of a query that aggregates nothing to the heap. */
#ifndef EWAH_SCAN_DECLINE_H
#define EWAH_SCAN_DECLINE_H

#include "nodes/pathnodes.h"

/* Call it once the table has all its paths.  `setting` is one that is off, or NULL. */
extern void ewah_explain_scan_paths(PlannerInfo *root, RelOptInfo *table, const char *setting);

/* Is it the server's way to min or max, as the first row of a sorted scan, through an ewah index?
 */
extern bool ewah_scans_for_extremes(const Path *path);

#endif
