/*
 * What can go wrong when an index compares its keys.  B-tree compares a row as it
 * is inserted; we do so later, for whoever seals, merges or searches, and by then
 * the row may be dead and its type changed.
 */
#ifndef EWAH_COMPARISON_H
#define EWAH_COMPARISON_H

#include "utils/rel.h"

/* The comparison may raise an error for some values. */
#define EWAH_MAY_RAISE 1

/* It does so whenever it comes to a certain part of a value, which has no order. */
#define EWAH_LACKS_ORDER 2

/* This transaction has altered the type or the function, so a rollback could change the order. */
#define EWAH_ORDER_UNCOMMITTED 4

/* Those flags, for one key column or for all. */
extern int ewah_column_hazards(Relation index, int column);
extern int ewah_index_hazards(Relation index);

extern int32 ewah_compare_values(Relation index, int column, Datum a, Datum b);

/* Compares a value with itself, which comes to every part of it and raises what that would. */
extern void ewah_try_value(Relation index, int column, Datum value);

#endif
