/* Writing recipes. */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "planner/recipe.h"

static List *write_condition(EwahRecipeWriter *writer, Expr *condition, bool wanted);

int
ewah_column_of(IndexOptInfo *index, Expr *expression)
{
	for (int c = 0; c < index->nkeycolumns; c++)
	{
		if (match_index_to_operand((Node *) expression, c, index))
			return c;
	}
	return -1;
}

bool
ewah_is_operand(Expr *expression)
{
	Node *node = (Node *) expression;

	return IsA(node, Const) || (!contain_var_clause(node) && !contain_volatile_functions(node) &&
								!contain_subplans(node));
}

static int
add_operand(EwahRecipeWriter *writer, Expr *operand)
{
	writer->operands = lappend(writer->operands, operand);
	return list_length(writer->operands) - 1;
}

static List *
write_list(EwahRecipeWriter *writer, EwahRecipeStep step, List *conditions, bool wanted)
{
	List *recipe = list_make1(list_make1_int(step));
	ListCell *cell;

	foreach(cell, conditions)
	{
		List *part = write_condition(writer, lfirst(cell), wanted);

		if (part == NIL)
			return NIL;
		recipe = lappend(recipe, part);
	}
	return recipe;
}

/* `left op right`, in the terms of the server's expression nodes. */
typedef struct Comparison
{
	Expr *whole;
	Expr *left;
	Oid opno;
	Expr *right;
	Oid collation;
	int form;
} Comparison;

static List *
write_on_column(EwahRecipeWriter *writer, const Comparison *comparison, int column, bool wanted)
{
	int strategy;
	Oid left_type;
	Oid right_type;

	get_op_opfamily_properties(comparison->opno, writer->index->opfamily[column], false, &strategy,
							   &left_type, &right_type);

	bool one_value = comparison->form == EWAH_SCALAR &&
					 (strategy == BTEqualStrategyNumber || strategy == EWAH_NOT_EQUAL_STRATEGY);
	List *fields =
		list_make4_int(EWAH_STEP_COMPARE, wanted, column, add_operand(writer, comparison->right));

	ewah_demand_condition(&writer->demand, column, one_value,
						  one_value ? 0
									: clause_selectivity(writer->root, (Node *) comparison->whole,
														 0, JOIN_INNER, NULL));
	return list_make1(
		list_concat(fields, list_make3_int(strategy, (int) right_type, comparison->form)));
}

static List *
write_comparison(EwahRecipeWriter *writer, Comparison comparison, bool wanted)
{
	IndexOptInfo *index = writer->index;

	if (!OidIsValid(comparison.opno) || !ewah_is_operand(comparison.right))
		return NIL;
	for (int c = 0; c < index->nkeycolumns; c++)
	{
		if (match_index_to_operand((Node *) comparison.left, c, index) &&
			(!OidIsValid(index->indexcollations[c]) ||
			 index->indexcollations[c] == comparison.collation) &&
			op_in_opfamily(comparison.opno, index->opfamily[c]))
			return write_on_column(writer, &comparison, c, wanted);
	}
	return NIL;
}

static List *
write_operator(EwahRecipeWriter *writer, OpExpr *call, bool wanted)
{
	if (list_length(call->args) != 2)
		return NIL;

	Comparison comparison = {(Expr *) call,		  linitial(call->args), call->opno,
							 lsecond(call->args), call->inputcollid,	EWAH_SCALAR};

	if (ewah_is_operand(comparison.left))
	{
		comparison.left = lsecond(call->args);
		comparison.opno = get_commutator(call->opno);
		comparison.right = linitial(call->args);
	}
	return write_comparison(writer, comparison, wanted);
}

static List *
write_array_operator(EwahRecipeWriter *writer, ScalarArrayOpExpr *call, bool wanted)
{
	Comparison comparison = {(Expr *) call,		linitial(call->args),
							 call->opno,		lsecond(call->args),
							 call->inputcollid, call->useOr ? EWAH_ANY : EWAH_ALL};

	return write_comparison(writer, comparison, wanted);
}

static List *
write_is_null(EwahRecipeWriter *writer, Expr *expression, bool wanted)
{
	int column = ewah_column_of(writer->index, expression);

	if (column < 0)
		return NIL;
	ewah_demand_condition(&writer->demand, column, true, 0);
	return list_make1(list_make3_int(EWAH_STEP_IS_NULL, wanted, column));
}

/* IS [NOT] TRUE, FALSE or UNKNOWN.  Only a column can be asked whether it is unknown. */
static List *
write_boolean_test(EwahRecipeWriter *writer, BooleanTest *test, bool wanted)
{
	BoolTestType type = test->booltesttype;
	bool value = type == IS_TRUE || type == IS_NOT_TRUE;

	wanted ^= type == IS_NOT_TRUE || type == IS_NOT_FALSE || type == IS_NOT_UNKNOWN;
	if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
		return write_is_null(writer, test->arg, wanted);
	if (wanted)
		return write_condition(writer, test->arg, value);

	List *opposite = write_condition(writer, test->arg, !value);
	List *unknown = write_is_null(writer, test->arg, true);

	return opposite != NIL && unknown != NIL
			   ? list_make3(list_make1_int(EWAH_STEP_OR), opposite, unknown)
			   : NIL;
}

static List *
write_by_kind(EwahRecipeWriter *writer, Expr *condition, bool wanted)
{
	if (is_notclause(condition))
		return write_condition(writer, get_notclausearg(condition), !wanted);
	if (IsA(condition, BoolExpr))
		return write_list(writer, is_andclause(condition) == wanted ? EWAH_STEP_AND : EWAH_STEP_OR,
						  ((BoolExpr *) condition)->args, wanted);
	if (IsA(condition, OpExpr))
		return write_operator(writer, (OpExpr *) condition, wanted);
	if (IsA(condition, ScalarArrayOpExpr))
		return write_array_operator(writer, (ScalarArrayOpExpr *) condition, wanted);
	if (IsA(condition, BooleanTest))
		return write_boolean_test(writer, (BooleanTest *) condition, wanted);
	if (IsA(condition, NullTest) && !((NullTest *) condition)->argisrow)
		return write_is_null(writer, ((NullTest *) condition)->arg,
							 wanted == (((NullTest *) condition)->nulltesttype == IS_NULL));
	return NIL;
}

static List *
write_condition(EwahRecipeWriter *writer, Expr *condition, bool wanted)
{
	check_stack_depth();
	if (ewah_is_operand(condition))
		return list_make1(
			list_make4_int(EWAH_STEP_CONSTANT, wanted, 0, add_operand(writer, condition)));

	/* The condition may itself be a column, or an indexed expression. */
	Comparison is_true = {
		condition,	condition,	BooleanEqualOperator, (Expr *) makeBoolConst(true, false),
		InvalidOid, EWAH_SCALAR};
	List *recipe = write_comparison(writer, is_true, wanted);

	return recipe != NIL ? recipe : write_by_kind(writer, condition, wanted);
}

List *
ewah_write_recipe(EwahRecipeWriter *writer, List *conditions)
{
	return write_list(writer, EWAH_STEP_AND, conditions, true);
}
