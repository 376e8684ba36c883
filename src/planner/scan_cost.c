/* The costs of EwahScan, on the scale of the server's bitmap and index scans. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "access/selectivity.h"
#include "compute/best.h"
#include "planner/scan_way.h"

/* A bitmap heap scan reads the same pages, but sorts them first and waits for memory at each. */
#define SHARE_OF_A_BITMAP_SCAN 0.9

/* Keeping a row's TID and putting that in order. */
#define TID_NANOSECONDS 10.0

/* Making a datum that is not passed by value. */
#define DATUM_NANOSECONDS 15.0

/* Visiting a heap page that is in shared buffers. */
#define CACHED_PAGE_NANOSECONDS 700.0

/* How often a parameterized scan runs: the server's guess is the smallest relation's rows. */
static double
loops_of(PlannerInfo *root, const ParamPathInfo *parameters)
{
	double loops = 0;

	for (int i = -1;
		 parameters != NULL && (i = bms_next_member(parameters->ppi_req_outer, i)) >= 0;)
	{
		RelOptInfo *outer = i < root->simple_rel_array_size ? root->simple_rel_array[i] : NULL;

		if (outer != NULL && outer->rows > 0)
			loops = loops == 0 ? outer->rows : Min(loops, outer->rows);
	}
	return Max(loops, 1);
}

static Cost
scattered_pages_cost(const EwahRecipeWriter *writer, double rows)
{
	const RelOptInfo *table = writer->index->rel;
	double loops = writer->demand.loops;
	double random_cost;

	get_tablespace_page_costs(table->reltablespace, &random_cost, NULL);
	return index_pages_fetched(rows * loops, table->pages, writer->index->pages, writer->root) *
		   random_cost / loops;
}

static Cost
pages_in_order_cost(const EwahRecipeWriter *writer, double rows, double *pages)
{
	const RelOptInfo *table = writer->index->rel;
	Cost cost = ewah_heap_pages_cost(table, rows, pages);
	double sequential_cost;

	get_tablespace_page_costs(table->reltablespace, NULL, &sequential_cost);
	cost = Max(cost * SHARE_OF_A_BITMAP_SCAN, Min(cost, *pages * sequential_cost));
	if (writer->demand.loops > 1)
		cost = Min(cost, scattered_pages_cost(writer, rows) * SHARE_OF_A_BITMAP_SCAN);
	return cost;
}

/* The server judges a partial index by its predicate. */
static double
rows_found(const EwahSourcePlan *source)
{
	IndexOptInfo *index = source->writer.index;
	List *conditions =
		add_predicate_to_index_quals(index, list_concat_copy(source->found, source->implied));

	return clamp_row_est(ewah_selectivity(source->writer.root, conditions, index->rel->relid) *
						 index->rel->tuples);
}

/* The search for TIDs alone, which leaves visibility to the fetch. */
static double
cost_heap_order(EwahSourcePlan *source, EwahScanCosts *costs)
{
	EwahRecipeWriter *writer = &source->writer;
	IndexOptInfo *index = writer->index;
	double rows = rows_found(source);
	QualCost operands;

	writer->demand.mapped = 1;
	writer->demand.selectivity = Min(1, rows / Max(1, index->tuples));
	cost_qual_eval(&operands, writer->operands, writer->root);

	EwahEstimate estimate = ewah_estimate(writer->root, index, &writer->demand);

	costs->startup = operands.startup + operands.per_tuple + estimate.cost / estimate.segments;
	costs->index = estimate.cost - estimate.cost / estimate.segments;
	return rows;
}

/* Finding the visible rows, which is done for a whole segment before any of its values is read. */
static Cost
cost_of_positions(const EwahSourcePlan *source)
{
	EwahSourcePlan bare = *source;
	double rows;

	bare.inputs = bare.columns = bare.tested = NIL;
	bare.writer.demand.mapped = 0;
	return ewah_source_cost(&bare, &rows) * EWAH_SHARE_OF_A_SOURCE;
}

/* The ids narrow the search itself, and the bounds only the reading of values. */
static Cost
cost_of_first_round(const EwahScanWay *way, Cost positions, Cost values)
{
	const EwahRecipeWriter *writer = &way->source->writer;
	EwahDemand demand = writer->demand;

	if (!way->follows_ids || way->share >= 1)
		return positions + values * (way->has_bounds ? Min(1, way->share * EWAH_BLOCK_ROWS) : 1);
	ewah_demand_condition(&demand, way->column, false, way->share);
	return ewah_estimate(writer->root, writer->index, &demand).cost * EWAH_SHARE_OF_A_SOURCE +
		   (positions + values) * way->share;
}

static void
cost_rounds(const EwahScanWay *way, Cost positions, Cost values, double rows, EwahScanCosts *costs)
{
	Cost comparison = 2 * cpu_operator_cost;
	double rows_in_memory = (double) work_mem * 1024 / 4 / sizeof(EwahBestRow);
	double rounds = Max(0, log2(rows / way->wanted) / 2) + rows / rows_in_memory;

	if (!way->follows_ids && !way->has_bounds)
		values += rows * comparison;
	costs->startup = cost_of_first_round(way, positions, values) +
					 comparison * way->wanted * log2(way->wanted + 1) * 2;
	costs->index = rounds * (positions + values) + comparison * rows * log2(rows + 1);
}

static double
nanoseconds_per_row(const EwahScanWay *way)
{
	double nanoseconds = way->is_covered ? 0 : TID_NANOSECONDS;
	ListCell *cell;

	foreach(cell, way->outputs)
	{
		if (!get_typbyval(exprType(list_nth(way->source->inputs, lfirst_int(cell)))))
			nanoseconds += DATUM_NANOSECONDS;
	}
	return nanoseconds;
}

