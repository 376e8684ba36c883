/* The paths of EwahScan. */
#ifndef EWAH_SCAN_PATH_H
#define EWAH_SCAN_PATH_H

#include "planner/star.h"

extern void ewah_define_scan_setting(void);

/* Called once the table has the server's paths.  Each ParamPathInfo is tried too. */
extern void ewah_add_scan_paths(PlannerInfo *root, RelOptInfo *table, List *parameter_sets);

/* The cheapest scan that the star's semi joins narrow, or NULL. */
extern Path *ewah_narrowed_scan_path(PlannerInfo *root, RelOptInfo *table, const EwahStar *star);

#endif
