/* Choosing an index for each table of an aggregation, pricing the node, and making its plan. */
#include "postgres.h"

#include "access/table.h"
#include <math.h>

#include "nodes/makefuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/selfuncs.h"

#include "access/handler.h"
#include "access/planned_view.h"
#include "executor/aggregate.h"
#include "planner/dimension_plans.h"
#include "planner/partial_path.h"
#include "planner/scan_way.h"
#include "planner/source.h"
#include "planner/star_rest.h"
#include "planner/table.h"

/* For each row, and each key or partial. */
#define COLUMN_NANOSECONDS 0.7

/* For each group, and for each of its columns. */
#define GROUP_NANOSECONDS 70.0
#define RESULT_NANOSECONDS 20.0

/* Expressions mostly run on vectors or through tables, in this share of the server's time. */
#define VECTOR_SHARE 0.1

/* The server takes a function to keep all its argument's values apart, which few group keys do. */
#define VALUES_PER_RESULT 8

/* A worker has to map and check the pages that it reads, so it adds only this much. */
#define WORKER_SHARE 0.3

/* Doing that for so many pages is as dear as starting the workers. */
#define PAGES_PER_SETUP 500

/* A distinct value of a group in memory, with what it shares of the value itself. */
#define BYTES_PER_PAIR 80

/* How much dearer than a B-tree's cached scan the node may seem; the heap may not be cached. */
#define ALLOWED_FACTOR 1.5
#define ALLOWED_NANOSECONDS 50000.0

/* What is computed from a table's rows, in that table's terms. */
typedef enum Needed
{
	NEEDED_KEYS,
	NEEDED_ARGUMENTS,
	NEEDED_JOINS,
	NEEDED_COLUMNS
} Needed;

typedef struct Planning
{
	const EwahQuestion *question;
	const EwahSplit *split;
	const EwahStar *star;
	EwahDecline *decline;
	double groups; /* of the whole query's partial rows */
	double pairs;  /* of a group and a distinct value */
	int distincts;

	List *paths;
	List *partial_paths;
	List *unindexed; /* the own paths of a star's partitions that no index serves */
	bool has_index;
} Planning;

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *scan = makeNode(CustomScan);
	List *expressions = copyObject(lsecond(path->custom_private));
	List *inputs = list_nth(list_nth(expressions, EWAH_AGGREGATE_SOURCE), EWAH_SOURCE_INPUTS);
	List *columns =
		list_concat_copy(inputs, list_nth(expressions, EWAH_AGGREGATE_DIMENSION_INPUTS));
	ListCell *cell;

	columns = list_concat(columns, path->path.pathtarget->exprs);

	/* The conditions that EXPLAIN shows name columns that are never read. */
	columns = list_concat_unique(
		columns,
		pull_var_clause(list_nth(list_nth(expressions, EWAH_AGGREGATE_SOURCE), EWAH_SOURCE_FOUND),
						PVC_RECURSE_PLACEHOLDERS));
	foreach(cell, columns)
		scan->custom_scan_tlist =
			lappend(scan->custom_scan_tlist,
					makeTargetEntry(copyObject(lfirst(cell)),
									(AttrNumber) (foreach_current_index(cell) + 1), NULL, false));
	scan->methods =
		boolVal(lthird(path->custom_private)) ? &ewah_count_methods : &ewah_aggregate_methods;
	scan->scan.scanrelid = rel->relid;
	scan->scan.plan.targetlist = targets;
	scan->custom_plans = ewah_dimension_plans(root, children);
	scan->custom_private = copyObject(linitial(path->custom_private));
	scan->custom_exprs = expressions;
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "EwahAggregate",
											   .PlanCustomPath = make_plan};

static List *
describe_partials(const EwahSplit *split)
{
	List *partials = NIL;
	ListCell *cell;

	foreach(cell, split->partials)
	{
		const EwahPartialPlan *partial = lfirst(cell);

		partials = lappend(partials, list_make4_int(partial->kind, (int) partial->combine,
													(int) partial->column->inputcollid,
													partial->checks_variance));
	}
	return partials;
}

static PathTarget *
target_with(const EwahSplit *split, List *columns)
{
	PathTarget *target = copy_pathtarget(split->rows);

	target->exprs = columns;
	target->cost = (QualCost){0};
	return target;
}

static bool
is_alone(const Planning *planning, const RelOptInfo *table)
{
	return planning->split->goes_by_bytes && table == planning->question->input;
}

