/* Recognising an aggregation, and putting the server's Agg on top of its partial rows. */
#include "postgres.h"

#include "access/htup_details.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/prep.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "utils/selfuncs.h"

#include "compat.h"
#include "executor/aggregate.h"
#include "executor/key_guard.h"
#include "planner/aggregate.h"
#include "planner/guarantees.h"
#include "planner/guard_path.h"
#include "planner/notices.h"
#include "planner/outer_join.h"
#include "planner/partial_path.h"
#include "planner/scan_decline.h"
#include "planner/stand_in.h"
#include "planner/unsort.h"

/* The scan tuple also has the inputs, and the columns that conditions name. */
#define MOST_COLUMNS (MaxHeapAttributeNumber / 2)

static bool enable_count = true;
static bool enable_aggregate = true;
static create_upper_paths_hook_type previous_upper_paths;

typedef struct Offer
{
	EwahQuestion question;
	List *grouping_sets; /* copies of the server's paths, since add_path may free those */
	EwahSplit *split;
	AggClauseCosts costs;
	Path rival;		/* the cheapest other */
	Path *fallback; /* that path itself, once a guard has taken it */
	bool is_cheapest;
	EwahDecline decline;
} Offer;

/* In the list, where add_path may free it, the rival gives way to a path that only wraps it. */
static Path *
guarded(Offer *offer, Path *finished)
{
	const EwahQuestion *question = &offer->question;

	if (offer->fallback == NULL)
	{
		offer->fallback = linitial(question->output->pathlist);
		linitial(question->output->pathlist) = create_projection_path(
			question->root, question->output, offer->fallback, offer->fallback->pathtarget);
	}
	return ewah_guard_path(question->root, question->input, finished, offer->fallback);
}

/* The plan above looks for the query's own expressions. */
static void
add_finished(Offer *offer, Path *finished, List *pathkeys)
{
	const EwahQuestion *question = &offer->question;
	Path *path = ewah_rename_columns(question->root, question->output, finished, question->target);

	path->pathkeys = pathkeys;
	offer->is_cheapest |= ewah_disabled_nodes(path) < ewah_disabled_nodes(&offer->rival) ||
						  (ewah_disabled_nodes(path) == ewah_disabled_nodes(&offer->rival) &&
						   path->total_cost < offer->rival.total_cost);
	ewah_decline(&offer->decline, EWAH_DEARER, NULL, NULL);
	add_path(question->output,
			 offer->split != NULL && offer->split->trusts_key ? guarded(offer, path) : path);
}

static Path *
sorted(const Offer *offer, Path *rows, List *pathkeys)
{
	if (pathkeys == NIL)
		return rows;
	return (Path *) create_sort_path(offer->question.root, offer->question.output, rows, pathkeys,
									 -1);
}

/* The hashed rollups come first.  The one after them takes the input's order; later ones sort. */
static bool
needs_sorted_input(const GroupingSetsPath *path)
{
	ListCell *cell;

	foreach(cell, path->rollups)
	{
		const RollupData *rollup = lfirst(cell);

		if (!rollup->is_hashed)
			return rollup->groupClause != NIL;
	}
	return false;
}

/* The server has already worked out the ways to share sorts and hash tables among the sets. */
static void
finish_grouping_sets(Offer *offer, Path *rows)
{
	PlannerInfo *root = offer->question.root;
	ListCell *cell;

	foreach(cell, offer->grouping_sets)
	{
		const GroupingSetsPath *model = lfirst(cell);
		GroupingSetsPath *path = ewah_grouping_sets_path(
			root, offer->question.output,
			needs_sorted_input(model) ? sorted(offer, rows, ewah_group_pathkeys(root)) : rows,
			offer->split->having, model->aggstrategy, model->rollups, &offer->costs,
			model->path.rows);

		path->path.pathtarget = offer->split->target;
		add_finished(offer, &path->path, NIL);
	}
}

static void
add_agg(Offer *offer, Path *rows, AggStrategy strategy, List *clause, List *pathkeys)
{
	const EwahQuestion *question = &offer->question;
	double groups =
		clause == NIL
			? 1
			: estimate_num_groups(question->root,
								  get_sortgrouplist_exprs(clause, question->root->processed_tlist),
								  Min(rows->rows, question->input->rows), NULL, NULL);
	AggPath *path = create_agg_path(question->root, question->output, sorted(offer, rows, pathkeys),
									offer->split->target, strategy, AGGSPLIT_SIMPLE, clause,
									offer->split->having, &offer->costs, groups);

	add_finished(offer, &path->path, pathkeys);
}

