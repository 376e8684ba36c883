/* Offering the ways in which EwahScan can read a table, and making the plan of one. */
#include "postgres.h"

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "access/handler.h"
#include "executor/scan.h"
#include "planner/dimension_plans.h"
#include "planner/hooks.h"
#include "planner/scan_decline.h"
#include "planner/scan_path.h"
#include "planner/scan_way.h"
#include "planner/table.h"

/* How much dearer a way may seem, and still be taken for doing more in the index. */
#define ALLOWED_FACTOR 1.5
#define ALLOWED_OPERATORS 8000

/* Conditions of more operators, such as a subquery for each row, take longer than a fetch. */
#define DEAR_OPERATORS 100

/* More rows than this lie close in the row map, and fresh memory for them costs more than it. */
#define MOST_SPOOLED_ROWS 100000
#define BYTES_PER_DATUM 24

static bool enable_scan = true;

void
ewah_define_scan_setting(void)
{
	DefineCustomBoolVariable("ewah.enable_scan",
							 "Lets the planner use EwahScan in place of the server's index scan.",
							 NULL, &enable_scan, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
}

static void
leave_to_the_server(EwahSourcePlan *source)
{
	source->rest =
		ewah_order_conditions(source->writer.root, list_concat_copy(source->tested, source->rest));
	source->tested = NIL;
}

/* A system column, which any statement that locks or changes rows needs, is in no index. */
static bool
cover(EwahScanWay *way)
{
	EwahSourcePlan *source = way->source;
	const RelOptInfo *table = source->writer.index->rel;
	List *needed =
		list_concat_copy(table->reltarget->exprs, extract_actual_clauses(source->rest, false));
	List *columns = pull_var_clause((Node *) needed, PVC_RECURSE_PLACEHOLDERS);

	way->outputs = NIL;
	way->is_covered = enable_indexonlyscan && ewah_source_covers(source, (Node *) columns);
	for (int i = 0; i < list_length(source->inputs) && way->is_covered; i++)
	{
		if (list_member(columns, list_nth(source->inputs, i)))
			way->outputs = lappend_int(way->outputs, i);
	}
	return way->is_covered;
}

/* WHERE CURRENT OF looks for the scan only through nodes that pass its row straight on. */
static bool
may_be_current(PlannerInfo *root)
{
	for (; root != NULL; root = root->parent_root)
	{
		const Query *query = root->parse;

		if (query->hasAggs || query->hasWindowFuncs ||
			bms_membership(root->all_baserels) == BMS_MULTIPLE)
			return false;
	}
	return true;
}

static int
flags_of(PlannerInfo *root, const EwahScanWay *way, const Path *path)
{
	bool may_stop = root->tuple_fraction > 0 || way->parameters != NULL;
	double bytes =
		path->rows * (path->pathtarget->width + BYTES_PER_DATUM * list_length(way->outputs));
	bool is_small = !may_stop && path->rows <= MOST_SPOOLED_ROWS && bytes <= work_mem * 1024.0 / 4;

	return (way->is_covered ? EWAH_SCAN_COVERED : 0) | (may_stop ? EWAH_SCAN_MAY_STOP_EARLY : 0) |
		   (may_be_current(root) ? EWAH_SCAN_MAY_BE_CURRENT : 0) |
		   (is_small ? EWAH_SCAN_IS_SMALL : 0);
}

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *table, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	EwahScanWay way = *(EwahScanWay *) linitial(path->custom_private);
	CustomScan *scan = makeNode(CustomScan);

	/* A join of partitions has since put a partition's columns in the place of its parent's. */
	if (way.parameters != path->path.param_info)
	{
		bool tests = way.source->tested != NIL;

		way.source = ewah_plan_source(root, way.source->writer.index, clauses);
		if (!tests)
			leave_to_the_server(way.source);
		if (way.is_covered)
			cover(&way);
	}

	int flags = flags_of(root, &way, &path->path);

	scan->methods = &ewah_scan_plan_methods;
	scan->flags = path->flags;
	scan->scan.scanrelid = table->relid;
	scan->scan.plan.targetlist = targets;
	scan->scan.plan.qual = extract_actual_clauses(way.source->rest, false);
	scan->custom_plans = ewah_dimension_plans(root, children);
	scan->custom_exprs = lappend(ewah_source_expressions(way.source), way.star.expressions);
	scan->custom_private = list_make5(ewah_source_fields(way.source), makeInteger(flags),
									  way.outputs, way.order, way.star.fields);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "EwahScan",
											   .PlanCustomPath = make_plan};

