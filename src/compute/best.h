/*
 * Best N: rows in the order of one column, found in rounds.
 *
 * A round keeps the best few of the rows that come after the round before, and the next
 * keeps more.  So no limit has to be known, and whatever is above may refuse any row.
 * Where a round had no room for all the rows that tie with its last, one more pass
 * streams the others.
 */
#ifndef EWAH_BEST_H
#define EWAH_BEST_H

#include "compute/expression.h"
#include "compute/window.h"

typedef struct EwahBestRow
{
	NullableDatum key;
	ItemPointerData tid;
	int part;
	NullableDatum *outputs;
} EwahBestRow;

typedef struct EwahBest
{
	/* The caller sets these once. */
	EwahOrder order;
	EwahEvaluator *evaluator;
	int input;						/* the column's */
	EwahExpression *key;			/* the same */
	EwahExpression *const *outputs; /* kept with each row */
	int noutputs;
	const FormData_pg_attribute *const *output_types;

	bool streams; /* the pass is that for ties: each batch's rows are final */
	EwahBestRow *rows;
	uint32 count;

	MemoryContext context;
	MemoryContext values; /* of the rows */
	uint32 capacity;
	uint32 wanted;
	double share; /* of the table's rows, in which the wanted ones are expected */
	EwahWindow window;
	EwahPartWindow in_part;
	ItemPointerData *given; /* the ties that a round has yielded, ascending */
	uint32 ngiven;
} EwahBest;

/* Prepares the first pass, in the current memory context. */
extern void ewah_best_start(EwahBest *best, double wanted, double share);

/* A pass shows each part to the first of these, and its batches to the second while it is true. */
extern void ewah_best_enter(EwahBest *best, EwahPart *part);
extern bool ewah_best_add(EwahBest *best, EwahBatch *batch);

/* Drops the rows, as after each batch of ties. */
extern void ewah_best_clear(EwahBest *best);

/* After an attempt that was abandoned, drops the rows that will come again. */
extern void ewah_best_forget_void(EwahBest *best, const EwahReader *reader);

/* At the end of a round, puts its rows in order. */
extern void ewah_best_sort(EwahBest *best);

/* Prepares the next pass, or returns false if no row can be left. */
extern bool ewah_best_advance(EwahBest *best);

#endif
