/* From SQL conditions to recipes. */
#ifndef EWAH_PLANNER_RECIPE_H
#define EWAH_PLANNER_RECIPE_H

#include "nodes/pathnodes.h"

#include "access/cost.h"
#include "executor/recipe.h"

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

#endif
