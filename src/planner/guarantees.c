/* Looking guarantees up in the catalogs. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "planner/guarantees.h"

/* The column, if the expression is one of the fact table whose constraints bind all its rows. */
static const Var *
constrained_column(PlannerInfo *root, const RelOptInfo *fact, Expr *expression)
{
	if (fact == NULL)
		return NULL;

	const RangeTblEntry *table = planner_rt_fetch(fact->relid, root);
	const Var *var =
		(Var *) (IsA(expression, RelabelType) ? ((RelabelType *) expression)->arg : expression);

	return IsA(var, Var) && (Index) var->varno == fact->relid && var->varattno > 0 &&
				   table->rtekind == RTE_RELATION &&
				   (!table->inh || table->relkind == RELKIND_PARTITIONED_TABLE)
			   ? var
			   : NULL;
}

/* Not only the active snapshot counts: a cursor's older one may come to run the same plan. */
static bool
precedes_snapshots(HeapTuple row)
{
	bool precedes = HeapTupleIsValid(row) &&
					TransactionIdPrecedes(HeapTupleHeaderGetXmin(row->t_data), TransactionXmin);

	if (HeapTupleIsValid(row))
		heap_freetuple(row);
	return precedes;
}

/* An older snapshot may see rows that were gone when the column's constraint was checked. */
static bool
is_old_constraint(Oid table, AttrNumber column)
{
#if PG_VERSION_NUM >= 180000
	/* VALIDATE CONSTRAINT changes this row alone. */
	if (!precedes_snapshots(findNotNullConstraintAttnum(table, column)))
		return false;
#endif
	return precedes_snapshots(SearchSysCacheCopyAttNum(table, column));
}

/* A partition's column is checked when that is attached. */
static bool
was_checked_in_time(PlannerInfo *root, const Var *column)
{
	const RangeTblEntry *table = planner_rt_fetch(column->varno, root);
	ListCell *cell;

	check_stack_depth();
	foreach(cell, table->inh ? root->append_rel_list : NIL)
	{
		const AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == (Index) column->varno &&
			!was_checked_in_time(root, list_nth(link->translated_vars, column->varattno - 1)))
			return false;
	}
	return is_old_constraint(table->relid, column->varattno);
}

bool
ewah_is_never_null(PlannerInfo *root, const RelOptInfo *fact, Expr *expression)
{
	const Var *var = constrained_column(root, fact, expression);

	if (var == NULL)
		return IsA(expression, Const) && !((Const *) expression)->constisnull;

	Relation table = table_open(planner_rt_fetch(var->varno, root)->relid, NoLock);
	bool never = ewah_is_not_null(RelationGetDescr(table), var->varattno - 1);

	if (never && !was_checked_in_time(root, var))
	{
		never = false;
		root->glob->transientPlan = true;
	}
	table_close(table, NoLock);
	return never;
}

/* A primary key has its type's default equality, as DISTINCT does.  A parent's may not hold yet. */
bool
ewah_is_primary_key(PlannerInfo *root, const RelOptInfo *fact, Expr *expression)
{
	const Var *var = constrained_column(root, fact, expression);
	Oid constraint;
	int column;

	if (var == NULL || (IsA(expression, RelabelType) &&
						(var->varcollid != exprCollation((Node *) expression) ||
						 getBaseType(var->vartype) != exprType((Node *) expression))))
		return false;
	return bms_get_singleton_member(
			   get_primary_key_attnos(planner_rt_fetch(var->varno, root)->relid, false,
									  &constraint),
			   &column) &&
		   column == var->varattno - FirstLowInvalidHeapAttributeNumber &&
		   get_index_isvalid(get_constraint_index(constraint));
}

/* B-tree's deduplication asks the same, but need not mind the padding of char(n). */
bool
ewah_equals_by_bytes(Expr *expression, const SortGroupClause *equality)
{
	const TypeCacheEntry *type = lookup_type_cache(exprType((Node *) expression),
												   TYPECACHE_EQ_OPR | TYPECACHE_BTREE_OPFAMILY);
	Oid function = get_opfamily_proc(type->btree_opf, type->btree_opintype, type->btree_opintype,
									 BTEQUALIMAGE_PROC);

	return OidIsValid(function) && type->eq_opr == equality->eqop &&
		   type->btree_opintype != BPCHAROID &&
		   (OidIsValid(exprCollation((Node *) expression)) || !OidIsValid(type->typcollation)) &&
		   DatumGetBool(OidFunctionCall1Coll(function, exprCollation((Node *) expression),
											 ObjectIdGetDatum(type->btree_opintype)));
}

List *
ewah_all_clauses(List *conditions)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, conditions)
		clauses = lappend(clauses, lfirst_node(RestrictInfo, cell)->clause);
	return clauses;
}

static bool
locks_rows(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return ((Query *) node)->rowMarks != NIL ||
			   query_tree_walker((Query *) node, locks_rows, unused, 0);
	return expression_tree_walker(node, locks_rows, unused);
}

/* A subplan's own subplans are no longer part of its query, so all are looked at. */
bool
ewah_is_volatile(const PlannerInfo *root, Node *expression)
{
	ListCell *cell;

	if (contain_volatile_functions(expression))
		return true;
	if (!contain_subplans(expression))
		return false;
	foreach(cell, root->glob->subroots)
	{
		const PlannerInfo *subroot = lfirst(cell);

		if (subroot != NULL && (contain_volatile_functions((Node *) subroot->parse) ||
								locks_rows((Node *) subroot->parse, NULL)))
			return true;
	}
	return false;
}

static bool
list_hashed_subplans(Node *node, void *argument)
{
	List **numbers = argument;

	if (node == NULL)
		return false;
	if (IsA(node, SubPlan) && ((SubPlan *) node)->useHashTable)
		*numbers = lappend_int(*numbers, ((SubPlan *) node)->plan_id);
	return expression_tree_walker(node, list_hashed_subplans, argument);
}

/* Such a subplan names nothing of its own query, so only a query further out can change it. */
List *
ewah_changing_subplans(const PlannerInfo *root, Node *expression)
{
	List *numbers = NIL;
	ListCell *cell;

	if (root->parent_root != NULL)
		list_hashed_subplans(expression, &numbers);
	foreach(cell, numbers)
	{
		const PlannerInfo *subroot = list_nth(root->glob->subroots, lfirst_int(cell) - 1);

		if (bms_is_empty(subroot->outer_params))
			numbers = foreach_delete_current(numbers, cell);
	}
	return numbers;
}
