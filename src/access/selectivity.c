/*
 * The server takes `<>` conditions to be independent, so each one discounts the column's NULLs
 * again, and a NOT IN on a column with many seems to leave no row.  That does little harm to its
 * own indexes, which cannot search for `<>`.  Here the NULLs are discounted once.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/selfuncs.h"

#include "access/memo.h"
#include "access/selectivity.h"

/* The statistics may miss some values, so a list is never taken to name them all. */
#define LEAST_SHARE_LEFT 0.01

/* For `x <> y` or `x <> ALL (y)`, returns the opposite and sets *column; otherwise NULL. */
static Node *
excluded_by(Node *clause, Node **column)
{
	if (IsA(clause, RestrictInfo))
		clause = (Node *) ((RestrictInfo *) clause)->clause;

	bool is_list = IsA(clause, ScalarArrayOpExpr) && !((ScalarArrayOpExpr *) clause)->useOr;

	if (!is_list && !IsA(clause, OpExpr))
		return NULL;

	Oid opno = is_list ? ((ScalarArrayOpExpr *) clause)->opno : ((OpExpr *) clause)->opno;
	List *args = is_list ? ((ScalarArrayOpExpr *) clause)->args : ((OpExpr *) clause)->args;

	if (get_oprrest(opno) != F_NEQSEL || !OidIsValid(get_negator(opno)))
		return NULL;
	*column = contain_var_clause(linitial(args)) ? linitial(args) : llast(args);
	return negate_clause(clause);
}

/* A list is estimated element by element.  Only a RestrictInfo is sure to keep its address. */
static Selectivity
share_excluded(PlannerInfo *root, Node *clause, Node *equality, Index relid)
{
	bool lasts = IsA(clause, RestrictInfo) && GetMemoryChunkContext(clause) == root->planner_cxt;
	Selectivity share = lasts ? ewah_memo(root, clause)->number : -1;

	if (share < 0)
		share = clause_selectivity(root, equality, (int) relid, JOIN_INNER, NULL);
	if (lasts)
		ewah_memo(root, clause)->number = share;
	return share;
}

Selectivity
ewah_selectivity(PlannerInfo *root, List *clauses, Index relid)
{
	Selectivity *excluded = palloc0(list_length(clauses) * sizeof(Selectivity));
	Selectivity selectivity = 1;
	List *columns = NIL;
	List *others = NIL;
	ListCell *cell;

	foreach(cell, clauses)
	{
		Node *column;
		Node *equality = excluded_by(lfirst(cell), &column);
		int c = 0;

		if (equality == NULL)
		{
			others = lappend(others, lfirst(cell));
			continue;
		}
		columns = list_append_unique(columns, column);
		while (!equal(list_nth(columns, c), column))
			c++;
		excluded[c] += share_excluded(root, lfirst(cell), equality, relid);
	}
	foreach(cell, columns)
	{
		Selectivity values =
			nulltestsel(root, IS_NOT_NULL, lfirst(cell), (int) relid, JOIN_INNER, NULL);

		selectivity *=
			Max(values - excluded[foreach_current_index(cell)], values * LEAST_SHARE_LEFT);
	}
	return selectivity * clauselist_selectivity(root, others, (int) relid, JOIN_INNER, NULL);
}
