/*
 * `x <> ALL (a, b)` implies `x <> a` and `x <> b`, which the server does match.  So
 * show it a copy of each ewah index with those conditions added.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "access/handler.h"
#include "planner/not_in.h"
#include "planner/recipe.h"

/* Planning takes time in proportion to the square of this.  Further values stay a filter. */
#define MOST_VALUES 100

static List *
elements_of(Expr *array)
{
	if (IsA(array, ArrayExpr) && !((ArrayExpr *) array)->multidims)
		return ((ArrayExpr *) array)->elements;
	if (!IsA(array, Const) || ((Const *) array)->constisnull)
		return NIL;

	ArrayType *values = DatumGetArrayTypeP(((Const *) array)->constvalue);
	ArrayIterator iterator = array_create_iterator(values, 0, NULL);
	Oid type = ARR_ELEMTYPE(values);
	List *elements = NIL;
	Datum value;
	bool is_null;

	while (list_length(elements) < MOST_VALUES && array_iterate(iterator, &value, &is_null))
		elements =
			lappend(elements, makeConst(type, -1, exprCollation((Node *) array), get_typlen(type),
										value, is_null, get_typbyval(type)));
	return elements;
}

static List *
implied_conditions(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *condition)
{
	const ScalarArrayOpExpr *call = (const ScalarArrayOpExpr *) condition->clause;
	List *implied = NIL;

	if (!IsA(call, ScalarArrayOpExpr) || call->useOr ||
		!restriction_is_securely_promotable(condition, index->rel))
		return NIL;

	int column = ewah_column_of(index, linitial(call->args));

	if (column < 0 || !op_in_opfamily(call->opno, index->opfamily[column]) ||
		!ewah_is_operand(lsecond(call->args)))
		return NIL;

	List *elements = elements_of(lsecond(call->args));

	for (int i = 0; i < Min(list_length(elements), MOST_VALUES); i++)
	{
		Expr *comparison = make_opclause(call->opno, BOOLOID, false, linitial(call->args),
										 list_nth(elements, i), InvalidOid, call->inputcollid);

		implied = lappend(implied, make_simple_restrictinfo(root, comparison));
	}
	return implied;
}

void
ewah_add_not_in_paths(PlannerInfo *root, RelOptInfo *table)
{
	List *indexes = table->indexlist;
	List *copies = NIL;
	ListCell *cell;

	foreach(cell, indexes)
	{
		IndexOptInfo *index = lfirst(cell);
		List *implied = NIL;

		for (int i = 0; i < list_length(index->indrestrictinfo) && ewah_is_planned_index(index);
			 i++)
			implied = list_concat(
				implied, implied_conditions(root, index, list_nth(index->indrestrictinfo, i)));
		if (implied != NIL)
		{
			IndexOptInfo *copy = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));

			copy->indrestrictinfo = list_concat(implied, index->indrestrictinfo);
			copies = lappend(copies, copy);
		}
	}
	table->indexlist = copies;
	create_index_paths(root, table);
	table->indexlist = indexes;
}
