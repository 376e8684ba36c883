/*
 * Local times as keys.  Several of them can equal one timestamptz, and around a skipped hour they
 * keep no order with it.  But the instants that they stand for can be matched by value.
 */
#ifndef EWAH_INSTANT_H
#define EWAH_INSTANT_H

#include "nodes/primnodes.h"

/*
 * For the equality of a date or timestamp with a timestamptz: one of two timestamptzs that is
 * true for the same operands, and raises no error either.  Any other call is returned as it is.
 */
extern const OpExpr *ewah_between_instants(const OpExpr *call);

#endif
