/* From an order of joins to a star: keys, conditions, the dimensions' paths, and costs. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paramassign.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/tlist.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "access/handler.h"
#include "build/interner.h"
#include "compute/dimension_key.h"
#include "executor/joins.h"
#include "planner/guarantees.h"
#include "planner/instant.h"
#include "planner/source.h"
#include "planner/star.h"
#include "planner/star_order.h"
#include "planner/star_repeat.h"

/* A table with fewer rows than this share of another with an index is not tried as the facts. */
#define LEAST_SHARE_OF_LARGEST 0.125
#define MOST_STARS 3

/* For a row: testing its id, finding it in the bitmaps, a lookup by id, and one by value. */
#define SIEVE_NANOSECONDS 0.4
#define BITMAP_NANOSECONDS 10.0
#define LOOKUP_NANOSECONDS 0.7
#define PROBE_NANOSECONDS 4.0

#define BYTES_PER_ROW 48

bool ewah_enable_join = true;

void
ewah_define_join_setting(void)
{
	DefineCustomBoolVariable("ewah.enable_join", "Lets the planner take joins into ewah indexes.",
							 NULL, &ewah_enable_join, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL,
							 NULL);
}

/* A join, with its conditions divided. */
typedef struct Step
{
	RelOptInfo *dimension;
	JoinType type;
	RestrictInfo *equality; /* NULL if each row is paired with every row */
	Oid opno;
	Oid collation;
	Expr *key;
	Expr *own_key;
	double pairs; /* that one row makes */
	List *conditions;
	List *filters;
	List *columns; /* as the dimension's relation names them */
	List *inputs;  /* the same, as the node does */
} Step;

typedef struct Draft
{
	PlannerInfo *root;
	RelOptInfo *fact;
	List *steps;
	List *gates;
	bool has_failed;
} Draft;

static double
distinct_values(PlannerInfo *root, Expr *expression, double rows)
{
	return estimate_num_groups(root, list_make1(expression), rows, NULL, NULL);
}

/* Returns the step with this condition as its equality; or without any, if it cannot be. */
static Step
keyed_by(Step step, RestrictInfo *condition)
{
	int side = ewah_dimension_side(condition, step.dimension->relids);
	const OpExpr *call = (const OpExpr *) condition->clause;

	step.equality = NULL;
	if (side < 0 || contain_subplans((Node *) call))
		return step;
	call = ewah_between_instants(call);
	step.own_key = list_nth(call->args, side);
	step.key = list_nth(call->args, 1 - side);
	step.opno = side == 1 ? call->opno : get_commutator(call->opno);
	step.collation = call->inputcollid;
	if (OidIsValid(step.opno) &&
		ewah_equality(step.opno, exprType((Node *) step.key), step.collation).method !=
			EWAH_BY_NOTHING)
		step.equality = condition;
	return step;
}

Expr *
ewah_key_of_join(RelOptInfo *dimension, RestrictInfo *condition)
{
	Step step = keyed_by((Step){.dimension = dimension}, condition);

	return step.equality != NULL ? step.key : NULL;
}

/* Of several equalities, the one that leaves the fewest pairs to be tested against the others. */
static void
choose_key(PlannerInfo *root, Step *step, List *conditions)
{
	double rows = step->dimension->rows;
	ListCell *cell;

	foreach(cell, conditions)
	{
		Step other = keyed_by(*step, lfirst(cell));

		if (other.equality != NULL &&
			(step->equality == NULL || distinct_values(root, other.own_key, rows) >
										   distinct_values(root, step->own_key, rows)))
			*step = other;
	}
	if (step->equality == NULL)
	{
		step->key = step->own_key = (Expr *) makeBoolConst(true, false);
		step->opno = BooleanEqualOperator;
	}
}

static void
add_step(Draft *draft, const EwahStarJoin *join)
{
	Step *step = palloc0(sizeof(Step));
	List *conditions = ewah_order_conditions(draft->root, join->conditions);
	List *matching = NIL;
	ListCell *cell;

	step->dimension = join->dimension;
	step->type = join->type;
	foreach(cell, conditions)
	{
		RestrictInfo *condition = lfirst(cell);

		if (condition->pseudoconstant)
			draft->gates = lappend(draft->gates, condition->clause);
		else if (IS_OUTER_JOIN(join->type) && RINFO_IS_PUSHED_DOWN(condition, join->relids))
			step->filters = lappend(step->filters, condition->clause);
		else
			matching = lappend(matching, condition);
	}
	choose_key(draft->root, step, matching);
	step->pairs = step->dimension->rows;
	if (step->equality != NULL)
		step->pairs *=
			ewah_share_of_pairs(draft->root, step->dimension, list_make1(step->equality));

	List **others = join->type == JOIN_INNER ? &step->filters : &step->conditions;

	foreach(cell, matching)
	{
		if (lfirst(cell) != step->equality)
			*others = lappend(*others, lfirst_node(RestrictInfo, cell)->clause);
	}
	draft->steps = lappend(draft->steps, step);
}

