/* Dividing a table's conditions, finding its columns in an index, and what reading them costs. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"

#include "access/memo.h"
#include "access/planned_view.h"
#include "access/selectivity.h"
#include "compute/sift.h"
#include "planner/guarantees.h"
#include "planner/source.h"
#include "storage/group.h"

/* The server lets a leakproof condition pass a policy's if it costs less than this many operators.
 */
#define CHEAP_OPERATORS 10

/* Listing a position, and the work on one of its values once that is read. */
#define ROW_NANOSECONDS 0.5
#define VALUE_NANOSECONDS 1.0

/* Fetching a value from a dictionary for a table. */
#define ENTRY_NANOSECONDS 30.0

/* Handing a row to the server's evaluator. */
#define SERVER_NANOSECONDS 30.0

/* A condition that runs on vectors takes this share of the server's time. */
#define VECTOR_SHARE 0.2

typedef struct Ranked
{
	Node *clause;
	Index level;
	Cost cost;
	int place;
} Ranked;

static int
compare_ranked(const void *left, const void *right)
{
	const Ranked *a = left;
	const Ranked *b = right;

	if (a->level != b->level)
		return a->level < b->level ? -1 : 1;
	return a->cost != b->cost ? (a->cost < b->cost ? -1 : 1) : a->place - b->place;
}

List *
ewah_order_conditions(PlannerInfo *root, List *clauses)
{
	int n = list_length(clauses);

	if (n < 2)
		return clauses;

	Ranked *ranked = palloc(n * sizeof(Ranked));
	List *ordered = NIL;

	for (int i = 0; i < n; i++)
	{
		const RestrictInfo *info = list_nth(clauses, i);
		QualCost cost;

		cost_qual_eval_node(&cost, list_nth(clauses, i), root);
		ranked[i] = (Ranked){list_nth(clauses, i), 0, cost.per_tuple, i};
		if (IsA(info, RestrictInfo) &&
			!(info->leakproof && cost.per_tuple < CHEAP_OPERATORS * cpu_operator_cost))
			ranked[i].level = info->security_level;
	}
	qsort(ranked, n, sizeof(Ranked), compare_ranked);
	for (int i = 0; i < n; i++)
		ordered = lappend(ordered, ranked[i].clause);
	return ordered;
}

/* The column that holds exactly this expression, or -1.  One that names no column is not read. */
static int
stored_column(const IndexOptInfo *index, const Node *node)
{
	const Var *var = (const Var *) node;
	int expressions = 0;

	for (int c = 0; c < index->ncolumns; c++)
	{
		if (index->indexkeys[c] != 0)
		{
			if (IsA(node, Var) && (Index) var->varno == index->rel->relid &&
				var->varattno == index->indexkeys[c])
				return c;
		}
		else if (equal(node, list_nth(index->indexprs, expressions++)) &&
				 contain_var_clause((Node *) node))
			return c;
	}
	return -1;
}

static bool
lacks_a_column(Node *node, void *argument)
{
	EwahSourcePlan *source = argument;
	const IndexOptInfo *index = source->writer.index;

	if (node == NULL || list_member(source->inputs, node))
		return false;

	int column = stored_column(index, node);

	if (column >= 0)
	{
		source->inputs = lappend(source->inputs, node);
		source->columns = lappend_int(source->columns, column);
		return false;
	}
	if (!IsA(node, Var))
		return expression_tree_walker(node, lacks_a_column, argument);
	if ((Index) ((Var *) node)->varno != index->rel->relid)
		return false;
	source->missing = (Var *) node;
	return true;
}

bool
ewah_source_covers(EwahSourcePlan *source, Node *expression)
{
	int known = list_length(source->inputs);

	if (!lacks_a_column(expression, source))
		return true;
	source->inputs = list_truncate(source->inputs, known);
	source->columns = list_truncate(source->columns, known);
	return false;
}

/* Dictionaries hold the values of rows that a policy hides, so a leaky condition must wait. */
static bool
find_in_bitmaps(EwahSourcePlan *source, RestrictInfo *clause)
{
	EwahRecipeWriter *writer = &source->writer;

	if (!restriction_is_securely_promotable(clause, writer->index->rel))
		return false;

	List *recipe = ewah_write_recipe(writer, list_make1(clause->clause));
	List *implied = recipe == NIL ? ewah_implied_conditions(writer, clause->clause) : NIL;

	if (recipe != NIL)
		source->found = lappend(source->found, clause);
	if (implied != NIL)
		source->implied = list_concat(source->implied, implied);
	if (recipe != NIL || implied != NIL)
		source->recipe = list_concat(
			source->recipe,
			list_delete_first(recipe != NIL ? recipe : ewah_write_recipe(writer, implied)));
	return recipe != NIL;
}

