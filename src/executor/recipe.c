/* Following recipes. */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/recipe.h"

static EwahFilter *
follow_leaf(List *fields, Relation index, const EwahOperands *operands)
{
	EwahRecipeStep step = list_nth_int(fields, EWAH_FIELD_STEP);
	bool wanted = list_nth_int(fields, EWAH_FIELD_WANTED) != 0;
	int column = list_nth_int(fields, EWAH_FIELD_COLUMN);

	if (step == EWAH_STEP_IS_NULL)
		return ewah_filter_is_null(column, wanted);

	ExprState *state = list_nth(operands->states, list_nth_int(fields, EWAH_FIELD_OPERAND));
	NullableDatum operand;

	operand.value = ExecEvalExprSwitchContext(state, operands->context, &operand.isnull);
	if (step == EWAH_STEP_CONSTANT)
		return ewah_filter_constant(!operand.isnull && DatumGetBool(operand.value) == wanted);
	if (step == EWAH_STEP_SAME && operand.isnull)
		return ewah_filter_is_null(column, true);

	EwahComparison comparison = {
		.column = column,
		.strategy = list_nth_int(fields, EWAH_FIELD_STRATEGY),
		.operand_type = (Oid) list_nth_int(fields, EWAH_FIELD_OPERAND_TYPE),
		.form = list_nth_int(fields, EWAH_FIELD_FORM),
		.operand = operand.value,
		.operand_is_null = operand.isnull,
	};

	return ewah_filter_compare(index, comparison, wanted);
}

EwahFilter *
ewah_follow_recipe(List *recipe, Relation index, const EwahOperands *operands)
{
	List *fields = linitial(recipe);
	EwahRecipeStep step = list_nth_int(fields, EWAH_FIELD_STEP);
	List *children = NIL;

	check_stack_depth();
	if (step == EWAH_STEP_OTHERS)
		return ewah_filter_others(ewah_follow_recipe(lsecond(recipe), index, operands));
	if (step != EWAH_STEP_AND && step != EWAH_STEP_OR)
		return follow_leaf(fields, index, operands);
	for (int i = 1; i < list_length(recipe); i++)
	{
		EwahFilter *child = ewah_follow_recipe(list_nth(recipe, i), index, operands);

		if (ewah_filter_is_constant(child, step == EWAH_STEP_OR))
			return child;
		if (!ewah_filter_is_constant(child, step == EWAH_STEP_AND))
			children = lappend(children, child);
	}
	return ewah_filter_list(step == EWAH_STEP_AND ? EWAH_FILTER_AND : EWAH_FILTER_OR, children);
}