/* The server copies paths only flat, so the private list need not hold nodes. */
static Path *
make_path(const EwahScanWay *way, const EwahScanCosts *costs, int workers)
{
	RelOptInfo *table = way->source->writer.index->rel;
	CustomPath *path = makeNode(CustomPath);

	path->methods = &path_methods;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_private = list_make1(memcpy(palloc(sizeof(*way)), way, sizeof(*way)));
	path->custom_paths = ewah_dimension_paths(way->star.paths);
	path->path.pathtype = T_CustomScan;
	path->path.parent = table;
	path->path.pathtarget = table->reltarget;
	path->path.param_info = way->parameters;
	path->path.pathkeys = way->pathkey != NULL ? list_make1(way->pathkey) : NIL;

	/* Each worker would read the dimensions, and all of the table's rows, again. */
	path->path.parallel_safe = table->consider_parallel && way->star.paths == NIL;
	path->path.parallel_aware = workers > 0;
	path->path.parallel_workers = workers;
	ewah_set_scan_costs(&path->path, costs);
	return &path->path;
}

static void
add_paths(const EwahScanWay *way, const EwahScanCosts *costs)
{
	RelOptInfo *table = way->source->writer.index->rel;
	int workers =
		table->consider_parallel && way->parameters == NULL && way->pathkey == NULL
			? compute_parallel_worker(table, costs->heap_pages, -1, max_parallel_workers_per_gather)
			: 0;

	add_path(table, make_path(way, costs, 0));
	if (workers > 0)
		add_partial_path(table, make_path(way, costs, workers));
}

/* The copy may gain inputs without the original. */
static EwahScanWay
copy_way(const EwahScanWay *way)
{
	EwahScanWay copy = *way;

	copy.source = memcpy(palloc(sizeof(EwahSourcePlan)), way->source, sizeof(EwahSourcePlan));
	copy.source->inputs = list_copy(way->source->inputs);
	copy.source->columns = list_copy(way->source->columns);
	return copy;
}

static EwahScanWay
without_tests(const EwahScanWay *way)
{
	EwahScanWay copy = copy_way(way);

	copy.source->inputs = copy.source->columns = NIL;
	leave_to_the_server(copy.source);
	return copy;
}

static bool
narrows(const EwahSourcePlan *source)
{
	return source->found != NIL || source->implied != NIL || source->writer.index->indpred != NIL;
}

/* Those that leave least to the heap come first: covered, tested in the index, and neither. */
static int
list_variants(const EwahScanWay *way, EwahScanWay *variants)
{
	const EwahSourcePlan *source = way->source;
	int n = 0;

	variants[n] = copy_way(way);
	n += cover(&variants[n]);
	if (narrows(source) || source->tested != NIL || way->pathkey != NULL)
		variants[n++] = *way;
	if (narrows(source) && source->tested != NIL && way->pathkey == NULL)
		variants[n++] = without_tests(way);
	return n;
}

/* A page may not be cached, and the guess at what an expression lets pass is blind. */
static bool
is_near(const EwahScanWay *way, Cost cost, Cost other)
{
	return cost <= ALLOWED_FACTOR * other +
					   ALLOWED_OPERATORS * cpu_operator_cost / way->source->writer.demand.loops;
}

/* An Append takes each child's cheapest path in all, even where LIMIT needs the quickest start. */
static bool
delays_limit(const EwahScanWay *way, const EwahScanCosts *costs)
{
	const PlannerInfo *root = way->source->writer.root;
	const RelOptInfo *table = way->source->writer.index->rel;
	Cost whole_table = table->pages * seq_page_cost + table->tuples * cpu_tuple_cost;

	return IS_OTHER_REL(table) && enable_seqscan && way->parameters == NULL &&
		   way->pathkey == NULL && root->limit_tuples > 0 && root->query_pathkeys == NIL &&
		   bms_membership(root->all_baserels) == BMS_SINGLETON &&
		   costs->startup > whole_table * root->limit_tuples / table->rows;
}

/* A near tie goes to the variant that leaves least to the heap. */
static void
offer(const EwahScanWay *way)
{
	EwahScanWay variants[3];
	EwahScanCosts costs[lengthof(variants)];
	Cost expected[lengthof(variants)] = {0};
	int n = list_variants(way, variants);
	int cheapest = 0;
	int chosen = 0;

	if (n == 0)
		return;
	for (int i = 0; i < n; i++)
	{
		costs[i] = ewah_scan_costs(&variants[i]);
		expected[i] = ewah_expected_cost(&variants[i], &costs[i]);
		cheapest = expected[i] < expected[cheapest] ? i : cheapest;
	}
	if (way->parameters == NULL && way->pathkey == NULL &&
		!is_near(&variants[0], expected[cheapest], ewah_rival_cost(way->source->writer.index->rel)))
		return;
	if (delays_limit(way, &costs[cheapest]))
		return;
	while (chosen < cheapest && !is_near(&variants[0], expected[chosen], expected[cheapest]))
		chosen++;
	add_paths(&variants[chosen], &costs[cheapest]);
}