/* From 16 on, a column is also marked with the outer joins that it has been through. */
static bool
is_same_column(const Node *a, const Node *b)
{
	if (IsA(a, Var) && IsA(b, Var))
		return ((Var *) a)->varno == ((Var *) b)->varno &&
			   ((Var *) a)->varattno == ((Var *) b)->varattno;
	return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
		   ((PlaceHolderVar *) a)->phid == ((PlaceHolderVar *) b)->phid;
}

static int
place_of_column(List *columns, const Node *column)
{
	for (int i = 0; i < list_length(columns); i++)
	{
		if (is_same_column(list_nth(columns, i), column))
			return i;
	}
	return -1;
}

/* The input for a dimension's column, which takes the name under which it is first met. */
static Node *
input_for(Step *step, Node *column)
{
	List *offered = step->dimension->reltarget->exprs;
	int known = place_of_column(step->inputs, column);
	int place = place_of_column(offered, column);

	if (known >= 0)
		return list_nth(step->inputs, known);
	if (place < 0 || get_typlen(exprType(column)) < -1)
		return NULL;
	step->columns = lappend(step->columns, list_nth(offered, place));
	step->inputs = lappend(step->inputs, column);
	return column;
}

static Node *
name_inputs(Node *node, void *argument)
{
	Draft *draft = argument;
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (!IsA(node, Var) && !IsA(node, PlaceHolderVar))
		return expression_tree_mutator(node, name_inputs, draft);
	if (IsA(node, Var) && (Index) ((Var *) node)->varno == draft->fact->relid)
		return node;
	foreach(cell, draft->steps)
	{
		Node *input = input_for(lfirst(cell), node);

		if (input != NULL)
			return copyObject(input);
	}

	/* A placeholder that is computed from the fact table alone is for the source to cover. */
	draft->has_failed |=
		!IsA(node, PlaceHolderVar) || place_of_column(draft->fact->reltarget->exprs, node) < 0;
	return node;
}

/* A path that starts no workers can run in each process of a parallel plan. */
static Path *
path_for(PlannerInfo *root, const Step *step)
{
	RelOptInfo *dimension = step->dimension;
	Path *path = get_cheapest_parallel_safe_total_inner(dimension->pathlist);
	PathTarget *target = create_empty_pathtarget();

	if (path == NULL || path->total_cost > 2 * dimension->cheapest_total_path->total_cost)
		path = dimension->cheapest_total_path;
	target->exprs = lcons(step->own_key, list_copy(step->columns));
	return (Path *) create_projection_path(root, dimension, path,
										   set_pathtarget_cost_width(root, target));
}

static Cost
cost_of(PlannerInfo *root, List *expressions, Cost *startup)
{
	QualCost cost;

	cost_qual_eval(&cost, expressions, root);
	*startup += cost.startup;
	return cost.per_tuple;
}

static bool
is_column(const Draft *draft, Expr *key)
{
	for (int i = 0; i < list_length(draft->fact->indexlist); i++)
	{
		if (ewah_column_of(list_nth(draft->fact->indexlist, i), key) >= 0)
			return true;
	}
	while (IsA(key, RelabelType))
		key = ((RelabelType *) key)->arg;
	return IsA(key, Var) && (Index) ((Var *) key)->varno == draft->fact->relid;
}

static bool
needs_match(const Step *step)
{
	return step->type == JOIN_INNER || step->type == JOIN_SEMI;
}

/* The joins that drop rows by a column do so first; only the most selective sees them all. */
static void
add_sifting_costs(const Draft *draft, EwahStar *star)
{
	double least = 1;

	for (int i = 0; i < list_length(draft->steps); i++)
	{
		const Step *step = list_nth(draft->steps, i);

		if (needs_match(step) && is_column(draft, step->key))
		{
			least = Min(least, step->pairs);
			star->dropped = 1 - (1 - star->dropped) * Min(1, step->pairs);
		}
	}
	if (least < 1)
		star->per_row = ewah_cost_of_time(Min(SIEVE_NANOSECONDS, least * BITMAP_NANOSECONDS) +
										  least * SIEVE_NANOSECONDS * list_length(draft->steps));
}