/* Only a condition that cannot fail may be tested before one that the server would test first. */
static bool
may_test(EwahSourcePlan *source, RestrictInfo *clause)
{
	Node *condition = (Node *) clause->clause;

	if (source->rest != NIL &&
		(contain_leaked_vars(condition) ||
		 !restriction_is_securely_promotable(clause, source->writer.index->rel)))
		return false;
	return !ewah_is_volatile(source->writer.root, condition) &&
		   ewah_source_covers(source, condition);
}

static bool
is_implied(const IndexOptInfo *index, RestrictInfo *clause)
{
	return index->indpred != NIL && list_member_ptr(index->rel->baserestrictinfo, clause) &&
		   !list_member_ptr(index->indrestrictinfo, clause);
}

EwahSourcePlan *
ewah_plan_source(PlannerInfo *root, IndexOptInfo *index, List *clauses)
{
	EwahSourcePlan *source = palloc0(sizeof(EwahSourcePlan));
	List *others = NIL;
	ListCell *cell;

	source->writer = (EwahRecipeWriter){.root = root, .index = index};
	source->recipe = ewah_write_recipe(&source->writer, NIL);
	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);

		if (!clause->pseudoconstant && !is_implied(index, clause) &&
			!find_in_bitmaps(source, clause))
			others = lappend(others, clause);
	}
	others = ewah_order_conditions(root, others);
	foreach(cell, others)
	{
		if (may_test(source, lfirst(cell)))
			source->tested = lappend(source->tested, lfirst(cell));
		else
			source->rest = lappend(source->rest, lfirst(cell));
	}
	return source;
}

/* The work on the rows that the recipe finds, judged by the largest segment. */
typedef struct Reading
{
	const EwahSourcePlan *source;
	double share; /* of the index's rows */
	double nanoseconds;
	Cost tests;
} Reading;

/* The only input of a condition, or -1. */
static int
only_column(const EwahSourcePlan *source, RestrictInfo *condition)
{
	EwahSourcePlan own = {.writer = source->writer};

	ewah_source_covers(&own, (Node *) condition->clause);
	return list_length(own.columns) == 1 ? linitial_int(own.columns) : -1;
}

/*
 * A rough test of whether a part of a condition takes as long as evaluating it row by row.  A list
 * may run on vectors, but is most often of a key, whose values each come from the dictionary.
 */
static bool
leaves_vectors(Node *node, void *unused)
{
	if (node == NULL || !contain_var_clause(node))
		return false;
	if (IsA(node, ScalarArrayOpExpr) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
		IsA(node, CoerceViaIO) ||
		(IsA(node, FuncExpr) && ((FuncExpr *) node)->funcformat == COERCE_EXPLICIT_CALL) ||
		(IsA(node, Var) && ewah_type(exprType(node)).class == EWAH_OTHER))
		return true;
	return expression_tree_walker(node, leaves_vectors, unused);
}

/* Follows the conditions as the executor would sift or test them, and returns the rows left. */
static double
measure_tests(Reading *reading, EwahSegment *segment, double rows, bool *all_sifted)
{
	const EwahSourcePlan *source = reading->source;
	const IndexOptInfo *index = source->writer.index;
	ListCell *cell;

	*all_sifted = true;
	foreach(cell, source->tested)
	{
		int column = only_column(source, lfirst(cell));
		double ids = column >= 0 ? ewah_dictionary_ids(segment, column) : 0;
		double testing = rows * (ROW_NANOSECONDS + 2 * VALUE_NANOSECONDS) +
						 ewah_values_nanoseconds(
							 segment, column >= 0 ? column : linitial_int(source->columns), rows);
		QualCost cost;

		*all_sifted &= column >= 0 && column < index->nkeycolumns &&
					   ewah_sifting_nanoseconds(segment, column) < testing;
		reading->nanoseconds += *all_sifted ? ewah_sifting_nanoseconds(segment, column) : testing;
		cost_qual_eval_node(&cost, lfirst(cell), source->writer.root);
		if (ids > 0)
			reading->tests += cost.per_tuple * Min(rows, ids);
		else if (leaves_vectors((Node *) lfirst_node(RestrictInfo, cell)->clause, NULL))
			reading->tests += rows * (cost.per_tuple + ewah_cost_of_time(SERVER_NANOSECONDS));
		else
			reading->tests += rows * cost.per_tuple * VECTOR_SHARE;
		rows *= clause_selectivity(source->writer.root, lfirst(cell), (int) index->rel->relid,
								   JOIN_INNER, NULL);
	}
	return rows;
}

