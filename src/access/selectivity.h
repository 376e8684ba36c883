/* The share of a table's rows that an index finds. */
#ifndef EWAH_SELECTIVITY_H
#define EWAH_SELECTIVITY_H

#include "nodes/pathnodes.h"

/* As clauselist_selectivity, for RestrictInfos or bare conditions on one table. */
extern Selectivity ewah_selectivity(PlannerInfo *root, List *clauses, Index relid);

#endif
