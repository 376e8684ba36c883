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
	List *operands; /* recipes refer to them by number */
	EwahDemand demand;
} EwahRecipeWriter;

/* The key column that holds this expression, or -1.  None holds one that names no column. */
extern int ewah_column_of(IndexOptInfo *index, Expr *expression);

/*
 * For the rows on which all the conditions are true.  If the index cannot find just
 * those, returns NIL and leaves the writer as it was.
 */
extern List *ewah_write_recipe(EwahRecipeWriter *writer, List *conditions);

/*
 * For a condition that has no recipe: others that have one and are true wherever it is, such
 * as the range of LIKE 'abc%'; or NIL.  The condition must still be tested on their rows.
 */
extern List *ewah_implied_conditions(const EwahRecipeWriter *writer, Expr *condition);

#endif
