/* The costs of EwahScan, on the scale of the server's bitmap and index scans. */
#include "postgres.h"

#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "compute/best.h"
#include "planner/scan_way.h"

/* A bitmap heap scan reads the same pages, but sorts them first and waits for memory at each. */
#define SHARE_OF_A_BITMAP_SCAN 0.9

/* Mapping a row's position, and keeping its TID or putting that in order. */
#define TID_NANOSECONDS 15.0

/* Turning a value of a covered row into a datum in the slot. */
#define OUTPUT_NANOSECONDS 15.0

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

/* After demand.selectivity is set.  The server judges a partial index by its predicate. */
static double
rows_found(const EwahSourcePlan *source)
{
	const EwahRecipeWriter *writer = &source->writer;
	const RelOptInfo *table = writer->index->rel;
	Selectivity selectivity = writer->demand.selectivity;

	if (writer->index->indpred != NIL)
		selectivity = clauselist_selectivity(
			writer->root,
			add_predicate_to_index_quals(writer->index,
										 list_concat_copy(source->found, source->implied)),
			(int) table->relid, JOIN_INNER, NULL);
	return clamp_row_est(selectivity * table->tuples);
}

/* The search for TIDs alone, which leaves visibility to the fetch. */
static double
cost_heap_order(EwahSourcePlan *source, EwahScanCosts *costs)
{
	EwahRecipeWriter *writer = &source->writer;
	IndexOptInfo *index = writer->index;
	QualCost operands;

	writer->demand.mapped = 1;
	writer->demand.selectivity =
		clauselist_selectivity(writer->root, list_concat_copy(source->found, source->implied),
							   (int) index->rel->relid, JOIN_INNER, NULL);
	cost_qual_eval(&operands, writer->operands, writer->root);

	EwahEstimate estimate = ewah_estimate(writer->root, index, &writer->demand);

	costs->startup = operands.startup + operands.per_tuple + estimate.cost / estimate.segments;
	costs->index = estimate.cost - estimate.cost / estimate.segments;
	return rows_found(source);
}

/* The first round reads only the part of the values that the ids or the bounds leave. */
static void
cost_rounds(const EwahScanWay *way, Cost pass, double rows, EwahScanCosts *costs)
{
	const EwahRecipeWriter *writer = &way->source->writer;
	EwahDemand demand = writer->demand;
	double read = way->follows_ids	? way->share
				  : way->has_bounds ? Min(1, way->share * EWAH_BLOCK_ROWS)
									: 1;
	Cost search = ewah_estimate(writer->root, writer->index, &demand).cost;
	Cost values = Max(0, pass - search);
	Cost comparison = 2 * cpu_operator_cost;
	double rows_in_memory = (double) work_mem * 1024 / 4 / sizeof(EwahBestRow);
	double rounds = Max(0, log2(rows / way->wanted) / 2) + rows / rows_in_memory;

	if (way->follows_ids && way->share < 1)
	{
		ewah_demand_condition(&demand, way->column, false, way->share);
		search = ewah_estimate(writer->root, writer->index, &demand).cost;
	}
	if (!way->follows_ids && !way->has_bounds)
		values += rows * cpu_operator_cost;
	costs->startup = search + values * read + comparison * way->wanted * log2(way->wanted + 1) * 2;
	costs->index = rounds * (search + values) + comparison * rows * log2(rows + 1);
}

static double
cost_batches(const EwahScanWay *way, EwahScanCosts *costs)
{
	EwahSourcePlan *source = way->source;
	EwahRecipeWriter *writer = &source->writer;
	double rows;

	writer->demand.mapped = way->pathkey == NULL;

	Cost pass = ewah_source_cost(source, &rows);

	rows = Min(rows, rows_found(source));
	if (way->pathkey != NULL)
		cost_rounds(way, pass, rows, costs);
	else
	{
		/* Values are read as they are needed, but a segment is searched all at once. */
		EwahDemand search = writer->demand;

		search.mapped = 0;
		costs->startup = Min(pass, ewah_estimate(writer->root, writer->index, &search).cost);
		costs->index = pass - costs->startup;
		costs->shares_index = true;
	}
	costs->rows =
		ewah_cost_of_time(rows * (way->is_covered ? OUTPUT_NANOSECONDS * list_length(way->outputs)
												  : TID_NANOSECONDS));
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

	double rows = way->is_covered || way->pathkey != NULL || source->tested != NIL
					  ? cost_batches(way, &costs)
					  : cost_heap_order(source, &costs);

	if (way->is_covered)
		costs.heap_pages = table->pages * rows / Max(1, table->tuples);
	else if (way->pathkey != NULL)
		costs.pages = scattered_pages_cost(writer, rows);
	else
		costs.pages = pages_in_order_cost(writer, rows, &costs.heap_pages);
	cost_qual_eval(&rest, source->rest, writer->root);
	costs.startup += rest.startup;
	costs.rows += rows * (cpu_tuple_cost + rest.per_tuple);
	return costs;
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
