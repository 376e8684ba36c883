/* The paths of EwahScan. */
#ifndef EWAH_SCAN_PATH_H
#define EWAH_SCAN_PATH_H

#include "nodes/pathnodes.h"

extern void ewah_define_scan_setting(void);

/* Called once the table has the server's paths. */
extern void ewah_add_scan_paths(PlannerInfo *root, RelOptInfo *table);

#endif
