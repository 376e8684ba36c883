/* What the nodes share: one table read through one index, from a recipe to filtered batches. */
#ifndef EWAH_EXECUTOR_SOURCE_H
#define EWAH_EXECUTOR_SOURCE_H

#include "nodes/extensible.h"

#include "compat.h"
#include "compute/expression.h"
#include "executor/recipe.h"

/* A source's plan is two lists.  This one belongs in custom_private... */
typedef enum EwahSourceField
{
	EWAH_SOURCE_OIDS, /* of the table and the index */
	EWAH_SOURCE_RECIPE,
	EWAH_SOURCE_COLUMNS /* the index column of each input */
} EwahSourceField;

/* ...and this one in custom_exprs.  Each member is a list. */
typedef enum EwahSourceExpressions
{
	EWAH_SOURCE_OPERANDS,
	EWAH_SOURCE_INPUTS,
	EWAH_SOURCE_FOUND, /* the conditions that the recipe stands for */
	EWAH_SOURCE_TESTED /* those that are tested on visible rows, in this order */
} EwahSourceExpressions;

typedef struct EwahTableSource
{
	PlanState *node;
	List *fields;
	List *expressions;
	Relation heap;
	Relation index;
	EwahOperands operands;
	EwahEvaluator *evaluator;
	EwahReadStatistics statistics;

	int ninputs;
	struct EwahColumnInput *inputs;
	List *conditions; /* the tested ones, as EwahExpressions */
	int sifted;		  /* how many of them the current part has met */

	MemoryContext context; /* reset by ewah_source_stop */
	EwahFilter *filter;
	EwahReader *reader;
	EwahPart *part;
	EwahBatch *tallies;
} EwahTableSource;

/* The evaluator gets the source's inputs, and then `more_inputs` for the caller to bind. */
extern void ewah_source_open(EwahTableSource *source, PlanState *node, List *fields,
							 List *expressions, List *more_inputs);
extern void ewah_source_close(EwahTableSource *source);

/* The recipe's filter; the operands are evaluated at the first call after a stop. */
extern EwahFilter *ewah_source_filter(EwahTableSource *source);

/* Ends any earlier reader, and begins source->reader. */
extern void ewah_source_start(EwahTableSource *source, EwahRange blocks, bool streams);

/* For a rescan. */
extern void ewah_source_stop(EwahTableSource *source);

/*
 * These are for within an attempt of the reader.  After taking a part, narrow it at will;
 * then sift it, which applies in the bitmaps those conditions for which that pays.
 */
extern EwahPart *ewah_source_next_part(EwahTableSource *source);
extern void ewah_source_sift(EwahTableSource *source);

/* The part's next rows, at least one, that pass all conditions; or false at the part's end. */
extern bool ewah_source_next_batch(EwahTableSource *source, EwahBatch *batch);

/*
 * In place of the batches: counts the part's rows by the values of some inputs in the bitmaps, and
 * calls back with weighted batches that have no other input.  Returns false if that would not pay.
 */
extern bool ewah_source_tally(EwahTableSource *source, const Bitmapset *inputs,
							  EwahBatchCallback callback, void *argument);

/* The lines Index, Index Cond and Index Filter; and those for ANALYZE. */
extern void ewah_explain_source(const EwahTableSource *source, List *ancestors,
								ExplainState *explain);

/* Pieces of the heap, for the processes of a parallel scan to claim.  It lives in shared memory. */
typedef struct EwahHeapPieces
{
	pg_atomic_uint32 next;
	uint32 count;
	BlockNumber cuts[EWAH_MOST_HEAP_PIECES + 1];
} EwahHeapPieces;

extern void ewah_share_heap(const EwahTableSource *source, int processes, bool between_segments,
							EwahHeapPieces *pieces);
extern bool ewah_claim_piece(EwahHeapPieces *pieces, EwahRange *blocks);

#endif
