/* The merger's work on all that it has claimed. */
#ifndef EWAH_TIDY_H
#define EWAH_TIDY_H

#include "utils/rel.h"

/*
 * Seals the pending rows, and merges and rewrites segments where that pays; or, if
 * `thorough`, wherever it leaves fewer segments or dead rows.
 */
extern void ewah_tidy(Relation index, bool thorough);

#endif
