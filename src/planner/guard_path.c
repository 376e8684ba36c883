/* The path and the plan of EwahKeyGuard. */
#include "postgres.h"

#include "catalog/pg_constraint.h"
#include "parser/parsetree.h"

#include "compat.h"
#include "executor/key_guard.h"
#include "planner/guard_path.h"

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->methods = &ewah_key_guard_methods;
	scan->scan.plan.targetlist = targets;
	scan->custom_scan_tlist = copyObject(targets);
	scan->custom_plans = children;
	scan->custom_private = path->custom_private;
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "EwahKeyGuard",
											   .PlanCustomPath = make_plan};

static List *
key_constraints(PlannerInfo *root, const RelOptInfo *table)
{
	List *constraints = NIL;

	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];
		Oid constraint;

		if (rel == NULL || (rel != table && !bms_equal(rel->top_parent_relids, table->relids)))
			continue;
		get_primary_key_attnos(planner_rt_fetch(i, root)->relid, false, &constraint);
		constraints = lappend_oid(constraints, constraint);
	}
	return constraints;
}

/* It is not parallel safe, since all processes would have to choose alike. */
Path *
ewah_guard_path(PlannerInfo *root, const RelOptInfo *table, Path *trusting, Path *ordinary)
{
	CustomPath *path = makeNode(CustomPath);

	path->methods = &path_methods;
	path->custom_paths = list_make2(trusting, ordinary);
	path->custom_private = key_constraints(root, table);
	path->path.pathtype = T_CustomScan;
	path->path.parent = ordinary->parent;
	path->path.pathtarget = ordinary->pathtarget;
	path->path.rows = trusting->rows;
	path->path.startup_cost = trusting->startup_cost;
	path->path.total_cost = trusting->total_cost;
	ewah_set_disabled_nodes(&path->path, ewah_disabled_nodes(trusting));
	return &path->path;
}
