/* The table of an expression over its only input's ids.  An entry is made when a row needs it. */
#ifndef EWAH_LOOKUP_H
#define EWAH_LOOKUP_H

#include "compute/evaluate.h"

/* Readies the table for the input's present dictionary, or returns false if there is no room. */
extern bool ewah_has_table(EwahExpression *expression);

/* Sets expression->numbers, or returns false if a value does not fit. */
extern bool ewah_look_up_numbers(EwahExpression *expression, const EwahVector *ids, uint32 count,
								 const bool *wanted);

/* For the wanted rows, or all if that is NULL.  The values last as long as the batch's. */
extern void ewah_look_up_datums(EwahExpression *expression, const EwahVector *ids, uint32 count,
								const bool *wanted, EwahVector *out);

#endif
