/* Applying a condition on one key column to a whole part, as a set of that column's ids. */
#ifndef EWAH_SIFT_H
#define EWAH_SIFT_H

#include "compute/evaluate.h"

/*
 * Tests only the values that the part's rows have.  Returns false, having done nothing,
 * if testing the rows in batches would be quicker.
 */
extern bool ewah_sift(EwahPart *part, int column, EwahExpression *condition);

/* A guess at the most time that takes. */
extern double ewah_sifting_nanoseconds(EwahSegment *segment, int column);

#endif
