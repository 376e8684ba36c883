/*
 * Custom Scan (EwahAggregate), which is called EwahCount when it only counts: what its
 * planning hands to its execution.
 *
 * The node gives pre-aggregated rows of one table, joined to its dimensions if it has any,
 * and the server's Agg finishes them.  A group may come any number of times.  The scan tuple
 * is the table's inputs, the dimensions', the keys, and the partial aggregates.
 */
#ifndef EWAH_AGGREGATE_H
#define EWAH_AGGREGATE_H

#include "nodes/extensible.h"

/* The members of custom_private. */
typedef enum EwahAggregateField
{
	EWAH_AGGREGATE_SOURCE,
	EWAH_AGGREGATE_JOINS,

	/* For each, integers: its kind, combining function, collation, and checks_variance. */
	EWAH_AGGREGATE_PARTIALS,

	/*
	 * Whether the server's aggregates want a row for each row.  The first partial is then count(*),
	 * and a group is repeated that often, with its partials in the first copy alone.
	 */
	EWAH_AGGREGATE_REPEATS,

	/* Whether the node has all of the query's rows, and its groups and values are the server's. */
	EWAH_AGGREGATE_IS_ALONE
} EwahAggregateField;

/* The members of custom_exprs; the first three go with the same of custom_private. */
typedef enum EwahAggregateExpressions
{
	EWAH_AGGREGATE_ARGUMENTS = EWAH_AGGREGATE_PARTIALS, /* for each, its argument and its filter */
	EWAH_AGGREGATE_KEYS,
	EWAH_AGGREGATE_DIMENSION_INPUTS
} EwahAggregateExpressions;

extern const CustomScanMethods ewah_count_methods;
extern const CustomScanMethods ewah_aggregate_methods;

#endif
