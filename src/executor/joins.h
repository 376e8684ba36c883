/* The dimensions of an aggregation: running their plans, and joining batches to their rows. */
#ifndef EWAH_JOINS_H
#define EWAH_JOINS_H

#include "executor/source.h"

/* A star's fields are a list of these integers for each join, in the order of the children. */
typedef enum EwahJoinField
{
	EWAH_JOIN_TYPE,
	EWAH_JOIN_OPERATOR, /* has the fact table's key on its left */
	EWAH_JOIN_COLLATION,
	EWAH_JOIN_IS_GUARDED, /* a policy hides rows of the fact table */
	EWAH_JOIN_PARAMETER	  /* through which nodes share the dimension's rows, or -1 */
} EwahJoinField;

/* Its expressions are these lists.  A child gives its key, and then its share of the inputs. */
typedef enum EwahJoinExpressions
{
	EWAH_JOIN_KEYS,		  /* the fact table's side of each equality */
	EWAH_JOIN_CONDITIONS, /* for each join, a list of what else makes a match */
	EWAH_JOIN_FILTERS,	  /* for each join, a list of conditions on its result */
	EWAH_JOIN_GATES		  /* the conditions that depend on no row */
} EwahJoinExpressions;

typedef struct EwahJoins EwahJoins;

/*
 * Initialises the node's custom_plans into its custom_ps, and binds the inputs that follow
 * the source's.  The lists are an EwahStar's; every input is a column of the scan tuple.
 */
extern EwahJoins *ewah_joins_begin(CustomScanState *node, EwahTableSource *source, List *fields,
								   List *expressions, int flags);
extern void ewah_joins_rescan(EwahJoins *joins);
extern void ewah_joins_end(EwahJoins *joins);
extern void ewah_explain_joins(EwahJoins *joins, List *ancestors, ExplainState *explain);

/* After the last row: frees what a rescan can do without. */
extern void ewah_joins_release(EwahJoins *joins);

/* How many lanes a batch needs. */
extern int ewah_joins_lanes(const EwahJoins *joins);

/*
 * The fact table is read once for each call that returns true: once if the dimensions fit
 * in memory.  After false, the next call starts over, for another piece of the heap.
 * Never called within a reader's attempt.
 */
extern bool ewah_joins_next_pass(EwahJoins *joins);

/* Prepares for a part, and narrows it through the bitmaps where that pays. */
extern void ewah_joins_enter(EwahJoins *joins, EwahPart *part);

/* Calls back, any number of times, with joined rows that pass all conditions.  May spoil `batch`.
 */
extern void ewah_join_batch(EwahJoins *joins, EwahBatch *batch, EwahBatchCallback callback,
							void *argument);

/*
 * For a scan whose semi joins only save work, in place of passes and batches.  The first runs
 * the plans; the second takes from a part rows that have no match, where that pays.
 */
extern void ewah_joins_load(EwahJoins *joins);
extern void ewah_joins_narrow(EwahJoins *joins, EwahPart *part);

#endif