static void
set_costs(const Planning *planning, EwahSourcePlan *source, List *needed, Path *path)
{
	const EwahSplit *split = planning->split;
	const EwahStar *star = planning->star;
	int width = list_length(split->rows->exprs);
	double rows;
	Cost cost = ewah_source_cost(source, &rows) * EWAH_SHARE_OF_A_SOURCE;
	double joined =
		clamp_row_est(rows * planning->question->input->rows / Max(star->fact->rows, 1));
	double groups = Min(joined, planning->groups);
	double pairs = Min(joined * planning->distincts, planning->pairs);
	QualCost expressions;

	cost_qual_eval(&expressions, list_make2(linitial(needed), lsecond(needed)),
				   planning->question->root);
	if (source->inputs != NIL)
		cost += rows * star->per_row + joined * (ewah_cost_of_time(width * COLUMN_NANOSECONDS) +
												 expressions.per_tuple * VECTOR_SHARE);
	cost += pairs * cpu_operator_cost;
	if (is_alone(planning, path->parent) && pairs * BYTES_PER_PAIR < (double) work_mem * 1024)
		pairs = 0;
	path->rows = split->repeats ? joined : groups + pairs;
	path->startup_cost = cost + expressions.startup +
						 groups *
							 ewah_cost_of_time(GROUP_NANOSECONDS + width * RESULT_NANOSECONDS) *
							 EWAH_SHARE_OF_A_SOURCE;
	path->total_cost =
		path->startup_cost + path->rows * cpu_tuple_cost * (split->repeats ? 0.5 : 1);
}

static CustomPath *
make_path(const Planning *planning, EwahSourcePlan *source, List *needed)
{
	const EwahSplit *split = planning->split;
	const EwahStar *star = planning->star;
	RelOptInfo *table = source->writer.index->rel;
	CustomPath *path = makeNode(CustomPath);

	path->methods = &path_methods;
	path->custom_paths = ewah_dimension_paths(star->paths);
	path->custom_private = list_make3(
		list_make5(ewah_source_fields(source), star->fields, describe_partials(split),
				   makeBoolean(split->repeats), makeBoolean(is_alone(planning, table))),
		list_make5(ewah_source_expressions(source), list_nth(needed, NEEDED_JOINS),
				   list_nth(needed, NEEDED_ARGUMENTS), list_nth(needed, NEEDED_KEYS), star->inputs),
		makeBoolean(split->only_counts));
	path->path.pathtype = T_CustomScan;
	path->path.parent = table;
	path->path.pathtarget = target_with(split, list_nth(needed, NEEDED_COLUMNS));
	path->path.parallel_safe = table->consider_parallel &&
							   planning->question->output->consider_parallel && star->parallel_safe;
	source->only_counts = star->paths == NIL;
	source->dropped = star->dropped;
	set_costs(planning, source, needed, &path->path);
	return path;
}

/* The server prices a B-tree's rows as if from a disk, and would let far slower work win. */
static bool
loses_to_btree(const Planning *planning, const Path *path)
{
	Cost aggregating =
		path->parent->rows * list_length(planning->split->rows->exprs) * 4 * cpu_operator_cost;

	return planning->star->paths == NIL &&
		   path->total_cost > ALLOWED_FACTOR * (ewah_rival_cost(path->parent) + aggregating) +
								  ewah_cost_of_time(ALLOWED_NANOSECONDS) * EWAH_SHARE_OF_A_SOURCE;
}

/* The planner lists only indexes that are valid, and old enough for the snapshot. */
static CustomPath *
cheapest_in_index(const Planning *planning, RelOptInfo *table, List *needed, IndexOptInfo **chosen)
{
	PlannerInfo *root = planning->question->root;
	Node *computed = (Node *) list_truncate(list_copy(needed), NEEDED_COLUMNS);
	CustomPath *best = NULL;
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!ewah_is_planned_index(index))
			continue;

		EwahSourcePlan *source = ewah_plan_source(root, index, table->baserestrictinfo);
		EwahDecline own = ewah_examine_source(source, computed);

		if (own.reason != EWAH_NO_REASON)
			ewah_decline(planning->decline, own.reason, index, own.column);
		else
		{
			CustomPath *path = make_path(planning, source, needed);

			if (loses_to_btree(planning, &path->path))
				ewah_decline(planning->decline, EWAH_DEARER, index, NULL);
			else if (best == NULL || path->path.total_cost < best->path.total_cost)
			{
				best = path;
				*chosen = index;
			}
		}
	}
	return best;
}

