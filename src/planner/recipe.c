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

/* IS UNKNOWN writes its argument twice, so nesting it could take time without end. */
#define MOST_LEAVES_BEFORE_DOUBLING 1000

static List *write_condition(EwahRecipeWriter *writer, Expr *condition, bool wanted);

/* An indexed expression without a column would be both a key and an operand. */
static bool
holds(IndexOptInfo *index, int column, Expr *expression)
{
	return match_index_to_operand((Node *) expression, column, index) &&
		   contain_var_clause((Node *) expression);
}

int
ewah_column_of(IndexOptInfo *index, Expr *expression)
{
	for (int c = 0; c < index->nkeycolumns; c++)
	{
		if (holds(index, c, expression))
			return c;
	}
	return -1;
}

static bool
is_stable(Node *node)
{
	return !contain_volatile_functions(node) && !contain_subplans(node);
}

/* Settles the commonest conditions without a walk of their trees. */
static bool
shows_own_column(const EwahRecipeWriter *writer, const Node *node)
{
	if (IsA(node, OpExpr))
		node = linitial(((const OpExpr *) node)->args);
	return IsA(node, Var) && ((const Var *) node)->varlevelsup == 0 &&
		   (Index) ((const Var *) node)->varno == writer->index->rel->relid;
}

/*
 * Does the expression have one value for a whole scan of the table?  Other tables' columns count
 * as parameters of a nested loop, so a caller that cannot supply them must keep them out.
 */
static bool
is_operand_of(const EwahRecipeWriter *writer, Expr *expression)
{
	Node *node = (Node *) expression;

	return IsA(node, Const) ||
		   (!shows_own_column(writer, node) &&
			!bms_overlap(pull_varnos(writer->root, node), writer->index->rel->relids) &&
			is_stable(node));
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

static List *
both_or_either(EwahRecipeStep step, List *a, List *b)
{
	return a != NIL && b != NIL ? list_make3(list_make1_int(step), a, b) : NIL;
}

/* The recipe's own rows if they are wanted, and else all others. */
static List *
these_or_others(List *recipe, bool wanted)
{
	return wanted || recipe == NIL ? recipe : list_make2(list_make1_int(EWAH_STEP_OTHERS), recipe);
}

/* `left op right`, in the terms of the server's expression nodes. */
typedef struct Comparison
{
	Expr *left;
	Oid opno;
	Expr *right;
	Oid collation;
	int form;

	/* Set by match_comparison. */
	int column;
	int strategy;
	Oid operand_type;
	int operand;
} Comparison;

static Comparison
scalar_comparison(const EwahRecipeWriter *writer, Expr *left, Oid opno, Expr *right, Oid collation)
{
	if (is_operand_of(writer, left))
		return (Comparison){right, get_commutator(opno), left, collation, EWAH_SCALAR};
	return (Comparison){left, opno, right, collation, EWAH_SCALAR};
}

/* Looks for a clause in RestrictInfos, and in the trees of them that stand for their ORs. */
static Node *
find_restriction(List *nodes, Expr *clause)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, nodes)
	{
		Node *node = lfirst(cell);

		if (IsA(node, RestrictInfo) && ((RestrictInfo *) node)->clause == clause)
			return node;
		if (IsA(node, RestrictInfo))
			node = (Node *) ((RestrictInfo *) node)->orclause;
		if (node != NULL && IsA(node, BoolExpr) &&
			(node = find_restriction(((BoolExpr *) node)->args, clause)) != NULL)
			return node;
	}
	return NULL;
}

/* A list is estimated element by element, but its RestrictInfo remembers the result. */
static Selectivity
selectivity_of(const EwahRecipeWriter *writer, Expr *clause)
{
	const RelOptInfo *table = writer->index->rel;
	Node *known =
		IsA(clause, ScalarArrayOpExpr) ? find_restriction(table->baserestrictinfo, clause) : NULL;

	return clause_selectivity(writer->root, known != NULL ? known : (Node *) clause,
							  (int) table->relid, JOIN_INNER, NULL);
}

