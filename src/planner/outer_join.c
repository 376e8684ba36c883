/* Having the server plan a left join to partial rows, with and without a semi join below them. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"

#include "planner/guarantees.h"
#include "planner/outer_join.h"
#include "planner/partial_path.h"
#include "planner/split_below.h"
#include "planner/star_repeat.h"
#include "planner/stand_in.h"

typedef struct Planning
{
	const EwahQuestion *question;
	const EwahLastJoin *join;
	EwahDecline *decline;
	EwahSplitBelow below;
	Path *best;
} Planning;

/* The partial rows have no place for the query's own placeholders. */
static bool
computes_placeholder(const PlannerInfo *root, const RelOptInfo *fact)
{
	for (int i = 0; i < list_length(root->placeholder_list); i++)
	{
		if (bms_overlap(list_nth_node(PlaceHolderInfo, root->placeholder_list, i)->ph_eval_at,
						fact->relids))
			return true;
	}
	return false;
}

bool
ewah_find_outer_join(PlannerInfo *root, RelOptInfo *whole, EwahLastJoin *join, EwahDecline *decline)
{
	double most_rows = -1;
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		const SpecialJoinInfo *special = lfirst(cell);
		int inner;

		if (special->jointype != JOIN_LEFT ||
			!bms_get_singleton_member(special->min_righthand, &inner))
			continue;

		RelOptInfo *fact = find_base_rel(root, inner);
		double rows = ewah_indexed_rows(root, fact);

		if (rows <= most_rows)
			continue;
		if (computes_placeholder(root, fact))
			ewah_decline_table(decline, EWAH_VALUE_WITHIN_JOIN, root, fact);
		else if (ewah_join_last(root, fact, whole, join))
			most_rows = rows;
	}
	return most_rows >= 0;
}

/* The server's test for leaks passes over what is computed from no column. */
static bool
computes_without_columns(Node *node, void *unused)
{
	if (node == NULL || IsA(node, Const) || IsA(node, CaseTestExpr) ||
		(IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN))
		return false;
	return (!IsA(node, List) && !contain_var_clause(node)) ||
		   expression_tree_walker(node, computes_without_columns, unused);
}

/* Could a row that the join drops raise an error, by itself or in a sum? */
static bool
may_fail(const EwahSplit *split)
{
	ListCell *cell;

	foreach(cell, split->partials)
	{
		const EwahPartialPlan *partial = lfirst(cell);

		if (partial->kind == EWAH_PARTIAL_SUM && partial->column->aggtype != INT8OID &&
			partial->column->aggtype != NUMERICOID)
			return true;
	}

	Node *computed = (Node *) list_make2(split->keys, ewah_partial_arguments(split));

	return contain_leaked_vars(computed) || computes_without_columns(computed, NULL);
}

/* `kept` is the share of the fact table's rows that went into the partial rows. */
static void
try_join(Planning *planning, Path *partial_rows, double kept)
{
	const EwahLastJoin *join = planning->join;
	PlannerInfo *root = planning->question->root;
	const RelOptInfo *whole = planning->question->input;

	if (partial_rows == NULL)
		return;

	double rows = Max(Min(join->outer->rows, whole->rows),
					  whole->rows * Min(1, partial_rows->rows / (join->inner->rows * kept)));
	RelOptInfo *inner = ewah_stand_in(root, join->inner, partial_rows, planning->below.columns);
	RelOptInfo *joined = ewah_empty_stand_in(whole, planning->below.joined, clamp_row_est(rows));

	joined->consider_parallel &= planning->question->output->consider_parallel;

	Path *path = ewah_plan_join(root, joined, join->outer, inner, join->special, join->conditions);

	if (planning->best == NULL || compare_path_costs(path, planning->best, TOTAL_COST) < 0)
		planning->best = path;
}

static void
try_star(Planning *planning, const EwahStar *star)
{
	EwahQuestion question = *planning->question;
	double kept = Max(1 - star->dropped, 1 / star->fact->rows);

	question.input = ewah_empty_stand_in(star->fact, NULL, star->fact->rows * kept);

	EwahPartialPaths paths =
		ewah_partial_paths(&question, planning->below.split, star, planning->decline);

	try_join(planning, paths.serial, kept);
	try_join(planning, paths.parallel, kept);
}

/* The fact table's rows that have a match.  The outer side runs a second time for this. */
static EwahStar *
matched_rows(PlannerInfo *root, const EwahLastJoin *join, List *matching, EwahDecline *decline)
{
	if (!ewah_is_repeatable(root, join->outer))
	{
		ewah_decline_table(decline, EWAH_UNREPEATABLE, root, join->inner);
		return NULL;
	}

	EwahStarJoin *semi = palloc(sizeof(EwahStarJoin));

	*semi = (EwahStarJoin){join->outer, JOIN_SEMI, matching};
	return ewah_make_star(root, join->inner, list_make1(semi), NIL, decline);
}

Path *
ewah_outer_join_path(const EwahQuestion *question, const EwahSplit *split, const EwahLastJoin *join,
					 EwahDecline *decline)
{
	PlannerInfo *root = question->root;
	List *conditions = ewah_all_clauses(join->conditions);
	Planning planning = {question, join, decline};
	List *matching = NIL;
	ListCell *cell;

	if (ewah_is_volatile(root, (Node *) conditions))
	{
		ewah_decline(decline, EWAH_VOLATILE, NULL, NULL);
		return NULL;
	}

	/* These are computed both in the node and at the join. */
	if (ewah_changing_subplans(root, (Node *) list_make3(conditions, split->keys,
														 ewah_partial_arguments(split))) != NIL)
	{
		ewah_decline(decline, EWAH_REPEATED_SUBPLAN, NULL, NULL);
		return NULL;
	}
	if (!ewah_split_below(root, split, join->inner, extract_actual_clauses(join->conditions, false),
						  &planning.below))
	{
		ewah_decline(decline, EWAH_UNMOVABLE_SUM, NULL, NULL);
		return NULL;
	}
	foreach(cell, join->conditions)
	{
		if (!RINFO_IS_PUSHED_DOWN(lfirst_node(RestrictInfo, cell), question->input->relids))
			matching = lappend(matching, lfirst(cell));
	}

	bool is_harmless = !may_fail(planning.below.split);

	if (!is_harmless && list_length(matching) < list_length(join->conditions))
	{
		ewah_decline_table(decline, EWAH_FILTER_AFTER_JOIN, root, join->inner);
		return NULL;
	}

	/* Harmless rows can do without the semi join, so what prevents that is no cause. */
	EwahStar *matched = matched_rows(root, join, matching, is_harmless ? NULL : decline);

	if (is_harmless)
		try_star(&planning, &(EwahStar){.fact = join->inner, .parallel_safe = true});
	if (matched != NULL)
		try_star(&planning, matched);
	return planning.best != NULL
			   ? ewah_rename_columns(root, question->input, planning.best, split->rows)
			   : NULL;
}
