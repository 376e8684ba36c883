/*
 * A partial aggregate: a count, sum, least or greatest value for each group, which the
 * server's own aggregate then combines with others.  Values that fit are taken as numbers;
 * the rest go through the server's function, and the two meet in the result.
 */
#ifndef EWAH_PARTIAL_H
#define EWAH_PARTIAL_H

#include "compute/distinct.h"

typedef enum EwahPartialKind
{
	EWAH_PARTIAL_COUNT,

	/*
	 * A count(DISTINCT) has these two, in this order.  A table that holds all of the query's rows
	 * gives the count.  Any other gives 0, and each value in a row of its own.
	 */
	EWAH_PARTIAL_DISTINCT_COUNT,
	EWAH_PARTIAL_DISTINCT_VALUE,

	EWAH_PARTIAL_SUM,
	EWAH_PARTIAL_LEAST,
	EWAH_PARTIAL_GREATEST
} EwahPartialKind;

static inline bool
ewah_partial_counts(EwahPartialKind kind)
{
	return kind == EWAH_PARTIAL_COUNT || kind == EWAH_PARTIAL_DISTINCT_COUNT;
}

/* No number of terms below this can overflow a sum of doubles, or the variance that avg keeps. */
#define EWAH_MOST_SAFE_TERM 1e130

/* The groups of a batch's rows. */
typedef struct EwahTargets
{
	uint32 count;
	const uint32 *groups; /* of each row; with one run, of the first alone */
	const int64 *weights; /* NULL if all are 1 */
	uint32 nruns;		  /* of rows with one group; 0 if they are too short to be worth it */
	const uint32 *run_ends;
} EwahTargets;

typedef struct EwahPartial
{
	EwahPartialKind kind;
	EwahExpression *argument; /* NULL for count(*) */
	EwahExpression *filter;	  /* or NULL */
	EwahType result_type;
	FmgrInfo combine; /* two values into one; a count has none */
	Oid collation;
	bool checks_variance; /* a sum of doubles fails where avg would */

	MemoryContext context;
	EwahDistinct *distinct;
	void *states;
	uint32 capacity;
	int scale;		  /* of the states' numbers; -1 before the first */
	double magnitude; /* no sum is beyond this */
} EwahPartial;

/* Starts from no groups.  All further memory comes from `context`. */
extern void ewah_partial_begin(EwahPartial *partial, MemoryContext context, Size most_bytes);
extern void ewah_partial_grow(EwahPartial *partial, uint32 capacity);

extern void ewah_accumulate_batch(EwahPartial *partial, const EwahBatch *batch,
								  const EwahTargets *targets);

/* In the current memory context. */
extern NullableDatum ewah_partial_result(EwahPartial *partial, uint32 group);

#endif