static int
width_of(PlannerInfo *root, Expr *expression)
{
	PathTarget target = {.type = T_PathTarget, .exprs = list_make1(expression)};

	return set_pathtarget_cost_width(root, &target)->width;
}

/* Each row has its key and an id for each column, whose distinct values are kept once. */
static double
count_pieces(PlannerInfo *root, const Step *step, const Path *path)
{
	int ncolumns = list_length(step->columns);
	double limit = work_mem * 1024.0;
	double bytes = path->rows * (BYTES_PER_ROW + 4.0 * (1 + ncolumns));
	ListCell *cell;

	if (bytes + path->rows * (path->pathtarget->width + ncolumns * EWAH_BYTES_PER_VALUE) <= limit)
		return 1;
	if (!get_typbyval(exprType((Node *) step->own_key)))
		bytes += path->rows * width_of(root, step->own_key);
	foreach(cell, step->columns)
		bytes += distinct_values(root, lfirst(cell), path->rows) *
				 (width_of(root, lfirst(cell)) + EWAH_BYTES_PER_VALUE);
	return Max(1, ceil(bytes / limit));
}

/* Returns the number of pieces. */
static double
add_loading_costs(PlannerInfo *root, const Step *step, const Path *path, double passes,
				  EwahStar *star)
{
	int width = 1 + list_length(step->columns);
	double pieces = count_pieces(root, step, path);
	double times = pieces > 1 ? passes + log2(path->rows) : 1;

	star->startup += path->total_cost + path->rows * width * times * cpu_operator_cost;
	return pieces;
}

/* Returns the rows that come out for those that go in. */
static double
add_batch_costs(const Draft *draft, const Step *step, double rows, EwahStar *star)
{
	PlannerInfo *root = draft->root;
	bool by_ids = is_column(draft, step->key);
	bool repeats = step->columns != NIL && (step->type == JOIN_INNER || step->type == JOIN_LEFT);
	double pairs = by_ids && needs_match(step) ? Max(1, step->pairs) : step->pairs;

	star->per_row += rows * (cost_of(root, list_make1(step->key), &star->startup) +
							 ewah_cost_of_time(by_ids ? LOOKUP_NANOSECONDS : PROBE_NANOSECONDS));
	if (step->conditions != NIL || (repeats && pairs > 1))
		star->per_row += rows * pairs *
						 (ewah_cost_of_time(LOOKUP_NANOSECONDS) +
						  cost_of(root, step->conditions, &star->startup));
	if (needs_match(step))
		rows *= Min(1, pairs);
	if (repeats)
		rows *= Max(1, pairs);
	star->per_row += rows * cost_of(root, step->filters, &star->startup);
	return step->type == JOIN_INNER && step->filters != NIL
			   ? rows * ewah_share_of_pairs(root, step->dimension, step->filters)
			   : rows;
}

static void
add_costs(const Draft *draft, EwahStar *star)
{
	double passes = 1;

	add_sifting_costs(draft, star);

	double rows = 1 - star->dropped;

	for (int i = 0; i < list_length(draft->steps); i++)
	{
		const Step *step = list_nth(draft->steps, i);

		passes *= add_loading_costs(draft->root, step, list_nth(star->paths, i), passes, star);
		rows = add_batch_costs(draft, step, rows, star);
	}
	star->per_row += (passes - 1) * ewah_cost_of_time(LOOKUP_NANOSECONDS);

	Cost gates = cost_of(draft->root, draft->gates, &star->startup);

	star->startup += gates;
}

void
ewah_charge_dimensions(const EwahStar *star, Path *path)
{
	int disabled = ewah_disabled_nodes(path);

	for (int i = 0; i < list_length(star->paths); i++)
		disabled += ewah_disabled_nodes((Path *) list_nth(star->paths, i));
	ewah_set_disabled_nodes(path, disabled);
	path->startup_cost += star->startup;
	path->total_cost += star->startup;
}

static List *
fields_of(const Draft *draft, const Step *step)
{
	const RangeTblEntry *entry = planner_rt_fetch(draft->fact->relid, draft->root);

	return list_make5_int(step->type, (int) step->opno, (int) step->collation,
						  entry->securityQuals != NIL || draft->root->qual_security_level > 0,
						  entry->inh ? assign_special_exec_param(draft->root) : -1);
}

/*
 * The fact table may be read more than once, and the conditions are tested in another order
 * than the server's.  Each of its partitions gets a copy of the dimensions' plans.
 */
