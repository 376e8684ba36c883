/* Taking a part of the fact table through the star's order of joins. */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"

#include "planner/stand_in.h"
#include "planner/star_order.h"
#include "planner/star_rest.h"

Path *
ewah_join_rest(PlannerInfo *root, const EwahStar *star, List *scans, PathTarget *target)
{
	Path *path = (Path *) create_append_path(root, star->fact, scans, NIL, NIL, NULL, 0, false, -1);
	RelOptInfo *so_far = ewah_stand_in(root, star->fact, path, star->fact->reltarget);
	double share = path->rows / star->fact->rows;
	ListCell *cell;

	foreach(cell, star->joins)
	{
		const EwahStarJoin *join = lfirst(cell);

		if (join->result == NULL)
			return NULL;

		RelOptInfo *joined = ewah_empty_stand_in(
			join->result, join == llast(star->joins) ? target : join->result->reltarget,
			clamp_row_est(join->result->rows * share));

		path = ewah_plan_join(root, joined, so_far, join->dimension, join->special,
							  join->own_conditions);
		so_far = joined;
	}
	return path;
}
