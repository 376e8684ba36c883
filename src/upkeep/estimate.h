/*
 * Guessing how long a seal or a merge would take, before it is begun.  Only the
 * comparisons are timed, as a collation or a user's function may cost anything.
 */
#ifndef EWAH_ESTIMATE_H
#define EWAH_ESTIMATE_H

#include "storage/key.h"
#include "storage/view.h"

typedef struct EwahEstimator
{
	EwahView *view;
	uint32 timed; /* the set of columns whose comparison has been */
	double comparison_nanoseconds[EWAH_MAX_COLUMNS];
} EwahEstimator;

/* A segment's part in a merge. */
extern double ewah_merge_nanoseconds(EwahEstimator *estimator, const EwahEntry *entry);

/* Some closed runs, but for the first pages of the last one. */
typedef struct EwahSealPlan
{
	List *runs;
	uint32 pages_left;
	uint32 pages;
	double nanoseconds;
} EwahSealPlan;

/* As much of what awaits the sealer as can be sealed in this time, but at least a page. */
extern EwahSealPlan ewah_plan_seal(EwahView *view, double nanoseconds);

#endif