static bool
finds_any(const EwahSourcePlan *source, List *clauses)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		if (list_member_ptr(source->found, lfirst(cell)))
			return true;
	}
	return false;
}

static void
offer_parameterized(PlannerInfo *root, IndexOptInfo *index, List *parameter_sets,
					const ParamPathInfo *least)
{
	ListCell *cell;

	foreach(cell, parameter_sets)
	{
		ParamPathInfo *parameters = lfirst(cell);

		if (parameters == least)
			continue;

		EwahScanWay way = {ewah_plan_source(root, index,
											list_concat_copy(index->rel->baserestrictinfo,
															 parameters->ppi_clauses)),
						   parameters};

		if (finds_any(way.source, parameters->ppi_clauses))
			offer(&way);
	}
}

/* Reading in order bets on stopping early.  A join to some few rows, or none, loses that bet. */
static bool
is_filtered_by_join(const PlannerInfo *root, const RelOptInfo *table)
{
	Relids own = table->top_parent_relids != NULL ? table->top_parent_relids : table->relids;

	for (int i = -1; (i = bms_next_member(root->all_baserels, i)) >= 0;)
	{
		if (!bms_is_member(i, own) && root->simple_rel_array[i]->baserestrictinfo != NIL)
			return true;
	}
	return false;
}

static void
offer_ordered(const EwahScanWay *unordered)
{
	EwahScanWay way = copy_way(unordered);
	QualCost tests;

	if (!ewah_order_scan(&way))
		return;
	offer(&way);

	/* A round tests far more rows than it gives, and the server only those that it takes. */
	cost_qual_eval(&tests, way.source->tested, way.source->writer.root);
	if (tests.per_tuple > DEAR_OPERATORS * cpu_operator_cost)
	{
		way = without_tests(unordered);
		if (ewah_order_scan(&way))
			offer(&way);
	}
}

static void
offer_index(PlannerInfo *root, IndexOptInfo *index, List *parameter_sets)
{
	RelOptInfo *table = index->rel;
	ParamPathInfo *least = get_baserel_parampathinfo(root, table, table->lateral_relids);
	List *clauses =
		list_concat_copy(table->baserestrictinfo, least != NULL ? least->ppi_clauses : NIL);
	EwahScanWay way = {ewah_plan_source(root, index, clauses), least};

	offer(&way);
	offer_parameterized(root, index, parameter_sets, least);
	if (least == NULL && root->query_pathkeys != NIL && root->tuple_fraction > 0 &&
		!is_filtered_by_join(root, table))
		offer_ordered(&way);
}

/*
 * An extension may search the plan for the scans of a table that is to change, and know only
 * the server's.  That is how TimescaleDB finds which compressed rows to put back in the heap.
 */
static bool
needs_server_scan(const PlannerInfo *root, const RelOptInfo *table)
{
	Relids own = table->top_parent_relids != NULL ? table->top_parent_relids : table->relids;

	return bms_is_member(root->parse->resultRelation, own) && ewah_shares_scan_planning();
}

/* The planner lists only indexes that are valid, and old enough for the snapshot. */
static bool
may_use(PlannerInfo *root, const IndexOptInfo *index)
{
	return enable_indexscan && enable_scan && ewah_is_planned_index(index) &&
		   (index->indpred == NIL || index->predOK) && !IS_DUMMY_REL(index->rel) &&
		   !needs_server_scan(root, index->rel) && ewah_may_scan(root, index->rel);
}

void
ewah_add_scan_paths(PlannerInfo *root, RelOptInfo *table, List *parameter_sets)
{
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		if (may_use(root, lfirst(cell)))
			offer_index(root, lfirst(cell), parameter_sets);
	}
	ewah_explain_scan_paths(root, table,
							!enable_indexscan ? "enable_indexscan"
							: !enable_scan	  ? "ewah.enable_scan"
											  : NULL);
}

Path *
ewah_narrowed_scan_path(PlannerInfo *root, RelOptInfo *table, const EwahStar *star)
{
	Path *best = NULL;
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		if (!may_use(root, lfirst(cell)))
			continue;

		EwahScanWay way = {ewah_plan_source(root, lfirst(cell), table->baserestrictinfo),
						   .star = *star};

		if (!ewah_source_covers(way.source, (Node *) star->expressions))
			continue;
		cover(&way);

		EwahScanCosts costs = ewah_scan_costs(&way);
		Path *path = make_path(&way, &costs, 0);

		path->rows = clamp_row_est(path->rows * (1 - star->dropped));
		if (best == NULL || path->total_cost < best->total_cost)
			best = path;
	}
	return best;
}
