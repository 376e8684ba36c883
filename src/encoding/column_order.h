/* Orders of the sort keys that need no trial.  Each sets table->order. */
#ifndef EWAH_COLUMN_ORDER_H
#define EWAH_COLUMN_ORDER_H

#include "encoding/table.h"

extern void ewah_order_declared(EwahTable *table);

/* The paper's heuristic, for a k that is lowered for small columns. */
extern void ewah_order_by_density(EwahTable *table, int k);

/*
 * Looks for an order by which the rows are already sorted, as after CLUSTER.
 * Returns false, with table->order still some permutation, if there is none.
 */
extern bool ewah_order_as_found(EwahTable *table);

#endif
