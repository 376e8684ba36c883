/* The cost of searching an index, and the amcostestimate callback. */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "access/cost.h"
#include "access/planned_view.h"
#include "access/selectivity.h"
#include "search/cross_type.h"
#include "search/selection.h"
#include "storage/group.h"
#include "storage/pending.h"

/* Our own work is known in time, and this much of it counts as one cpu_operator_cost. */
#define NANOSECONDS_PER_OPERATOR 10.0

/* One small index serves all the table's filters, so its pages are likelier to be cached. */
#define UNCACHED_SHARE 0.25

#define PAGE_NANOSECONDS 150.0
#define PROBE_NANOSECONDS 50.0
#define TID_NANOSECONDS 8.0
#define PENDING_NANOSECONDS 30.0

/* A plain scan reads the pages that a bitmap scan does, but locks one for each row. */
#define DEARER 1.02

/* Comparing a value of a dictionary with an operand through the server's function. */
#define TEST_NANOSECONDS 30.0

/* A loss against a B-tree that matters; a row's time there; and a price above any of its rows'. */
#define LEAST_LOSS_NANOSECONDS 100000.0
#define BTREE_ROW_NANOSECONDS 1000.0
#define PAGES_PER_BTREE_ROW 4

/* A guess at a pending row's size, for each column. */
#define PENDING_BYTES_PER_COLUMN 8.0

/* The work that a demand makes. */
typedef struct Work
{
	const EwahDemand *demand;
	double segments;
	double nanoseconds;
	double pages;
	double shares[EWAH_MAX_COLUMNS]; /* of the rows that each column's conditions leave */
} Work;

void
ewah_demand_condition(EwahDemand *demand, int column, bool one_value, Selectivity selectivity)
{
	double share = one_value ? DBL_MIN : Max(selectivity, DBL_MIN);

	/* Several conditions on a column leave no more values than the narrowest. */
	demand->share[column] = demand->share[column] > 0 ? Min(demand->share[column], share) : share;
	demand->conditions++;
}

/*
 * `scale` is the size of the whole index over that of this segment.  A bitmap is
 * read in at most `places` places, which is the number of rows still in question.
 */
static void
add_column_work(Work *work, const EwahStoredColumn *column, double share, double scale,
				double places, bool is_listed)
{
	const EwahCoding *coding = &column->coding;
	double bitmaps = ewah_bitmaps_for(coding, share * coding->values);

	if (is_listed)
		bitmaps = Max(bitmaps, Min(share * coding->values * coding->k, coding->bitmaps));

	double column_pages = (double) column->header->stored_words * sizeof(uint32) / BLCKSZ;
	double bitmap_pages = column_pages / coding->bitmaps * scale;
	double bitmap_nanoseconds = ewah_bitmap_nanoseconds(column) * scale;

	work->nanoseconds += bitmaps * Min(bitmap_nanoseconds, places * PROBE_NANOSECONDS);
	work->nanoseconds += (log2(coding->values) + 2) * PROBE_NANOSECONDS * work->segments;
	work->pages += Min(bitmaps, coding->bitmaps) * Min(bitmap_pages, places);
	work->pages += Min(1, column_pages) * work->segments;
}

/* The rarest condition is taken to be read in full, and the others only where it leaves a row. */
static void
add_filter_work(Work *work, EwahSegment *largest, double rows)
{
	const EwahDemand *demand = work->demand;
	double scale = rows / largest->entry->rows;
	double least_share = 1;
	int rarest = -1;
	int columns = 0;

	for (int c = 0; c < (int) largest->header.ncolumns; c++)
	{
		double share = Max(demand->share[c], 1.0 / Max(1, largest->header.columns[c].ids));

		columns += demand->share[c] > 0;
		work->shares[c] = demand->share[c] > 0 ? share : 0;
		if (demand->share[c] > 0 && share <= least_share)
		{
			least_share = share;
			rarest = c;
		}
	}

	/* A count of one column's values needs no bitmap, unless its rows have to be checked. */
	if (demand->one_number && columns == 1 && ewah_knows_live_counts(largest, rarest))
		scale *= demand->mapped;
	for (int c = 0; c < (int) largest->header.ncolumns; c++)
	{
		if (demand->share[c] > 0)
			add_column_work(work, ewah_segment_column(largest, c), demand->share[c], scale,
							c == rarest ? rows : rows * least_share,
							(demand->listed_columns >> c & 1) != 0);
		if ((demand->tested_columns >> c & 1) != 0)
			work->nanoseconds += largest->header.columns[c].ids * TEST_NANOSECONDS * work->segments;
	}
}