static void
measure_reading(EwahView *view, const EwahSegmentTotals *segments, void *argument)
{
	Reading *reading = argument;
	const EwahSourcePlan *source = reading->source;
	int columns[EWAH_MAX_COLUMNS];
	int ncolumns = 0;
	EwahSegment *largest = segments->largest;
	ListCell *cell;

	reading->nanoseconds = reading->tests = 0;
	if (largest == NULL)
		return;

	bool all_sifted;
	double rows =
		measure_tests(reading, largest, largest->entry->rows * reading->share, &all_sifted);
	double nanoseconds = rows * ROW_NANOSECONDS;

	foreach(cell, source->columns)
	{
		int column = lfirst_int(cell);

		nanoseconds += ewah_values_nanoseconds(largest, column, rows) + rows * VALUE_NANOSECONDS;
		reading->nanoseconds += Min(rows, ewah_dictionary_ids(largest, column)) * ENTRY_NANOSECONDS;
		if (column < source->writer.index->nkeycolumns && ncolumns < EWAH_MAX_COLUMNS)
			columns[ncolumns++] = column;
	}
	if (source->only_counts && all_sifted && ncolumns == list_length(source->columns))
		nanoseconds = Min(nanoseconds, ewah_group_nanoseconds(largest, rows, columns, ncolumns));
	reading->nanoseconds =
		(reading->nanoseconds + nanoseconds) * segments->rows / largest->entry->rows;
	reading->tests *= segments->rows / largest->entry->rows;
}

static Reading
estimate_reading(const EwahSourcePlan *source, double share)
{
	const IndexOptInfo *info = source->writer.index;
	PlannerInfo *root = source->writer.root;
	Reading reading = {source, share * (1 - source->dropped)};

	if (source->columns != NIL)
		ewah_measure_index(root, info, measure_reading, &reading);

	/* That no page has changed holds for any number of rows, and takes a system call to learn. */
	if (ewah_memo(root, info)->number != 0)
	{
		Relation heap = table_open(planner_rt_fetch(info->rel->relid, root)->relid, NoLock);
		Relation index = index_open(info->indexoid, NoLock);
		double checking = ewah_visibility_nanoseconds(heap, index, Max(1, share * info->tuples));

		ewah_memo(root, info)->number = checking;
		reading.nanoseconds += checking;
		index_close(index, NoLock);
		table_close(heap, NoLock);
	}
	return reading;
}

Cost
ewah_source_cost(EwahSourcePlan *source, double *rows)
{
	PlannerInfo *root = source->writer.root;
	IndexOptInfo *index = source->writer.index;
	EwahDemand *demand = &source->writer.demand;
	int relid = (int) index->rel->relid;
	QualCost operands;
	QualCost tests;

	demand->selectivity =
		ewah_selectivity(root, list_concat_copy(source->found, source->implied), relid);
	demand->one_number = source->only_counts && source->inputs == NIL;
	*rows = source->tested == NIL && source->implied == NIL
				? demand->selectivity
				: ewah_selectivity(root, list_concat_copy(source->found, source->tested), relid);
	*rows = clamp_row_est(*rows * index->tuples);

	Reading reading = estimate_reading(source, demand->selectivity);

	cost_qual_eval(&operands, source->writer.operands, root);
	cost_qual_eval(&tests, source->tested, root);
	return ewah_estimate(root, index, demand).cost + ewah_cost_of_time(reading.nanoseconds) +
		   operands.startup + operands.per_tuple + tests.startup + reading.tests;
}

List *
ewah_source_fields(const EwahSourcePlan *source)
{
	const IndexOptInfo *index = source->writer.index;
	Oid table = planner_rt_fetch(index->rel->relid, source->writer.root)->relid;

	return list_make3(list_make2_oid(table, index->indexoid), source->recipe, source->columns);
}

List *
ewah_source_expressions(const EwahSourcePlan *source)
{
	return list_make4(source->writer.operands, source->inputs,
					  list_concat(extract_actual_clauses(source->found, false), source->implied),
					  extract_actual_clauses(source->tested, false));
}