static double
cost_batches(const EwahScanWay *way, EwahScanCosts *costs)
{
	EwahSourcePlan *source = way->source;
	double rows;

	source->writer.demand.mapped = way->pathkey == NULL ? 1 - way->star.dropped : 0;
	source->dropped = way->star.dropped;

	Cost pass = ewah_source_cost(source, &rows) * EWAH_SHARE_OF_A_SOURCE;
	Cost positions = cost_of_positions(source);

	pass = Max(pass, positions);
	rows = source->tested == NIL ? rows_found(source) : Min(rows, rows_found(source));
	pass += rows * way->star.per_row;
	rows = clamp_row_est(rows * (1 - way->star.dropped));
	if (way->pathkey != NULL)
		cost_rounds(way, positions, pass - positions, rows, costs);
	else
	{
		/* A condition may be run on a whole dictionary before the first row is given. */
		costs->startup = positions + (source->tested != NIL ? (pass - positions) / 2 : 0);
		costs->index = pass - costs->startup;
		costs->shares_index = true;
	}
	costs->rows = ewah_cost_of_time(rows * nanoseconds_per_row(way)) * EWAH_SHARE_OF_A_SOURCE;
	return rows;
}

EwahScanCosts
ewah_scan_costs(const EwahScanWay *way)
{
	EwahSourcePlan *source = way->source;
	EwahRecipeWriter *writer = &source->writer;
	const RelOptInfo *table = writer->index->rel;
	EwahScanCosts costs = {0};
	QualCost rest;

	writer->demand.loops = loops_of(writer->root, way->parameters);

	double rows =
		way->is_covered || way->pathkey != NULL || source->tested != NIL || way->star.paths != NIL
			? cost_batches(way, &costs)
			: cost_heap_order(source, &costs);

	if (way->is_covered)
		costs.heap_pages = table->pages * rows / Max(1, table->tuples);
	else if (way->pathkey != NULL)
	{
		costs.pages = scattered_pages_cost(writer, rows);
		costs.heap_pages = rows;
	}
	else
		costs.pages = pages_in_order_cost(writer, rows, &costs.heap_pages);
	cost_qual_eval(&rest, source->rest, writer->root);
	costs.startup += rest.startup;
	costs.rows += rows * (cpu_tuple_cost + rest.per_tuple);
	return costs;
}

static Cost
cached_pages_cost(double pages)
{
	return ewah_cost_of_time(pages * CACHED_PAGE_NANOSECONDS) * EWAH_SHARE_OF_A_SOURCE;
}

List *
ewah_search_parts(const Path *search)
{
	if (IsA(search, BitmapOrPath))
		return ((const BitmapOrPath *) search)->bitmapquals;
	return IsA(search, BitmapAndPath) ? ((const BitmapAndPath *) search)->bitmapquals : NIL;
}

static bool
is_of_btrees(const Path *search)
{
	List *parts = ewah_search_parts(search);

	for (int i = 0; i < list_length(parts); i++)
	{
		if (!is_of_btrees(list_nth(parts, i)))
			return false;
	}
	return parts != NIL || (IsA(search, IndexPath) &&
							((const IndexPath *) search)->indexinfo->relam == BTREE_AM_OID);
}

Cost
ewah_rival_cost(const RelOptInfo *table)
{
	Cost least = INFINITY;
	ListCell *cell;

	foreach(cell, table->pathlist)
	{
		Path *path = lfirst(cell);

		if (IsA(path, ProjectionPath))
			path = ((ProjectionPath *) path)->subpath;

		Path *search = IsA(path, BitmapHeapPath) ? ((BitmapHeapPath *) path)->bitmapqual : path;
		Selectivity selectivity;
		Cost unused;

		if (path->param_info != NULL || !is_of_btrees(search) || path->total_cost >= disable_cost ||
			ewah_disabled_nodes(path) > 0)
			continue;
		cost_bitmap_tree_node(search, &unused, &selectivity);

		double rows = selectivity * table->tuples;

		least = Min(least, cached_pages_cost(Min(rows, table->pages)) + 2 * rows * cpu_tuple_cost);
	}
	return least;
}

Cost
ewah_expected_cost(const EwahScanWay *way, const EwahScanCosts *costs)
{
	const EwahRecipeWriter *writer = &way->source->writer;
	double fraction = writer->root->tuple_fraction;
	Cost pages = Min(costs->pages, cached_pages_cost(costs->heap_pages));

	if (fraction >= 1)
		fraction /= writer->index->rel->rows;
	if (fraction <= 0 || fraction > 1 ||
		(way->pathkey == NULL && writer->root->query_pathkeys != NIL))
		fraction = 1;
	return costs->startup + fraction * (costs->index + pages + costs->rows);
}

/* As the server reckons: the leader does less as it has more workers' rows to collect. */
static double
processes_of(const Path *path)
{
	int workers = path->parallel_workers;

	return workers == 0 ? 1
						: workers + (parallel_leader_participation ? Max(0, 1 - 0.3 * workers) : 0);
}

void
ewah_set_scan_costs(Path *path, const EwahScanCosts *costs)
{
	const QualCost *target = &path->pathtarget->cost;
	double processes = processes_of(path);
	double rows = path->param_info != NULL ? path->param_info->ppi_rows : path->parent->rows;

	path->rows = clamp_row_est(rows / processes);
	path->startup_cost = costs->startup + target->startup;
	path->total_cost = path->startup_cost + costs->index / (costs->shares_index ? processes : 1) +
					   costs->pages + costs->rows / processes + path->rows * target->per_tuple;
}