static void
finish(Offer *offer, Path *rows)
{
	const EwahQuestion *question = &offer->question;
	PlannerInfo *root = question->root;
	List *clause = question->is_distinct ? ewah_distinct_clause(root) : ewah_group_clause(root);

	if (root->parse->groupingSets != NIL)
		finish_grouping_sets(offer, rows);
	else if (question->groups == NIL)
		add_agg(offer, rows, AGG_PLAIN, NIL, NIL);
	else
	{
		if (grouping_is_sortable(clause))
			add_agg(offer, rows, AGG_SORTED, clause,
					question->is_distinct ? root->distinct_pathkeys : ewah_group_pathkeys(root));
		if (clause != NIL && !offer->split->needs_sorting && grouping_is_hashable(clause))
			add_agg(offer, rows, AGG_HASHED, clause, NIL);
	}
}

static void
turned_off(Offer *offer, const char *setting)
{
	ewah_decline(&offer->decline, EWAH_TURNED_OFF, NULL, NULL);
	offer->decline.setting = setting;
}

/* What lies outside the aggregates and the keys is computed once for each group, as ever. */
static bool
computes_volatile(const EwahQuestion *question, const EwahSplit *split)
{
	List *computed = list_concat_copy(question->target->exprs, question->having);
	List *parts =
		pull_var_clause((Node *) computed, PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS |
											   PVC_INCLUDE_PLACEHOLDERS);

	return ewah_is_volatile(question->root, (Node *) list_concat(parts, split->keys));
}

/* Sets the offer's split, and returns whether a node with so many more columns may give its rows.
 */
static bool
split_question(Offer *offer, const RelOptInfo *fact, int more_columns)
{
	EwahSplit *split = offer->split = ewah_split(&offer->question, fact);

	if (split->only_counts && !enable_count)
		turned_off(offer, "ewah.enable_count");
	else if (list_length(split->rows->exprs) + more_columns > MOST_COLUMNS ||
			 expression_returns_set((Node *) split->keys))
		ewah_decline(&offer->decline, EWAH_UNUSUAL_QUERY, NULL, NULL);
	else if (computes_volatile(&offer->question, split))
		ewah_decline(&offer->decline, EWAH_VOLATILE, NULL, NULL);
	else
		return true;
	return false;
}

/* Trying an outer join takes about this much for each partition, which no plan could win back. */
#define PLANNING_COST (1200 * cpu_tuple_cost)

static bool
is_quicker_than_planning(const Path *rival, const RelOptInfo *fact)
{
	return ewah_disabled_nodes(rival) == 0 &&
		   rival->total_cost < PLANNING_COST * bms_num_members(fact->live_parts);
}

static void
offer_outer_join(Offer *offer)
{
	const EwahQuestion *question = &offer->question;
	EwahLastJoin join;

	if (!ewah_find_outer_join(question->root, question->input, &join, &offer->decline) ||
		!split_question(offer, NULL, list_length(join.outer->reltarget->exprs)))
		return;
	if (is_quicker_than_planning(&offer->rival, join.inner))
		return ewah_decline(&offer->decline, EWAH_DEARER, NULL, NULL);

	Path *rows = ewah_outer_join_path(question, offer->split, &join, &offer->decline);

	if (rows != NULL)
		finish(offer, rows);
}

/* An average, for one, has its argument and its filter in two partials. */
static bool
repeats_a_subplan(PlannerInfo *root, const EwahSplit *split, const EwahStar *star)
{
	List *numbers = ewah_changing_subplans(
		root, (Node *) list_make4(split->keys, ewah_partial_arguments(split), star->expressions,
								  ewah_all_clauses(star->fact->baserestrictinfo)));

	return list_length(list_union_int(NIL, numbers)) < list_length(numbers);
}

static void
offer_star(Offer *offer, const EwahStar *star)
{
	if (!split_question(offer, star->fact, list_length(star->inputs)))
		return;
	if (repeats_a_subplan(offer->question.root, offer->split, star))
		return ewah_decline(&offer->decline, EWAH_REPEATED_SUBPLAN, NULL, NULL);

	EwahPartialPaths paths =
		ewah_partial_paths(&offer->question, offer->split, star, &offer->decline);

	if (paths.serial != NULL)
		finish(offer, paths.serial);
	if (paths.parallel != NULL)
		finish(offer, paths.parallel);
}

static void
offer_unsorted(Offer *offer)
{
	Path *path =
		offer->question.is_distinct ? NULL : ewah_plan_unsorted(&offer->question, &offer->rival);

	if (path != NULL)
		add_finished(offer, path, NIL);

	/* The subquery's own planning has told what there is to tell. */
	offer->decline.reason = EWAH_NO_REASON;
}

