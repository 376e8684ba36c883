/* Looking through a relation for what differs from one plan or run to the next. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "planner/guarantees.h"
#include "planner/star_repeat.h"

/* Making a subquery's plan takes its initplans, and finishing it renumbers its children. */
static bool
is_repeatable_query(PlannerInfo *root)
{
	const Query *query = root->parse;

	if (root->init_plans != NIL || root->append_rel_list != NIL || root->minmax_aggs != NIL ||
		query->rowMarks != NIL || query->limitCount != NULL || query->limitOffset != NULL ||
		query->groupingSets != NIL || query->hasDistinctOn || query->hasWindowFuncs ||
		query->hasRecursive || contain_volatile_functions((Node *) query))
		return false;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel != NULL && rel->subroot != NULL && !is_repeatable_query(rel->subroot))
			return false;
	}
	return true;
}

static bool
is_repeatable_table(PlannerInfo *root, RelOptInfo *table)
{
	const RangeTblEntry *entry = planner_rt_fetch(table->relid, root);
	ListCell *cell;

	check_stack_depth();
	if (entry->tablesample != NULL || entry->relkind == RELKIND_FOREIGN_TABLE ||
		ewah_is_volatile(root,
						 (Node *) list_make4(extract_actual_clauses(table->baserestrictinfo, false),
											 entry->functions, entry->values_lists,
											 table->reltarget->exprs)) ||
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

bool
ewah_is_repeatable(PlannerInfo *root, RelOptInfo *rel)
{
	Relids tables = bms_intersect(rel->relids, root->all_baserels);

	for (int i = -1; (i = bms_next_member(tables, i)) >= 0;)
	{
		RelOptInfo *table = find_base_rel(root, i);

		if (!is_repeatable_table(root, table) ||
			ewah_is_volatile(root, (Node *) extract_actual_clauses(table->joininfo, false)))
			return false;
	}
	return true;
}
