/* Wrapping paths, copying relations, and joining the copies. */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "compat.h"
#include "planner/stand_in.h"

/* An Append matches its child's columns by position, and one with a single child is left out. */
Path *
ewah_rename_columns(PlannerInfo *root, RelOptInfo *rel, Path *path, PathTarget *target)
{
	Path *append =
		(Path *) create_append_path(root, rel, list_make1(path), NIL, NIL, NULL, 0, false, -1);

	append->pathtarget = target;
	append->pathkeys = NIL;
	ewah_set_disabled_nodes(append, ewah_disabled_nodes(path));
	return append;
}

/* Its conditions and any foreign server's claim on it stay with the original. */
RelOptInfo *
ewah_empty_stand_in(const RelOptInfo *rel, PathTarget *target, double rows)
{
	RelOptInfo *copy = memcpy(palloc(sizeof(RelOptInfo)), rel, sizeof(RelOptInfo));

	copy->reltarget = target;
	copy->rows = rows;
	copy->pathlist = copy->partial_pathlist = copy->ppilist = NIL;
	copy->cheapest_parameterized_paths = NIL;
	copy->cheapest_startup_path = copy->cheapest_total_path = copy->cheapest_unique_path = NULL;
	copy->unique_for_rels = copy->non_unique_for_rels = NIL;
	copy->baserestrictinfo = NIL;
	copy->consider_startup = false;
	copy->fdwroutine = NULL;
	return copy;
}

RelOptInfo *
ewah_stand_in(PlannerInfo *root, const RelOptInfo *rel, Path *path, PathTarget *target)
{
	RelOptInfo *copy = ewah_empty_stand_in(rel, target, path->rows);

	copy->pathlist = list_make1(ewah_rename_columns(root, copy, path, target));
	set_cheapest(copy);
	return copy;
}

Path *
ewah_plan_join(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner,
			   SpecialJoinInfo *special, List *conditions)
{
	JoinType type = special->jointype;

	add_paths_to_joinrel(root, joined, outer, inner, type, special, conditions);
	if (type == JOIN_INNER || type == JOIN_LEFT)
		add_paths_to_joinrel(root, joined, inner, outer, type == JOIN_LEFT ? JOIN_RIGHT : type,
							 special, conditions);
	set_cheapest(joined);
	return joined->cheapest_total_path;
}
