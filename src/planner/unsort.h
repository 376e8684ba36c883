/*
 * An aggregation around a sorted subquery, which is how ORMs count the rows of a page's query.
 * The ORDER BY keeps the server from merging the two, though it cannot change the result.
 */
#ifndef EWAH_UNSORT_H
#define EWAH_UNSORT_H

#include "planner/split.h"

/*
 * The question's input is a subquery.  Plans the whole aggregation again without the sort.  If that
 * is cheaper than `rival`, drops the output's paths and returns one with the target's columns.
 */
extern Path *ewah_plan_unsorted(const EwahQuestion *question, const Path *rival);

#endif
