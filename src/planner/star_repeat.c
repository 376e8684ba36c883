/* Looking through a relation for what differs from one plan or run to the next. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "parser/parse_coerce.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "planner/guarantees.h"
#include "planner/star_repeat.h"

static bool is_repeatable_table(PlannerInfo *root, RelOptInfo *table);

/* Which of 1.0 and 1.00 stands for both, or comes first, depends on the order of rows. */
static bool
has_spellings(Node *value, const SortGroupClause *equality)
{
	return !(exprType(value) == NUMERICOID && exprTypmod(value) >= 0) &&
		   !ewah_equals_by_bytes((Expr *) value, equality);
}

static bool
keys_have_spellings(List *keys, List *targets)
{
	ListCell *cell;

	foreach(cell, keys)
	{
		if (has_spellings(get_sortgroupclause_expr(lfirst(cell), targets), lfirst(cell)))
			return true;
	}
	return false;
}

static bool
set_has_spellings(const SetOperationStmt *set)
{
	ListCell *cell;

	foreach(cell, set->groupClauses)
	{
		int i = foreach_current_index(cell);
		Const *value =
			makeNullConst(list_nth_oid(set->colTypes, i), list_nth_int(set->colTypmods, i),
						  list_nth_oid(set->colCollations, i));

		if (has_spellings((Node *) value, lfirst(cell)))
			return true;
	}
	return false;
}

/* Of the built-in aggregates, those are the extremes and those that compute an exact number. */
static bool
ignores_order(const Aggref *aggregate)
{
	if (aggregate->aggfnoid >= FirstGenbkiObjectId)
		return false;

	Oid type = get_func_rettype(aggregate->aggfnoid);
	TYPCATEGORY category = TypeCategory(type);
	Oid order = GetSysCacheOid1(AGGFNOID, Anum_pg_aggregate_aggsortop,
								ObjectIdGetDatum(aggregate->aggfnoid));

	if (OidIsValid(order))
		return !has_spellings(
			(Node *) linitial_node(TargetEntry, aggregate->args)->expr,
			&(SortGroupClause){.eqop = get_equality_op_for_ordering_op(order, NULL)});
	return type != FLOAT4OID && type != FLOAT8OID &&
		   (category == TYPCATEGORY_NUMERIC || category == TYPCATEGORY_TIMESPAN);
}

static bool
sorts_its_arguments(const Aggref *aggregate)
{
	ListCell *cell;

	foreach(cell, aggregate->args)
	{
		const TargetEntry *argument = lfirst(cell);

		if (argument->ressortgroupref == 0 && !IsA(argument->expr, Const))
			return false;
	}
	return true;
}

static bool
aggregates_by_order(const Aggref *aggregate)
{
	return keys_have_spellings(aggregate->aggorder, aggregate->args) ||
		   keys_have_spellings(aggregate->aggdistinct, aggregate->args) ||
		   (!ignores_order(aggregate) && !sorts_its_arguments(aggregate));
}

static bool
picks_by_order(const Query *query)
{
	return query->limitCount != NULL || query->limitOffset != NULL || query->hasDistinctOn ||
		   query->hasWindowFuncs || keys_have_spellings(query->groupClause, query->targetList) ||
		   keys_have_spellings(query->distinctClause, query->targetList);
}

static bool
may_give_other_rows(const RangeTblEntry *entry)
{
	return entry->tablesample != NULL || entry->relkind == RELKIND_FOREIGN_TABLE;
}

/*
 * Rows may come in another order the second time: by another plan, from workers, or from a hash
 * table that has grown.
 */
static bool
is_unsteady(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return picks_by_order((Query *) node) ||
			   query_tree_walker((Query *) node, is_unsteady, unused, QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
		return may_give_other_rows((RangeTblEntry *) node);
	if ((IsA(node, Aggref) && aggregates_by_order((Aggref *) node)) ||
		(IsA(node, SetOperationStmt) && set_has_spellings((SetOperationStmt *) node)) ||
		(IsA(node, SubLink) && ((SubLink *) node)->subLinkType == ARRAY_SUBLINK) ||
		(IsA(node, SubPlan) && ((SubPlan *) node)->subLinkType == ARRAY_SUBLINK))
		return true;
	return expression_tree_walker(node, is_unsteady, unused);
}

/* A query holds its subqueries as they were written.  Only their own planning adds partitions. */
static bool
is_unsteady_query(const PlannerInfo *root)
{
	check_stack_depth();
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel != NULL && rel->subroot != NULL && is_unsteady_query(rel->subroot))
			return true;
	}
	return is_unsteady((Node *) list_make2(root->parse, root->init_plans), NULL);
}