static void
add_segment_work(Work *work, EwahSegment *largest, double rows)
{
	const EwahDemand *demand = work->demand;
	double scale = rows / largest->entry->rows;
	double tids = rows * demand->selectivity * demand->mapped;

	add_filter_work(work, largest, rows);
	if (demand->ngroups > 0)
		work->nanoseconds +=
			scale * ewah_group_nanoseconds(largest, largest->entry->rows * demand->selectivity,
										   demand->group_columns, demand->ngroups);
	work->nanoseconds += tids * TID_NANOSECONDS;
	work->pages += Min(tids, (double) largest->row_map.size / BLCKSZ * scale);
}

static void
measure_work(EwahView *view, const EwahSegmentTotals *segments, void *argument)
{
	Work *work = argument;
	double pending_pages = 0;

	*work = (Work){.demand = work->demand, .segments = segments->count};
	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_PENDING_RUN)
			pending_pages += ewah_run_pages(view, entry);
	}
	if (segments->largest != NULL)
		add_segment_work(work, segments->largest, segments->rows);

	double pending_rows = pending_pages * BLCKSZ / PENDING_BYTES_PER_COLUMN /
						  (IndexRelationGetNumberOfKeyAttributes(view->index) + 1);

	work->pages += pending_pages;
	work->nanoseconds += pending_rows * PENDING_NANOSECONDS;
}

/* The least share of a column that is asked for and leads a B-tree; or 0 if there is none. */
static double
least_in_btree(const IndexOptInfo *index, const double *shares)
{
	double least = 0;
	ListCell *cell;

	foreach(cell, index->rel->indexlist)
	{
		const IndexOptInfo *other = lfirst(cell);

		for (int c = 0; c < index->nkeycolumns && other->sortopfamily != NULL; c++)
		{
			if (shares[c] > 0 && other->indexkeys[0] == index->indexkeys[c])
				least = least > 0 ? Min(least, shares[c]) : shares[c];
		}
	}
	return least;
}

/*
 * The server prices each of a B-tree's rows as a read from the disk.  So a search that
 * takes far longer than fetching those rows from memory would still push the B-tree out.
 */
static Cost
penalty_beside_btree(const IndexOptInfo *index, const Work *work, double nanoseconds, Cost page)
{
	double share = least_in_btree(index, work->shares);
	double rival = work->demand->rival_share;

	share = share > 0 ? Max(share, work->demand->selectivity) : 0;
	if (rival > 0 && (share == 0 || rival < share))
		share = rival;

	double rows = share * index->tuples;

	return share > 0 && nanoseconds > LEAST_LOSS_NANOSECONDS + rows * BTREE_ROW_NANOSECONDS
			   ? rows * PAGES_PER_BTREE_ROW * page
			   : 0;
}

/*
 * Under LIMIT the server bets that a nested loop stops early, and compares the inner
 * paths by their whole cost alone.  Ours start slowly, so they stay out of the bet where
 * losing it is dear, or where they would push out a B-tree.
 */
static Cost
penalty_under_limit(PlannerInfo *root, const IndexOptInfo *index, const EwahDemand *demand,
					Cost search)
{
	const RelOptInfo *table = index->rel;
	Cost whole_table = table->pages * seq_page_cost + table->tuples * cpu_tuple_cost;

	if (demand->loops <= 1 || root->tuple_fraction <= 0)
		return 0;
	return search * demand->loops > whole_table || least_in_btree(index, demand->share) > 0
			   ? whole_table
			   : 0;
}