/* A worker remembers nothing of the changed pages, and has to map each that it visits. */
static Cost
cost_of_cold_workers(PlannerInfo *root, const RelOptInfo *table)
{
	Relation heap = table_open(planner_rt_fetch(table->relid, root)->relid, NoLock);
	double nanoseconds = ewah_visibility_nanoseconds(heap, NULL, table->rows);

	table_close(heap, NoLock);
	return ewah_cost_of_time(nanoseconds);
}

/* The largest piece sets the pace; and all may wait for a worker to map the largest segment. */
typedef struct Sharing
{
	int processes;
	double pieces;
	double last_pages;
} Sharing;

static void
measure_sharing(EwahView *view, const EwahSegmentTotals *segments, void *argument)
{
	Sharing *sharing = argument;

	sharing->pieces = 1 / ewah_largest_piece(view, sharing->processes);
	sharing->last_pages =
		segments->largest != NULL ? (double) segments->largest->entry->data.bytes / BLCKSZ : 0;
}

/* Returns NULL if no worker would be planned for the table. */
static Path *
shared_among_workers(PlannerInfo *root, const CustomPath *serial, const IndexOptInfo *index)
{
	RelOptInfo *table = serial->path.parent;
	int workers = compute_parallel_worker(table, table->pages, -1, max_parallel_workers_per_gather);

	if (!serial->path.parallel_safe || workers <= 0)
		return NULL;

	Path *path = memcpy(palloc(sizeof(CustomPath)), serial, sizeof(CustomPath));
	Sharing sharing = {workers + 1, IS_OTHER_REL(table) ? INFINITY : 1, 0};

	/* A partition's workers go on to others.  Less work than their start is not worth cutting. */
	if (!IS_OTHER_REL(table) && path->startup_cost > parallel_setup_cost)
		ewah_measure_index(root, index, measure_sharing, &sharing);

	double processes =
		1 + (Min(workers + parallel_leader_participation, sharing.pieces) - 1) * WORKER_SHARE;

	path->parallel_aware = true;
	path->parallel_workers = workers;

	Cost saved = path->startup_cost * (1 - 1 / processes) - cost_of_cold_workers(root, table) -
				 parallel_setup_cost * sharing.last_pages / PAGES_PER_SETUP;

	path->total_cost -= saved;
	path->startup_cost -= saved;
	return path;
}

/* The table's own plan, with each row as a group. */
static Path *
row_by_row(const Planning *planning, RelOptInfo *table, Path *scan)
{
	PlannerInfo *root = planning->question->root;
	List *columns = (List *) adjust_appendrel_attrs_multilevel(
		root, (Node *) ewah_single_row_columns(planning->split), ewah_append_member(table),
		ewah_append_member(planning->star->fact));

	return (Path *) create_projection_path(
		root, table, scan, set_pathtarget_cost_width(root, target_with(planning->split, columns)));
}

static bool
add_table(Planning *planning, RelOptInfo *table, List *needed, bool may_scan)
{
	IndexOptInfo *index = NULL;
	CustomPath *path = may_scan ? cheapest_in_index(planning, table, needed, &index) : NULL;

	if (!may_scan)
		ewah_decline_table(planning->decline,
						   table->rtekind == RTE_SUBQUERY ? EWAH_UNION_ALL : EWAH_OTHER_SCAN,
						   planning->question->root, table);
	if (path != NULL)
	{
		planning->has_index = true;
		planning->paths = lappend(planning->paths, path);
		planning->partial_paths = lappend(
			planning->partial_paths, shared_among_workers(planning->question->root, path, index));
		return true;
	}
	if (table == planning->star->fact || table->cheapest_total_path->param_info != NULL)
		return false;
	if (planning->star->paths != NIL)
	{
		planning->unindexed = lappend(planning->unindexed, table->cheapest_total_path);
		return true;
	}
	planning->paths =
		lappend(planning->paths, row_by_row(planning, table, table->cheapest_total_path));
	planning->partial_paths =
		lappend(planning->partial_paths,
				table->partial_pathlist != NIL
					? row_by_row(planning, table, linitial(table->partial_pathlist))
					: NULL);
	return true;
}

/* Adds a path for the relation, or for each of its children that was not pruned. */
static bool
add_tables(Planning *planning, RelOptInfo *rel, List *needed)
{
	PlannerInfo *root = planning->question->root;
	ListCell *cell;

	check_stack_depth();
	if (IS_DUMMY_REL(rel))
		return true;

	bool may_scan = ewah_may_scan(root, rel);

	if (!may_scan || !planner_rt_fetch(rel->relid, root)->inh)
		return add_table(planning, rel, needed, may_scan);
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == rel->relid &&
			!add_tables(planning, root->simple_rel_array[link->child_relid],
						(List *) adjust_appendrel_attrs(root, (Node *) needed, 1, &link)))
			return false;
	}
	return true;
}

