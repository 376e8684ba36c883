/*
 * Recipes: how to make a filter from an SQL condition, once the values of its
 * operands are known.  A recipe is made of Lists, so that plans can be copied.
 */
#ifndef EWAH_RECIPE_H
#define EWAH_RECIPE_H

#include "nodes/execnodes.h"
#include "nodes/pathnodes.h"

#include "access/cost.h"
#include "search/filter.h"

typedef struct EwahRecipeWriter
{
	PlannerInfo *root;
	IndexOptInfo *index;
	List *operands; /* expressions without columns; recipes refer to them by number */
	EwahDemand demand;
} EwahRecipeWriter;

/* The index column that holds this expression, or -1. */
extern int ewah_column_of(IndexOptInfo *index, Expr *expression);

/* Does the expression have one value for a whole scan? */
extern bool ewah_is_operand(Expr *expression);

/* For the rows on which all the conditions are true; NIL if the index cannot find them. */
extern List *ewah_write_recipe(EwahRecipeWriter *writer, List *conditions);

/* The operands, ready to be evaluated.  Their values last as long as the context's memory. */
typedef struct EwahOperands
{
	List *states;
	ExprContext *context;
} EwahOperands;

/* Like SQL, leaves out what comes after a constant that settles an AND or an OR. */
extern EwahFilter *ewah_follow_recipe(List *recipe, Relation index, const EwahOperands *operands);

#endif
