/* An index's directory and largest segment, read once for all the estimates of one planning. */
#ifndef EWAH_PLANNED_VIEW_H
#define EWAH_PLANNED_VIEW_H

#include "nodes/pathnodes.h"

#include "storage/segment.h"

/* `largest` is NULL if there is no segment.  As any work on a view, it may be started again. */
typedef void (*EwahMeasure)(EwahView *view, EwahSegment *largest, void *argument);

extern void ewah_measure_index(const PlannerInfo *root, const IndexOptInfo *index,
							   EwahMeasure measure, void *argument);

#endif
