/* Finding the selective dimensions of each table, and offering a scan that they narrow. */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/appendinfo.h"
#include "optimizer/geqo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"

#include "access/handler.h"
#include "planner/narrowing.h"
#include "planner/recipe.h"
#include "planner/scan_path.h"
#include "planner/star.h"
#include "planner/star_order.h"
#include "planner/star_repeat.h"
#include "planner/table.h"

/* A dimension runs a second time for this, so it must be cheap and leave out enough. */
#define MOST_KEPT_SHARE 0.5
#define MOST_COST_SHARE 0.25

static join_search_hook_type previous_join_search;

static bool
has_children(PlannerInfo *root, const RelOptInfo *table)
{
	return planner_rt_fetch(table->relid, root)->inh;
}

/* The child that the link leads to, unless it is another table's or was pruned. */
static RelOptInfo *
child_of(PlannerInfo *root, const RelOptInfo *table, const AppendRelInfo *link)
{
	RelOptInfo *child =
		link->parent_relid == table->relid ? root->simple_rel_array[link->child_relid] : NULL;

	return child != NULL && !IS_DUMMY_REL(child) ? child : NULL;
}

/* Is the expression a key of an ewah index on the table, or on any of its children? */
static bool
is_key(PlannerInfo *root, RelOptInfo *table, Node *expression)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, has_children(root, table) ? root->append_rel_list : NIL)
	{
		AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = child_of(root, table, link);

		if (child != NULL &&
			is_key(root, child, adjust_appendrel_attrs(root, expression, 1, &link)))
			return true;
	}
	foreach(cell, table->indexlist)
	{
		if (ewah_is_planned_index(lfirst(cell)) &&
			ewah_column_of(lfirst(cell), (Expr *) expression) >= 0)
			return true;
	}
	return false;
}

/* A row that fails an equivalence class's equality adds nothing to the result, by any join. */
static EwahStarJoin *
narrowing_join(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *dimension)
{
	ListCell *cell;

	if (dimension->cheapest_total_path->total_cost >=
			MOST_COST_SHARE * fact->cheapest_total_path->total_cost ||
		!bms_overlap(fact->eclass_indexes, dimension->eclass_indexes))
		return NULL;
	foreach(cell, ewah_equalities_between(root, fact, dimension))
	{
		RestrictInfo *equality = lfirst(cell);
		Expr *key = ewah_key_of_join(dimension, equality);

		if (key == NULL || equality->parent_ec == NULL || equality->parent_ec->ec_broken ||
			!is_key(root, fact, (Node *) key))
			continue;

		double kept = dimension->rows * ewah_share_of_pairs(root, dimension, list_make1(equality));

		if (kept <= MOST_KEPT_SHARE && ewah_is_repeatable(root, dimension))
		{
			EwahStarJoin *join = palloc(sizeof(EwahStarJoin));

			*join = (EwahStarJoin){dimension, JOIN_SEMI, list_make1(equality)};
			return join;
		}
	}
	return NULL;
}

/* A child that cannot be narrowed keeps its own path. */
static List *
leaf_paths(PlannerInfo *root, RelOptInfo *table, const EwahStar *star)
{
	List *paths = NIL;
	ListCell *cell;

	check_stack_depth();
	if (!has_children(root, table) || !ewah_may_scan(root, table))
	{
		Path *path = ewah_narrowed_scan_path(root, table, star);
		Path *own = table->cheapest_total_path;

		return list_make1(
			path != NULL && (table == star->fact || compare_path_costs(path, own, TOTAL_COST) < 0)
				? path
				: own);
	}
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = child_of(root, table, link);
		EwahStar translated = *star;

		if (child == NULL)
			continue;
		translated.expressions =
			(List *) adjust_appendrel_attrs(root, (Node *) star->expressions, 1, &link);
		paths = list_concat(paths, leaf_paths(root, child, &translated));
	}
	return paths;
}

static void
narrow(PlannerInfo *root, RelOptInfo *fact, List *cheaper_tables)
{
	List *joins = NIL;
	ListCell *cell;

	foreach(cell, cheaper_tables)
	{
		EwahStarJoin *join = narrowing_join(root, fact, lfirst(cell));

		if (join != NULL)
			joins = lappend(joins, join);
	}

	EwahStar *star = joins != NIL ? ewah_make_star(root, fact, joins, NIL, NULL) : NULL;
	List *paths = star != NULL ? leaf_paths(root, fact, star) : NIL;

	if (paths == NIL || linitial(paths) == fact->cheapest_total_path)
		return;

	Path *path = has_children(root, fact)
					 ? (Path *) create_append_path(root, fact, paths, NIL, NIL, NULL, 0, false, -1)
					 : linitial(paths);

	ewah_charge_dimensions(star, path);
	add_path(fact, path);
	set_cheapest(fact);
}

static int
compare_costs(const ListCell *a, const ListCell *b)
{
	Cost x = lfirst_node(RelOptInfo, a)->cheapest_total_path->total_cost;
	Cost y = lfirst_node(RelOptInfo, b)->cheapest_total_path->total_cost;

	return (x > y) - (x < y);
}

/* The cheap tables go first, since a new path may free an old one that another scan has taken. */
static void
add_narrowed_paths(PlannerInfo *root)
{
	List *tables = NIL;

	for (int i = -1; ewah_enable_join && (i = bms_next_member(root->all_baserels, i)) >= 0;)
	{
		RelOptInfo *table = find_base_rel(root, i);

		if (ewah_stands_alone(table) && !IS_DUMMY_REL(table))
			tables = lappend(tables, table);
	}
	list_sort(tables, compare_costs);
	for (int i = 1; i < list_length(tables); i++)
	{
		if (ewah_indexed_rows(root, list_nth(tables, i)) >= 0)
			narrow(root, list_nth(tables, i), list_truncate(list_copy(tables), i));
	}
}

/* At a query's first search all its tables have their paths, and no join has taken any. */
static RelOptInfo *
search_joins(PlannerInfo *root, int levels, List *rels)
{
	if (root->join_rel_list == NIL)
		add_narrowed_paths(root);
	if (previous_join_search != NULL)
		return previous_join_search(root, levels, rels);
	return enable_geqo && levels >= geqo_threshold ? geqo(root, levels, rels)
												   : standard_join_search(root, levels, rels);
}

void
ewah_install_narrowing(void)
{
	previous_join_search = join_search_hook;
	join_search_hook = search_joins;
}
