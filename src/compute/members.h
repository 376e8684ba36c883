/* IN and NOT IN on vectors, for a constant list of integers, numerics, dates or times. */
#ifndef EWAH_MEMBERS_H
#define EWAH_MEMBERS_H

#include "compute/evaluate.h"

/* Is it a constant array with elements, none of which is NULL? */
extern bool ewah_is_plain_list(const Node *list);

/* Sets the expression's values from its argument's, or returns false if a number does not fit. */
extern bool ewah_find_members(EwahExpression *expression, EwahNumbers *argument, uint32 count);

#endif
