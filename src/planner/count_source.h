/* Counting one table's visible rows from its index, into a tally. */
#ifndef EWAH_COUNT_SOURCE_H
#define EWAH_COUNT_SOURCE_H

#include "utils/snapshot.h"

#include "planner/tally.h"

/* For EXPLAIN ANALYZE. */
typedef struct EwahCountStatistics
{
	int64 segments;
	int64 segments_skipped;
	int64 rows_checked;
	int64 restarts;
} EwahCountStatistics;

extern void ewah_count_source(List *source, const NullableDatum *operands, Snapshot snapshot,
							  EwahTally *tally, EwahCountStatistics *statistics);

#endif
