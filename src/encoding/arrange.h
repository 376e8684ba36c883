/* The paper's method up to the bitmaps: histograms, orders, codes and the sort. */
#ifndef EWAH_ARRANGE_H
#define EWAH_ARRANGE_H

#include "encoding/table.h"

/*
 * Takes rows in any order.  Leaves them in position order, with ranks for ids,
 * and sets every field that table.h marks as its own.  The caller frees each
 * column's counts and rank_of_id.
 */
extern void ewah_arrange(EwahTable *table, const EwahOptions *options);

#endif
