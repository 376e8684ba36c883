/* The inside of an expression, for the files that evaluate it and those that take its numbers. */
#ifndef EWAH_COMPUTE_EVALUATE_H
#define EWAH_COMPUTE_EVALUATE_H

#include "compute/expression.h"
#include "compute/numbers.h"

/* An input, and its vector for the batch that was asked about last. */
typedef struct EwahBoundInput
{
	EwahInput *input;
	Expr *tree;
	EwahType type;
	EwahVector *vector;
	uint64 visit;
} EwahBoundInput;

struct EwahEvaluator
{
	PlanState *node;
	MemoryContext context;
	int ninputs;
	EwahBoundInput *inputs;
	List *expressions;

	ExprContext *row;			/* for the server's evaluation; its memory lasts until the next */
	MemoryContext batch_memory; /* for the values of one batch */
	uint64 serial;				/* of that batch */
	uint64 visit;				/* counts the changes of batch; results are those of one visit */

	MemoryContext remembered; /* tables and constants */
	Size table_room;		  /* what is left for tables */
};

typedef enum EwahOperation
{
	EWAH_BY_SERVER,
	EWAH_INPUT,
	EWAH_CONSTANT, /* names no input; evaluated when a row first needs it */
	EWAH_CAST,
	EWAH_ARITHMETIC,
	EWAH_QUOTIENT,
	EWAH_COMPARISON,
	EWAH_MEMBERSHIP, /* IN if the detail is set, and else NOT IN */
	EWAH_WIDTH_BUCKET,
	EWAH_CONJUNCTION,
	EWAH_DISJUNCTION,
	EWAH_TRUTH_TEST, /* also NOT and IS NULL */
	EWAH_CASE,		 /* the arguments are WHEN, THEN, ... and ELSE */
	EWAH_COALESCE
} EwahOperation;

/* A truth test is true for a set of these; with the last it is NULL for NULL. */
#define EWAH_IF_FALSE 1
#define EWAH_IF_TRUE 2
#define EWAH_IF_NULL 4
#define EWAH_KEEPS_NULL 8

struct EwahExpression
{
	EwahEvaluator *evaluator;
	Expr *tree;
	ExprState *state;
	Bitmapset *inputs;
	EwahType type;
	int only_input; /* if its value depends on nothing else; or -1 */

	EwahOperation operation;
	int detail;	  /* a kernel, or a set of orders or of truth values */
	int declines; /* in a row, by the operation */
	int resting;  /* batches to go before that is tried again */
	int nargs;
	bool is_volatile;
	bool is_known; /* a constant's value */
	NullableDatum value;
	EwahExpression **args;
	struct EwahLookupTable *table;
	struct EwahMembers *members;

	/* The last result, and for which batch and rows it is. */
	uint64 visit;
	bool *wanted;
	bool for_all;
	bool fits;		 /* it could be numbers */
	bool has_datums; /* the server made those for the same rows */
	EwahRoom *room;
	EwahNumbers numbers;
	EwahVector *datums;
};

/*
 * In all of these, `wanted` marks the rows on which the server would evaluate the
 * expression, of which there is at least one, or is NULL for all.
 * No function is called for another row.
 */

/* NULL if the type has no class, or a value does not fit. */
extern const EwahNumbers *ewah_numbers(EwahExpression *expression, const EwahBatch *batch,
									   const bool *wanted);
extern const EwahVector *ewah_wanted_datums(EwahExpression *expression, const EwahBatch *batch,
											const bool *wanted);

/* Sets passes[i] to whether the condition is true. */
extern void ewah_test(EwahExpression *condition, const EwahBatch *batch, bool *passes);

/* The only input's ids for the batch; NULL if there is no such input, or it came otherwise. */
extern const EwahVector *ewah_only_ids(EwahExpression *expression, const EwahBatch *batch);

/* The value where the only input has this id, or value.  It lasts until the next call, at most. */
extern NullableDatum ewah_value_for_id(EwahExpression *expression, uint32 id);
extern NullableDatum ewah_value_for_argument(EwahExpression *expression, NullableDatum argument);

extern ExprState *ewah_expression_state(EwahExpression *expression);

/* The operations on vectors.  They set expression->numbers, in its room, or return false. */
extern bool ewah_calculate(EwahExpression *expression, const EwahBatch *batch, const bool *wanted);
extern bool ewah_branch(EwahExpression *expression, const EwahBatch *batch, const bool *wanted);

/* Sets the operation, and returns the trees of its arguments. */
extern List *ewah_choose_operation(EwahExpression *expression);

#endif
