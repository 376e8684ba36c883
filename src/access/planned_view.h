/* An index's directory and largest segment, read once for all the estimates of one planning. */
#ifndef EWAH_PLANNED_VIEW_H
#define EWAH_PLANNED_VIEW_H

#include "nodes/pathnodes.h"

#include "storage/segment.h"

/* The largest segment stands for them all. */
typedef struct EwahSegmentTotals
{
	EwahSegment *largest; /* NULL if there is none */
	double count;
	double rows;
} EwahSegmentTotals;

/* As any work on a view, it may be started again. */
typedef void (*EwahMeasure)(EwahView *view, const EwahSegmentTotals *segments, void *argument);

extern void ewah_measure_index(const PlannerInfo *root, const IndexOptInfo *index,
							   EwahMeasure measure, void *argument);

#endif