EwahEstimate
ewah_estimate(PlannerInfo *root, const IndexOptInfo *index, const EwahDemand *demand)
{
	Work work = {.demand = demand};
	double random_cost;
	double sequential_cost;

	ewah_measure_index(root, index, measure_work, &work);
	get_tablespace_page_costs(index->reltablespace, &random_cost, &sequential_cost);

	/* A segment is read forwards from its header, so only that page counts as random. */
	double pages = Max(1, work.pages + work.segments);
	double fetched = Min(pages, index->pages);
	Cost onward =
		sequential_cost * (index->pages <= (BlockNumber) effective_cache_size ? UNCACHED_SHARE : 1);
	Cost per_page = onward + (random_cost - onward) * work.segments / pages;

	if (demand->loops > 1)
		fetched = index_pages_fetched(fetched * demand->loops, index->pages, index->pages, root) /
				  demand->loops;

	Cost cpu = (work.nanoseconds + pages * PAGE_NANOSECONDS) / NANOSECONDS_PER_OPERATOR *
			   cpu_operator_cost;
	Cost cost = fetched * per_page + cpu +
				penalty_beside_btree(index, &work, work.nanoseconds + pages * PAGE_NANOSECONDS,
									 random_cost);

	return (EwahEstimate){cost + penalty_under_limit(root, index, demand, cost), pages,
						  Max(1, work.segments)};
}

Cost
ewah_heap_pages_cost(const RelOptInfo *table, double rows, double *pages)
{
	double all = Max(1, table->pages);
	double random_cost;
	double sequential_cost;

	get_tablespace_page_costs(table->reltablespace, &random_cost, &sequential_cost);
	*pages = Min(all, ceil(2 * all * rows / (2 * all + rows)));
	return *pages * (*pages < 2
						 ? random_cost
						 : random_cost - (random_cost - sequential_cost) * sqrt(*pages / all));
}

static bool
asks_for_one_value(const IndexOptInfo *index, int column, const Expr *clause)
{
	if (IsA(clause, NullTest))
		return true;
	return IsA(clause, OpExpr) &&
		   get_op_opfamily_strategy(((const OpExpr *) clause)->opno, index->opfamily[column]) ==
			   BTEqualStrategyNumber;
}

static bool
tests_dictionary(const IndexOptInfo *index, int column, const Expr *clause)
{
	Oid left;
	Oid right;

	if (!IsA(clause, OpExpr) && !IsA(clause, ScalarArrayOpExpr))
		return false;
	op_input_types(IsA(clause, OpExpr) ? ((const OpExpr *) clause)->opno
									   : ((const ScalarArrayOpExpr *) clause)->opno,
				   &left, &right);
	return left != right && ewah_agreement(index->opfamily[column], index->opcintype[column],
										   right) == EWAH_AGREEMENT_UNKNOWN;
}

static bool
leads_btree(IndexOptInfo *btree, const Expr *clause)
{
	bool is_list = IsA(clause, ScalarArrayOpExpr) && ((const ScalarArrayOpExpr *) clause)->useOr;

	if (btree->sortopfamily == NULL || btree->indpred != NIL || (!is_list && !IsA(clause, OpExpr)))
		return false;

	Oid opno =
		is_list ? ((const ScalarArrayOpExpr *) clause)->opno : ((const OpExpr *) clause)->opno;
	List *args =
		is_list ? ((const ScalarArrayOpExpr *) clause)->args : ((const OpExpr *) clause)->args;

	return match_index_to_operand(linitial(args), 0, btree) && IsA(llast(args), Const) &&
		   op_in_opfamily(opno, btree->opfamily[0]);
}