static EwahReason
find_obstacle(const Draft *draft, List *expressions)
{
	ListCell *cell;

	if (draft->has_failed)
		return EWAH_VALUE_WITHIN_JOIN;
	if (ewah_is_volatile(draft->root, (Node *) expressions) ||
		ewah_is_volatile(draft->root, (Node *) ewah_all_clauses(draft->fact->baserestrictinfo)))
		return EWAH_VOLATILE;
	foreach(cell, draft->steps)
	{
		const Step *step = lfirst(cell);

		if (ewah_is_volatile(draft->root, (Node *) step->own_key))
			return EWAH_VOLATILE;
		if (planner_rt_fetch(draft->fact->relid, draft->root)->inh &&
			!ewah_is_repeatable(draft->root, step->dimension))
			return EWAH_UNREPEATABLE;
	}
	return EWAH_NO_REASON;
}

static EwahStar *
finish_star(Draft *draft, List *needed, EwahDecline *decline)
{
	EwahStar *star = palloc0(sizeof(EwahStar));
	List *keys = NIL;
	List *conditions = NIL;
	List *filters = NIL;
	ListCell *cell;

	foreach(cell, draft->steps)
	{
		keys = lappend(keys, ((Step *) lfirst(cell))->key);
		conditions = lappend(conditions, ((Step *) lfirst(cell))->conditions);
		filters = lappend(filters, ((Step *) lfirst(cell))->filters);
	}
	name_inputs((Node *) needed, draft);
	star->fact = draft->fact;
	star->expressions =
		(List *) name_inputs((Node *) list_make4(keys, conditions, filters, draft->gates), draft);

	EwahReason obstacle = find_obstacle(draft, star->expressions);

	if (obstacle != EWAH_NO_REASON)
	{
		ewah_decline_table(decline, obstacle, draft->root, draft->fact);
		return NULL;
	}
	star->parallel_safe = is_parallel_safe(draft->root, (Node *) star->expressions);
	foreach(cell, draft->steps)
	{
		const Step *step = lfirst(cell);
		Path *path = path_for(draft->root, step);

		star->paths = lappend(star->paths, path);
		star->inputs = list_concat(star->inputs, step->inputs);
		star->fields = lappend(star->fields, fields_of(draft, step));
		star->parallel_safe &= path->parallel_safe;
	}
	add_costs(draft, star);
	return star;
}

EwahStar *
ewah_make_star(PlannerInfo *root, RelOptInfo *fact, List *joins, List *needed, EwahDecline *decline)
{
	Draft draft = {.root = root, .fact = fact};
	ListCell *cell;

	foreach(cell, joins)
		add_step(&draft, lfirst(cell));

	EwahStar *star = joins != NIL ? finish_star(&draft, needed, decline) : NULL;

	if (star != NULL)
		star->joins = joins;
	return star;
}

double
ewah_indexed_rows(PlannerInfo *root, RelOptInfo *table)
{
	double rows = -1;
	ListCell *cell;

	check_stack_depth();
	if (table == NULL)
		return rows;
	if (!planner_rt_fetch(table->relid, root)->inh)
	{
		foreach(cell, table->indexlist)
		{
			if (ewah_is_planned_index(lfirst(cell)))
				return table->tuples;
		}
		return rows;
	}
	foreach(cell, root->append_rel_list)
	{
		const AppendRelInfo *link = lfirst(cell);
		double more = link->parent_relid == table->relid
						  ? ewah_indexed_rows(root, root->simple_rel_array[link->child_relid])
						  : -1;

		if (more >= 0)
			rows = Max(rows, 0) + more;
	}
	return rows;
}

List *
ewah_find_stars(PlannerInfo *root, RelOptInfo *join, List *needed, EwahDecline *decline)
{
	if (!ewah_enable_join || join->reloptkind != RELOPT_JOINREL || IS_DUMMY_REL(join))
		return NIL;

	double *rows = palloc(root->simple_rel_array_size * sizeof(double));
	double least = 0;
	List *stars = NIL;

	for (int i = 0; i < root->simple_rel_array_size; i++)
		rows[i] = bms_is_member(i, root->all_baserels)
					  ? ewah_indexed_rows(root, find_base_rel(root, i))
					  : -1;
	for (int tries = 0; tries < MOST_STARS; tries++)
	{
		int largest = 0;

		for (int i = 1; i < root->simple_rel_array_size; i++)
			largest = rows[i] > rows[largest] ? i : largest;
		if (rows[largest] < least)
			break;

		RelOptInfo *fact = find_base_rel(root, largest);
		EwahStar *star =
			ewah_make_star(root, fact, ewah_order_star(root, fact, join), needed, decline);

		if (star != NULL)
		{
			stars = lappend(stars, star);
			least = Max(least, rows[largest] * LEAST_SHARE_OF_LARGEST);
		}
		rows[largest] = -1;
	}
	return stars;
}
