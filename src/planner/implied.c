/* Weaker conditions that the index can find, for those that it cannot. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "planner/recipe.h"

static bool
has_recipe(const EwahRecipeWriter *writer, Expr *condition)
{
	EwahRecipeWriter trial = {.root = writer->root, .index = writer->index};

	return ewah_write_recipe(&trial, list_make1(condition)) != NIL;
}

/* What the index can find of conditions that are all true. */
static List *
weaken_all(const EwahRecipeWriter *writer, List *conditions)
{
	List *implied = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		if (has_recipe(writer, lfirst(cell)))
			implied = lappend(implied, lfirst(cell));
		else
			implied = list_concat(implied, ewah_implied_conditions(writer, lfirst(cell)));
	}
	return implied;
}

static List *
weaken_any(const EwahRecipeWriter *writer, List *conditions)
{
	List *alternatives = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		List *implied = weaken_all(writer, list_make1(lfirst(cell)));

		if (implied == NIL)
			return NIL;
		alternatives = lappend(alternatives, make_ands_explicit(implied));
	}
	return list_make1(make_orclause(alternatives));
}

/* (a, b) > (x, y) implies a >= x. */
static List *
weaken_row_comparison(const EwahRecipeWriter *writer, const RowCompareExpr *rows)
{
	Oid family = linitial_oid(rows->opfamilies);
	int strategy;
	Oid left;
	Oid right;

	get_op_opfamily_properties(linitial_oid(rows->opnos), family, false, &strategy, &left, &right);

	Oid or_equal =
		get_opfamily_member(family, left, right,
							strategy < BTEqualStrategyNumber ? BTLessEqualStrategyNumber
															 : BTGreaterEqualStrategyNumber);

	if (!OidIsValid(or_equal))
		return NIL;

	Expr *first =
		make_opclause(or_equal, BOOLOID, false, linitial(rows->largs), linitial(rows->rargs),
					  InvalidOid, linitial_oid(rows->inputcollids));

	return has_recipe(writer, first) ? list_make1(first) : NIL;
}

/* The B-tree family that has the column's order, or InvalidOid. */
static Oid
btree_family_of(const IndexOptInfo *index, int column)
{
	Oid type = index->opcintype[column];
	Oid less = get_opfamily_member(index->opfamily[column], type, type, BTLessStrategyNumber);
	Oid equal = get_opfamily_member(index->opfamily[column], type, type, BTEqualStrategyNumber);
	ListCell *cell;

	foreach(cell, get_mergejoin_opfamilies(equal))
	{
		if (get_opfamily_member(lfirst_oid(cell), type, type, BTLessStrategyNumber) == less)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

/*
 * Asks the function's planner support what it would give a B-tree on the column.  That of
 * LIKE and its kin knows the pattern classes only by the OIDs of B-tree's own families.
 */
static List *
ask_support(const EwahRecipeWriter *writer, SupportRequestIndexCondition request)
{
	Oid support = get_func_support(request.funcid);
	List *implied = NIL;
	ListCell *cell;

	if (!OidIsValid(support))
		return NIL;
	request.opfamily = btree_family_of(writer->index, request.indexcol);
	request.indexcollation = writer->index->indexcollations[request.indexcol];
	if (!OidIsValid(request.opfamily))
		return NIL;

	List *offered = (List *) DatumGetPointer(OidFunctionCall1(support, PointerGetDatum(&request)));

	foreach(cell, offered)
	{
		if (has_recipe(writer, lfirst(cell)))
			implied = lappend(implied, lfirst(cell));
	}
	return implied;
}

static List *
weaken_call(const EwahRecipeWriter *writer, Expr *call, Oid function, List *arguments)
{
	SupportRequestIndexCondition request = {.type = T_SupportRequestIndexCondition,
											.root = writer->root,
											.funcid = function,
											.node = (Node *) call,
											.index = writer->index,
											.lossy = true};
	List *implied = NIL;

	for (int c = 0; c < writer->index->nkeycolumns && implied == NIL; c++)
	{
		for (int i = 0; i < list_length(arguments) && implied == NIL; i++)
		{
			request.indexcol = c;
			request.indexarg = i;
			if (match_index_to_operand(list_nth(arguments, i), c, writer->index))
				implied = ask_support(writer, request);
		}
	}
	return implied;
}

List *
ewah_implied_conditions(const EwahRecipeWriter *writer, Expr *condition)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (is_andclause(condition))
		return weaken_all(writer, ((BoolExpr *) condition)->args);
	if (is_orclause(condition))
		return weaken_any(writer, ((BoolExpr *) condition)->args);
	if (IsA(condition, BooleanTest) && ((BooleanTest *) condition)->booltesttype == IS_TRUE)
		return weaken_all(writer, list_make1(((BooleanTest *) condition)->arg));
	if (IsA(condition, RowCompareExpr))
		return weaken_row_comparison(writer, (RowCompareExpr *) condition);
	if (is_opclause(condition))
		return weaken_call(writer, condition, get_opcode(((OpExpr *) condition)->opno),
						   ((OpExpr *) condition)->args);
	if (is_funcclause(condition))
		return weaken_call(writer, condition, ((FuncExpr *) condition)->funcid,
						   ((FuncExpr *) condition)->args);
	return NIL;
}