/* The server would AND our TIDs with a B-tree's few, to spare reads that it prices as a disk's. */
static double
rival_share(PlannerInfo *root, const RelOptInfo *table)
{
	double least = 0;
	ListCell *index;
	ListCell *condition;

	foreach(index, table->indexlist)
	{
		foreach(condition, table->baserestrictinfo)
		{
			if (!leads_btree(lfirst(index), lfirst_node(RestrictInfo, condition)->clause))
				continue;

			double share = clause_selectivity(root, lfirst(condition), 0, JOIN_INNER, NULL);

			least = least > 0 ? Min(least, share) : share;
		}
	}
	return least;
}

static EwahDemand
demand_of(PlannerInfo *root, const IndexPath *path, double loops)
{
	IndexOptInfo *index = path->indexinfo;
	List *quals =
		add_predicate_to_index_quals(index, get_quals_from_indexclauses(path->indexclauses));
	EwahDemand demand = {.mapped = 1, .loops = loops};
	ListCell *cell;
	ListCell *inner;

	demand.selectivity = ewah_selectivity(root, quals, index->rel->relid);
	demand.rival_share = rival_share(root, index->rel);
	foreach(cell, path->indexclauses)
	{
		const IndexClause *clause = lfirst(cell);

		foreach(inner, clause->indexquals)
		{
			RestrictInfo *qual = lfirst(inner);

			ewah_demand_condition(
				&demand, clause->indexcol,
				asks_for_one_value(index, clause->indexcol, qual->clause),
				clause_selectivity(root, (Node *) qual, (int) index->rel->relid, JOIN_INNER, NULL));
			demand.listed_columns |= (uint32) IsA(qual->clause, ScalarArrayOpExpr)
									 << clause->indexcol;
			if (tests_dictionary(index, clause->indexcol, qual->clause))
				demand.tested_columns |= 1U << clause->indexcol;
		}
	}
	return demand;
}

/*
 * The server prices a plain scan between random and clustered access, by the
 * correlation.  So choose the one that puts it just above the bitmap scan.
 */
static double
correlation_for(PlannerInfo *root, const IndexPath *path, const EwahDemand *demand)
{
	const RelOptInfo *table = path->indexinfo->rel;
	double rows = clamp_row_est(demand->selectivity * table->tuples);
	double pages;
	double random_cost;
	double sequential_cost;
	Cost wanted = ewah_heap_pages_cost(table, rows, &pages) * DEARER +
				  rows * cpu_operator_cost * (demand->conditions + 1);

	get_tablespace_page_costs(table->reltablespace, &random_cost, &sequential_cost);

	Cost scattered =
		index_pages_fetched(rows, table->pages, path->indexinfo->pages, root) * random_cost;
	Cost clustered =
		random_cost + Max(0, ceil(demand->selectivity * table->pages) - 1) * sequential_cost;

	if (wanted >= scattered || demand->loops > 1)
		return 0;
	return wanted <= clustered ? 1 : sqrt((scattered - wanted) / (scattered - clustered));
}

void
ewah_cost_estimate(PlannerInfo *root, IndexPath *path, double loops, Cost *startup, Cost *total,
				   Selectivity *selectivity, double *correlation, double *pages)
{
	EwahDemand demand = demand_of(root, path, loops);
	EwahEstimate estimate = ewah_estimate(root, path->indexinfo, &demand);
	Cost operands =
		index_other_operands_eval_cost(root, get_quals_from_indexclauses(path->indexclauses));

	*startup = operands + estimate.cost / estimate.segments;
	*total = operands + estimate.cost;
	*selectivity = demand.selectivity;
	*correlation = correlation_for(root, path, &demand);
	*pages = estimate.pages;

	/* An index-only scan checks every row in the heap, whose pages the server will discount. */
	if (path->path.pathtype == T_IndexOnlyScan)
	{
		const RelOptInfo *table = path->indexinfo->rel;
		double heap_pages;

		*total += ewah_heap_pages_cost(table, demand.selectivity * table->tuples, &heap_pages) *
					  table->allvisfrac * DEARER +
				  demand.selectivity * table->tuples * cpu_tuple_cost;
	}
}
