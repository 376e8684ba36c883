/*
 * Recipes: how to make a filter from an SQL condition, once the values of its
 * operands are known.  A recipe is made of Lists, so that plans can be copied: an
 * integer list of the fields below, followed by the recipes of its parts.  NOT is
 * pushed down to the leaves, as `wanted`.
 */
#ifndef EWAH_RECIPE_H
#define EWAH_RECIPE_H

#include "nodes/execnodes.h"

#include "search/filter.h"

typedef enum EwahRecipeStep
{
	EWAH_STEP_AND,
	EWAH_STEP_OR,
	EWAH_STEP_OTHERS, /* the rows that its one part does not find */
	EWAH_STEP_CONSTANT,
	EWAH_STEP_IS_NULL,
	EWAH_STEP_COMPARE,
	EWAH_STEP_SAME /* IS NOT DISTINCT FROM; it has the fields of an equality that is wanted */
} EwahRecipeStep;

typedef enum EwahRecipeField
{
	EWAH_FIELD_STEP,
	EWAH_FIELD_WANTED,
	EWAH_FIELD_COLUMN,
	EWAH_FIELD_OPERAND,
	EWAH_FIELD_STRATEGY,
	EWAH_FIELD_OPERAND_TYPE,
	EWAH_FIELD_FORM
} EwahRecipeField;

/* The operands, ready to be evaluated.  Their values last as long as the context's memory. */
typedef struct EwahOperands
{
	List *states;
	ExprContext *context;
} EwahOperands;

/* Like SQL, leaves out what comes after a constant that settles an AND or an OR. */
extern EwahFilter *ewah_follow_recipe(List *recipe, Relation index, const EwahOperands *operands);

#endif
