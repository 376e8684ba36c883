/* Estimates that are slow to make, and that one planning asks for many times. */
#ifndef EWAH_MEMO_H
#define EWAH_MEMO_H

#include "nodes/pathnodes.h"

typedef struct EwahMemo
{
	double number; /* negative until it is set */
	void *object;  /* in the planner's memory, or NULL */
} EwahMemo;

/* What goes with one of the planner's structures.  The next call may forget it. */
extern EwahMemo *ewah_memo(const PlannerInfo *root, const void *subject);

#endif