static void
add_demand(EwahRecipeWriter *writer, const Comparison *comparison, Expr *whole)
{
	const IndexOptInfo *index = writer->index;
	int column = comparison->column;
	bool one_value =
		comparison->form == EWAH_SCALAR && (comparison->strategy == BTEqualStrategyNumber ||
											comparison->strategy == EWAH_NOT_EQUAL_STRATEGY);

	if (ewah_agreement(index->opfamily[column], index->opcintype[column],
					   comparison->operand_type) == EWAH_AGREEMENT_UNKNOWN)
		writer->demand.tested_columns |= 1U << column;
	writer->demand.listed_columns |= (uint32) (comparison->form != EWAH_SCALAR) << column;
	ewah_demand_condition(&writer->demand, column, one_value,
						  one_value ? 0 : selectivity_of(writer, whole));
}

/* If a column can answer the comparison, adds its operand and demand to the writer's. */
static bool
match_comparison(EwahRecipeWriter *writer, Comparison *comparison, Expr *whole)
{
	IndexOptInfo *index = writer->index;
	Oid left_type;

	if (!OidIsValid(comparison->opno) || !is_operand_of(writer, comparison->right))
		return false;
	for (int c = 0; c < index->nkeycolumns; c++)
	{
		if (!holds(index, c, comparison->left) ||
			(OidIsValid(index->indexcollations[c]) &&
			 index->indexcollations[c] != comparison->collation) ||
			!op_in_opfamily(comparison->opno, index->opfamily[c]))
			continue;
		get_op_opfamily_properties(comparison->opno, index->opfamily[c], false,
								   &comparison->strategy, &left_type, &comparison->operand_type);
		comparison->column = c;
		comparison->operand = add_operand(writer, comparison->right);
		add_demand(writer, comparison, whole);
		return true;
	}
	return false;
}

static List *
leaf(EwahRecipeStep step, const Comparison *matched, int strategy, bool wanted)
{
	return list_make1(
		list_concat(list_make4_int(step, wanted, matched->column, matched->operand),
					list_make3_int(strategy, (int) matched->operand_type, matched->form)));
}

static List *
write_comparison(EwahRecipeWriter *writer, Comparison comparison, Expr *whole, bool wanted)
{
	if (!match_comparison(writer, &comparison, whole))
		return NIL;
	return leaf(EWAH_STEP_COMPARE, &comparison, comparison.strategy, wanted);
}

/* An operator, or IS DISTINCT FROM, whose node has the operator for equality. */
static List *
write_operator(EwahRecipeWriter *writer, OpExpr *call, bool wanted)
{
	if (list_length(call->args) != 2)
		return NIL;

	Comparison comparison = scalar_comparison(writer, linitial(call->args), call->opno,
											  lsecond(call->args), call->inputcollid);

	if (IsA(call, OpExpr))
		return write_comparison(writer, comparison, (Expr *) call, wanted);
	if (!match_comparison(writer, &comparison, (Expr *) call) ||
		comparison.strategy != BTEqualStrategyNumber)
		return NIL;
	return these_or_others(leaf(EWAH_STEP_SAME, &comparison, comparison.strategy, true), !wanted);
}

static List *
write_array_operator(EwahRecipeWriter *writer, ScalarArrayOpExpr *call, bool wanted)
{
	Comparison comparison = {linitial(call->args), call->opno, lsecond(call->args),
							 call->inputcollid, call->useOr ? EWAH_ANY : EWAH_ALL};

	return write_comparison(writer, comparison, (Expr *) call, wanted);
}

/*
 * (a, b) >= (x, y) is a > x OR (a = x AND b >= y), also where that is unknown.
 * It is false where a < x OR (a = x AND NOT b >= y).
 */
static List *
write_row_comparison(EwahRecipeWriter *writer, RowCompareExpr *rows, bool wanted)
{
	List *recipe = NIL;

	for (int i = list_length(rows->opnos) - 1; i >= 0; i--)
	{
		Comparison pair =
			scalar_comparison(writer, list_nth(rows->largs, i), list_nth_oid(rows->opnos, i),
							  list_nth(rows->rargs, i), list_nth_oid(rows->inputcollids, i));

		if (!match_comparison(writer, &pair, (Expr *) rows) ||
			pair.strategy == BTEqualStrategyNumber || pair.strategy == EWAH_NOT_EQUAL_STRATEGY)
			return NIL;

		int beyond = (pair.strategy < BTEqualStrategyNumber) == wanted ? BTLessStrategyNumber
																	   : BTGreaterStrategyNumber;

		if (recipe == NIL)
			recipe = leaf(EWAH_STEP_COMPARE, &pair, pair.strategy, wanted);
		else
			recipe = both_or_either(
				EWAH_STEP_OR, leaf(EWAH_STEP_COMPARE, &pair, beyond, true),
				both_or_either(EWAH_STEP_AND,
							   leaf(EWAH_STEP_COMPARE, &pair, BTEqualStrategyNumber, true),
							   recipe));
	}
	return recipe;
}

