/*
 * What a row order costs a query that filters on a column and then reads the rows.  If the rows
 * that pass are scattered it reads every page, of values or of the heap, and if they come in long
 * runs only their share.  The scores are in the tuner's unit, bytes a row.
 */
#ifndef EWAH_SCATTER_H
#define EWAH_SCATTER_H

#include "encoding/table.h"

/* For a column that is sorted within groups of rows, and whose values each have a share of them. */
extern double ewah_scatter_score(const EwahOptions *options, double one_value, double group_size);

/* For the rows as they stand.  Needs the histogram. */
extern double ewah_scatter_as_found(const EwahOptions *options, const EwahColumn *column,
									uint32_t rows);

#endif