static void
note_rivals(Offer *offer)
{
	List *paths = offer->question.output->pathlist;
	ListCell *cell;

	offer->rival = *(Path *) linitial(paths);
	foreach(cell, paths)
	{
		if (IsA(lfirst(cell), GroupingSetsPath))
			offer->grouping_sets =
				lappend(offer->grouping_sets, memcpy(palloc(sizeof(GroupingSetsPath)), lfirst(cell),
													 sizeof(GroupingSetsPath)));
	}
	if (!offer->question.is_distinct)
		get_agg_clause_costs(offer->question.root, AGGSPLIT_SIMPLE, &offer->costs);
}

static void
make_offer(Offer *offer)
{
	const EwahQuestion *question = &offer->question;
	PlannerInfo *root = question->root;
	ListCell *cell;

	if (!enable_aggregate)
		return turned_off(offer, "ewah.enable_aggregate");
	if (question->is_distinct && (root->parse->hasDistinctOn || root->parse->hasTargetSRFs))
		return ewah_decline(&offer->decline, EWAH_UNUSUAL_QUERY, NULL, NULL);
	note_rivals(offer);
	if (question->input->subroot != NULL)
		return offer_unsorted(offer);
	if (question->input->reloptkind == RELOPT_BASEREL)
		return offer_star(offer, &(EwahStar){.fact = question->input, .parallel_safe = true});
	if (!ewah_enable_join)
		return turned_off(offer, "ewah.enable_join");

	List *needed = list_concat_copy(question->target->exprs, question->having);
	List *stars =
		ewah_find_stars(root, question->input, (List *) ewah_before_grouping(root, (Node *) needed),
						&offer->decline);

	ewah_decline(&offer->decline, EWAH_NO_STAR, NULL, NULL);
	foreach(cell, stars)
		offer_star(offer, lfirst(cell));
	offer_outer_join(offer);
}

/* A node that could have run may have given way to another use of the index. */
static bool
is_answered(const Offer *offer)
{
	EwahReason reason = offer->decline.reason;

	return offer->is_cheapest ||
		   ((reason == EWAH_DEARER || reason == EWAH_TURNED_OFF) &&
			ewah_scans_for_extremes(linitial(offer->question.output->pathlist)));
}

static void
offer_aggregation(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
				  void *extra)
{
	if (previous_upper_paths != NULL)
		previous_upper_paths(root, stage, input, output, extra);
	if (stage == UPPERREL_FINAL)
		ewah_give_notices(root);
	if ((stage != UPPERREL_GROUP_AGG && stage != UPPERREL_DISTINCT) ||
		(input->reloptkind != RELOPT_BASEREL && input->reloptkind != RELOPT_JOINREL) ||
		IS_DUMMY_REL(input))
		return;

	Offer offer = {.question = {root, input, output, .is_distinct = stage == UPPERREL_DISTINCT},
				   .decline = {.index = ewah_largest_index(
								   input->subroot != NULL ? input->subroot : root, NULL)}};
	EwahQuestion *question = &offer.question;

	if (offer.decline.index == NULL)
		return;
	question->target = question->is_distinct ? root->upper_targets[stage] : output->reltarget;
	question->groups =
		question->is_distinct ? root->parse->distinctClause : root->parse->groupClause;
	question->having =
		question->is_distinct ? NIL : (List *) ((GroupPathExtraData *) extra)->havingQual;
	make_offer(&offer);
	if (ewah_explain_declined && !is_answered(&offer))
		ewah_report_decline(root, &offer.decline, "this aggregation");
}

void
ewah_install_aggregation(void)
{
	DefineCustomBoolVariable("ewah.enable_count",
							 "Lets the planner answer counts from ewah indexes.", NULL,
							 &enable_count, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("ewah.enable_aggregate", "Lets the planner aggregate in ewah indexes.",
							 NULL, &enable_aggregate, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
							 NULL);
	DefineCustomBoolVariable("ewah.explain_declined",
							 "Says why a query is not answered from an ewah index.", NULL,
							 &ewah_explain_declined, false, PGC_USERSET, 0, NULL, NULL, NULL);
	RegisterCustomScanMethods(&ewah_count_methods);
	RegisterCustomScanMethods(&ewah_aggregate_methods);
	RegisterCustomScanMethods(&ewah_key_guard_methods);
	previous_upper_paths = create_upper_paths_hook;
	create_upper_paths_hook = offer_aggregation;
}
