/* The path for EwahCount. */
#ifndef EWAH_COUNT_PATH_H
#define EWAH_COUNT_PATH_H

#include "executor/count.h"

extern void ewah_add_count_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output,
								List *having);

#endif
