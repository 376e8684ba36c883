/*
 * SQL expressions on batches.  One of a single input is a table over that input's
 * ids, filled on demand.  Arithmetic and logic run on vectors, which raise no error:
 * where they might have to, they decline, and the server evaluates the batch row by row.
 * So a function sees only the values that it would see in the ordinary plan, run to its end.
 */
#ifndef EWAH_EXPRESSION_H
#define EWAH_EXPRESSION_H

#include "nodes/execnodes.h"

#include "compute/batch.h"

typedef struct EwahEvaluator EwahEvaluator;
typedef struct EwahExpression EwahExpression;

/*
 * Whatever equals the i-th of `inputs` in an expression is read from input i, and no other
 * Var may occur.
 */
extern EwahEvaluator *ewah_evaluator(PlanState *node, List *inputs);
extern void ewah_bind_input(EwahEvaluator *evaluator, int i, EwahInput *input);

/* For a rescan: forgets whatever depends on parameters. */
extern void ewah_evaluator_reset(EwahEvaluator *evaluator);

/* To be called while the node is being initialised. */
extern EwahExpression *ewah_expression(EwahEvaluator *evaluator, Expr *tree);

/* Results last until an expression of the same evaluator is asked about other rows. */
extern const EwahVector *ewah_input_vector(EwahEvaluator *evaluator, int i, const EwahBatch *batch);

/* As EWAH_DATUMS, with nulls[] set, and never constant. */
extern const EwahVector *ewah_datums(EwahExpression *expression, const EwahBatch *batch);

/* Keeps the rows on which each condition, in turn, is true. */
extern void ewah_filter_batch(List *conditions, EwahBatch *batch);

#endif
