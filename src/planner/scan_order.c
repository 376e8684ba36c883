/* Matching a query's order to a column of the index, and sizing the first round of best N. */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "compute/window.h"
#include "executor/scan.h"
#include "planner/scan_way.h"

/* For a limit that is not known yet: a page of results. */
#define UNKNOWN_LIMIT 64

/* A second round costs more than a first that is somewhat too large. */
#define MARGIN 2
#define SPARE_ROWS 4

static bool
descends(const PathKey *key)
{
#if PG_VERSION_NUM >= 180000
	return key->pk_cmptype == COMPARE_GT;
#else
	return key->pk_strategy == BTGreaterStrategyNumber;
#endif
}

static bool
is_order_of_key(const IndexOptInfo *index, int column, Oid less_than, Oid collation)
{
	return column < index->nkeycolumns && index->indexcollations[column] == collation &&
		   get_opfamily_member(index->opfamily[column], index->opcintype[column],
							   index->opcintype[column], BTLessStrategyNumber) == less_than;
}

/* To apply further sort keys, the server needs all that tie with the last row, and one more. */
static void
size_first_round(EwahScanWay *way, Expr *column)
{
	PlannerInfo *root = way->source->writer.root;
	const IndexOptInfo *index = way->source->writer.index;
	const RelOptInfo *table = index->rel;
	Selectivity surviving =
		clauselist_selectivity(root, way->source->rest, (int) table->relid, JOIN_INNER, NULL);
	double candidates = clamp_row_est(table->rows / Max(surviving, 1 / Max(1, table->tuples)));
	double limit = root->limit_tuples > 0 ? root->limit_tuples : UNKNOWN_LIMIT;

	way->wanted = limit * candidates / table->rows * (surviving < 1 ? MARGIN : 1) + 1;
	if (list_length(root->query_pathkeys) > 1)
		way->wanted += MARGIN * candidates /
					   estimate_num_groups(root, list_make1(column), candidates, NULL, NULL);
	way->wanted = Min(way->wanted, candidates);
	way->share = Min(1, (MARGIN * way->wanted + SPARE_ROWS) / candidates);
}

/* A worker reads the plan from text, where a number of only digits is an Integer node. */
static Node *
make_float(double value)
{
	return (Node *) makeFloat(psprintf("%e", value));
}

static bool
order_by_column(EwahScanWay *way, PathKey *key, Expr *column, Oid type)
{
	EwahSourcePlan *source = way->source;
	Oid less_than = get_opfamily_member(key->pk_opfamily, type, type, BTLessStrategyNumber);
	Oid collation = key->pk_eclass->ec_collation;
	int input = 0;

	if (!OidIsValid(less_than) || !ewah_source_covers(source, (Node *) column) ||
		!list_member(source->inputs, column))
		return false;
	while (!equal(list_nth(source->inputs, input), column))
		input++;
	way->pathkey = key;
	way->column = list_nth_int(source->columns, input);
	way->follows_ids = is_order_of_key(source->writer.index, way->column, less_than, collation);
	way->has_bounds = way->column >= source->writer.index->nkeycolumns &&
					  ewah_numbering_of(less_than) != EWAH_UNNUMBERED;
	size_first_round(way, column);
	way->order =
		list_concat(list_make5(list_make2_oid(less_than, collation), makeInteger(input),
							   makeInteger(descends(key)), makeInteger(key->pk_nulls_first),
							   makeInteger(way->follows_ids)),
					list_make2(make_float(way->wanted), make_float(way->share)));
	return true;
}

bool
ewah_order_scan(EwahScanWay *way)
{
	const IndexOptInfo *index = way->source->writer.index;
	PathKey *key = linitial(way->source->writer.root->query_pathkeys);
	ListCell *cell;

	foreach(cell, key->pk_eclass->ec_has_volatile ? NIL : index->indextlist)
	{
		Expr *column = lfirst_node(TargetEntry, cell)->expr;
		const EquivalenceMember *member =
			find_ec_member_matching_expr(key->pk_eclass, column, index->rel->relids);

		if (member != NULL && order_by_column(way, key, column, member->em_datatype))
			return true;
	}
	return false;
}
