/* Estimates that are slow to make, and that one planning asks for many times. */
#ifndef EWAH_MEMO_H
#define EWAH_MEMO_H

#include "nodes/pathnodes.h"

/* The number that goes with one of the planner's structures; negative until it is set. */
extern double *ewah_memo(const PlannerInfo *root, const void *subject);

#endif