/* The server joins those partitions, all at once, and each joined row is a group. */
static bool
add_unindexed(Planning *planning)
{
	if (planning->unindexed == NIL)
		return true;

	PlannerInfo *root = planning->question->root;
	PathTarget *target = target_with(planning->split, ewah_single_row_columns(planning->split));
	Path *path = ewah_join_rest(root, planning->star, planning->unindexed,
								set_pathtarget_cost_width(root, target));

	if (path == NULL)
		return false;
	path->parallel_safe &= planning->question->output->consider_parallel;
	planning->paths = lappend(planning->paths, path);
	planning->partial_paths = lappend(planning->partial_paths, NULL);
	return true;
}

/* Under the parent's own relation, the server prunes the Append's children at run time. */
static Path *
put_together(const Planning *planning, List *paths, bool are_partial)
{
	RelOptInfo *fact = planning->star->fact;
	Path *path = linitial(paths);
	int workers = 0;

	for (int i = 0; i < list_length(paths); i++)
		workers = Max(workers, ((Path *) list_nth(paths, i))->parallel_workers);
	if (path->parent != fact)
	{
		int disabled = ewah_disabled_nodes(path);

		path =
			(Path *) create_append_path(planning->question->root, fact, are_partial ? NIL : paths,
										are_partial ? paths : NIL, NIL, NULL, workers, false, -1);
		path->pathtarget = target_with(planning->split, planning->split->rows->exprs);
		path->pathkeys = NIL;
		ewah_set_disabled_nodes(path, Max(disabled, ewah_disabled_nodes(path)));
	}
	ewah_charge_dimensions(planning->star, path);
	return path;
}

static double
estimate_groups(PlannerInfo *root, List *keys, double rows)
{
	bool has_function = false;
	ListCell *cell;

	if (keys == NIL)
		return 1;
	foreach(cell, keys)
		has_function |= !IsA(lfirst(cell), Var) && !IsA(lfirst(cell), RelabelType);
	return clamp_row_est(estimate_num_groups(root, keys, rows, NULL, NULL) /
						 (has_function ? VALUES_PER_RESULT : 1));
}

/*
 * The server takes a table's columns to be correlated.  Below a join that is a bad bet, since
 * grouping that saves no rows only adds to the work.  Its keys shrink with the rows that match.
 */
static double
estimate_independent_groups(const EwahQuestion *question, List *keys, const EwahStar *star)
{
	double rows = question->input->rows;
	double combinations = rows / star->fact->rows;
	ListCell *cell;

	foreach(cell, keys)
		combinations = Min(combinations * estimate_groups(question->root, list_make1(lfirst(cell)),
														  star->fact->rows),
						   rows * rows);
	return clamp_row_est(combinations * -expm1(-rows / combinations));
}

EwahPartialPaths
ewah_partial_paths(const EwahQuestion *question, const EwahSplit *split, const EwahStar *star,
				   EwahDecline *decline)
{
	Planning planning = {question, split, star, decline,
						 split->is_joined
							 ? estimate_independent_groups(question, split->keys, star)
							 : estimate_groups(question->root, split->keys, question->input->rows)};
	List *needed = list_make4(split->keys, ewah_partial_arguments(split), star->expressions,
							  split->rows->exprs);
	EwahPartialPaths paths = {0};

	for (int p = 0; p < list_length(split->partials); p++)
	{
		const EwahPartialPlan *partial = list_nth(split->partials, p);

		if (partial->kind != EWAH_PARTIAL_DISTINCT_VALUE)
			continue;
		planning.pairs +=
			estimate_groups(question->root, lappend(list_copy(split->keys), partial->argument),
							question->input->rows);
		planning.distincts++;
	}
	if (!add_tables(&planning, star->fact, needed) || !planning.has_index ||
		!add_unindexed(&planning))
		return paths;
	paths.serial = put_together(&planning, planning.paths, false);
	if (paths.serial->parallel_safe && !list_member_ptr(planning.partial_paths, NULL))
	{
		Path *partial = put_together(&planning, planning.partial_paths, true);
		double rows = Max(paths.serial->rows, Min(planning.pairs, question->input->rows));

		if (partial->parallel_safe)
			paths.parallel = (Path *) create_gather_path(question->root, star->fact, partial,
														 partial->pathtarget, NULL, &rows);
	}
	return paths;
}