/* A subplan's own subplans are no longer part of its query, so all are looked at. */
static bool
has_unsteady_subplan(const PlannerInfo *root, List *expressions)
{
	ListCell *cell;

	if (!contain_subplans((Node *) expressions))
		return false;
	foreach(cell, root->glob->subroots)
	{
		const PlannerInfo *subroot = lfirst(cell);

		if (subroot != NULL && is_unsteady_query(subroot))
			return true;
	}
	return false;
}

static bool
may_differ(const PlannerInfo *root, List *expressions)
{
	return ewah_is_volatile(root, (Node *) expressions) ||
		   is_unsteady((Node *) expressions, NULL) || has_unsteady_subplan(root, expressions) ||
		   ewah_changing_subplans(root, (Node *) expressions) != NIL;
}

/* Where min and max come from an index, their initplans are made only with the plan. */
static bool
may_make_initplans(PlannerInfo *root)
{
	const Query *query = root->parse;
	ListCell *cell;

	if (!query->hasAggs || query->groupClause != NIL)
		return false;
	foreach(cell, fetch_upper_rel(root, UPPERREL_FINAL, NULL)->pathlist)
	{
		const Path *path = lfirst(cell);

		if (IsA(path, ProjectionPath))
			path = ((const ProjectionPath *) path)->subpath;
		if (IsA(path, MinMaxAggPath))
			return true;
	}

	/* These put other paths on top. */
	return query->hasTargetSRFs || query->distinctClause != NIL || query->sortClause != NIL;
}

/*
 * Making a subquery's plan takes its initplans.  Finishing it renumbers its children, and drops
 * the alternative subplans that this one plan has not chosen.
 */
static bool
is_repeatable_query(PlannerInfo *root)
{
	const Query *query = root->parse;

	if (root->init_plans != NIL || root->append_rel_list != NIL || root->hasAlternativeSubPlans ||
		may_make_initplans(root) || query->rowMarks != NIL || picks_by_order(query) ||
		query->groupingSets != NIL || query->hasRecursive ||
		contain_volatile_functions((Node *) query) ||
		may_differ(root, list_make4(query->targetList, query->jointree, query->havingQual,
									query->setOperations)))
		return false;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = root->simple_rel_array[i];

		if (rel != NULL && !is_repeatable_table(root, rel))
			return false;
	}
	return true;
}

/* Another kind's fields may hold anything: Citus numbers tables in their `values_lists`. */
static Node *
expressions_of(const RangeTblEntry *entry)
{
	switch (entry->rtekind)
	{
		case RTE_FUNCTION:
			return (Node *) entry->functions;
		case RTE_TABLEFUNC:
			return (Node *) entry->tablefunc;
		case RTE_VALUES:
			return (Node *) entry->values_lists;
		default:
			return NULL;
	}
}

/*
 * All scans of a recursive query's working table share one place in it, and all plans of a
 * lateral subquery share its parameters.
 */
static bool
is_repeatable_table(PlannerInfo *root, RelOptInfo *table)
{
	const RangeTblEntry *entry = planner_rt_fetch(table->relid, root);
	List *conditions = ewah_all_clauses(table->baserestrictinfo);
	ListCell *cell;

	check_stack_depth();
	if (may_give_other_rows(entry) || entry->self_reference || table->subplan_params != NIL ||
		may_differ(root, list_make3(conditions, expressions_of(entry), table->reltarget->exprs)) ||
		(table->subroot != NULL && !is_repeatable_query(table->subroot)))
		return false;
	foreach(cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];

		if (link->parent_relid == table->relid && child != NULL &&
			!is_repeatable_table(root, child))
			return false;
	}
	return true;
}

static List *
join_conditions_of(const PlannerInfo *root, const RelOptInfo *table)
{
	List *conditions = list_copy(table->joininfo);

	for (int i = -1; (i = bms_next_member(table->eclass_indexes, i)) >= 0;)
		conditions = list_concat(conditions,
								 list_nth_node(EquivalenceClass, root->eq_classes, i)->ec_sources);
	return ewah_all_clauses(conditions);
}

bool
ewah_is_repeatable(PlannerInfo *root, RelOptInfo *rel)
{
	Relids tables = bms_intersect(rel->relids, root->all_baserels);

	for (int i = -1; (i = bms_next_member(tables, i)) >= 0;)
	{
		RelOptInfo *table = find_base_rel(root, i);

		if (!is_repeatable_table(root, table) || may_differ(root, join_conditions_of(root, table)))
			return false;
	}
	return !may_differ(root, rel->reltarget->exprs);
}