static List *
write_is_unknown(EwahRecipeWriter *writer, Expr *condition, bool wanted)
{
	if (writer->demand.conditions + list_length(writer->operands) > MOST_LEAVES_BEFORE_DOUBLING)
		return NIL;

	List *is_true = write_condition(writer, condition, true);
	List *is_false = is_true != NIL ? write_condition(writer, condition, false) : NIL;

	return these_or_others(both_or_either(EWAH_STEP_OR, is_true, is_false), !wanted);
}

static List *
write_is_null(EwahRecipeWriter *writer, Expr *expression, bool wanted)
{
	int column = ewah_column_of(writer->index, expression);

	if (column < 0)
		return exprType((Node *) expression) == BOOLOID
				   ? write_is_unknown(writer, expression, wanted)
				   : NIL;
	ewah_demand_condition(&writer->demand, column, true, 0);
	return list_make1(list_make3_int(EWAH_STEP_IS_NULL, wanted, column));
}

/* IS [NOT] TRUE, FALSE or UNKNOWN. */
static List *
write_boolean_test(EwahRecipeWriter *writer, BooleanTest *test, bool wanted)
{
	BoolTestType type = test->booltesttype;
	bool value = type == IS_TRUE || type == IS_NOT_TRUE;

	wanted ^= type == IS_NOT_TRUE || type == IS_NOT_FALSE || type == IS_NOT_UNKNOWN;
	if (type == IS_UNKNOWN || type == IS_NOT_UNKNOWN)
		return write_is_null(writer, test->arg, wanted);
	return these_or_others(write_condition(writer, test->arg, value), wanted);
}

static List *
write_by_kind(EwahRecipeWriter *writer, Expr *condition, bool wanted)
{
	if (is_notclause(condition))
		return write_condition(writer, get_notclausearg(condition), !wanted);
	if (IsA(condition, BoolExpr))
		return write_list(writer, is_andclause(condition) == wanted ? EWAH_STEP_AND : EWAH_STEP_OR,
						  ((BoolExpr *) condition)->args, wanted);
	if (IsA(condition, OpExpr) || IsA(condition, DistinctExpr))
		return write_operator(writer, (OpExpr *) condition, wanted);
	if (IsA(condition, ScalarArrayOpExpr))
		return write_array_operator(writer, (ScalarArrayOpExpr *) condition, wanted);
	if (IsA(condition, RowCompareExpr))
		return write_row_comparison(writer, (RowCompareExpr *) condition, wanted);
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
	if (is_operand_of(writer, condition))
		return list_make1(
			list_make4_int(EWAH_STEP_CONSTANT, wanted, 0, add_operand(writer, condition)));

	if (!IsA(condition, Var) && !IsA(condition, RelabelType) && !IsA(condition, PlaceHolderVar) &&
		writer->index->indexprs == NIL)
		return write_by_kind(writer, condition, wanted);

	/* The condition may itself be a column, or an indexed expression. */
	Comparison is_true = {condition, BooleanEqualOperator, (Expr *) makeBoolConst(true, false),
						  InvalidOid, EWAH_SCALAR};
	List *recipe = write_comparison(writer, is_true, condition, wanted);

	return recipe != NIL ? recipe : write_by_kind(writer, condition, wanted);
}

List *
ewah_write_recipe(EwahRecipeWriter *writer, List *conditions)
{
	EwahDemand demand = writer->demand;
	int noperands = list_length(writer->operands);
	List *recipe = write_list(writer, EWAH_STEP_AND, conditions, true);

	if (recipe == NIL)
	{
		writer->demand = demand;
		writer->operands = list_truncate(writer->operands, noperands);
	}
	return recipe;
}
