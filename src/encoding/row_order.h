/* The paper's row orders.  Rows that compare equal keep their order. */
#ifndef EWAH_ROW_ORDER_H
#define EWAH_ROW_ORDER_H

#include "encoding/table.h"

/* Heap order. */
extern void ewah_sort_by_slot(EwahTable *table);

/*
 * Lexicographically by the first table->nsorted columns of table->order.  This
 * is Alpha-Lex and Gray-Lex, and Gray-Frequency when ranks follow frequency.
 */
extern void ewah_sort_lexicographic(EwahTable *table);

/* The rows' bit vectors in the order of Algorithm 2.  Needs each column's coding. */
extern void ewah_sort_gray_code(EwahTable *table);

/* Frequent-Component.  Needs the histograms, with ranks equal to ids. */
extern void ewah_sort_frequent_component(EwahTable *table);

#endif
