/* Counting one table's visible rows from its index, into a tally. */
#ifndef EWAH_COUNT_SOURCE_H
#define EWAH_COUNT_SOURCE_H

#include "utils/snapshot.h"

#include "executor/recipe.h"
#include "executor/tally.h"

/* For EXPLAIN ANALYZE. */
typedef struct EwahCountStatistics
{
	int64 segments;
	int64 segments_skipped;
	int64 rows_checked;
	int64 restarts;
} EwahCountStatistics;

/* A source of the plan, with its relations open. */
typedef struct EwahOpenSource
{
	List *fields;
	Relation heap;
	Relation index;
} EwahOpenSource;

extern void ewah_count_source(const EwahOpenSource *source, const EwahOperands *operands,
							  Snapshot snapshot, EwahTally *tally, EwahCountStatistics *statistics);

#endif
