/* A first child that is never run: making its plan sets the enclosing loops aside. */
#include "postgres.h"

#include "nodes/extensible.h"
#include "optimizer/tlist.h"

#include "planner/dimension_plans.h"

static Plan *
hide_loops(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		   List *children)
{
	CustomScan *keeper = makeNode(CustomScan);

	keeper->custom_private = list_make1(root->curOuterRels);
	root->curOuterRels = NULL;
	return &keeper->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "EwahDimensions",
											   .PlanCustomPath = hide_loops};

List *
ewah_dimension_paths(List *paths)
{
	if (paths == NIL)
		return NIL;

	CustomPath *first = makeNode(CustomPath);

	first->methods = &path_methods;
	first->path.pathtype = T_CustomScan;
	first->path.parent = makeNode(RelOptInfo);
	first->path.pathtarget = create_empty_pathtarget();
	return lcons(first, list_copy(paths));
}

List *
ewah_dimension_plans(PlannerInfo *root, List *plans)
{
	if (plans == NIL)
		return NIL;
	root->curOuterRels = linitial(linitial_node(CustomScan, plans)->custom_private);
	return list_delete_first(plans);
}
