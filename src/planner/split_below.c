/* Rewriting each key and partial aggregate over those of the fact table alone. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/placeholder.h"
#include "optimizer/tlist.h"
#include "utils/fmgroids.h"

#include "compat.h"
#include "planner/split_below.h"
#include "planner/terms.h"

typedef struct Mover
{
	PlannerInfo *root;
	const RelOptInfo *fact;
	EwahSplit *split;
	Expr *count; /* of a group's rows */
	List *placeholders;
} Mover;

static bool
is_of_fact(const Mover *mover, const Node *node)
{
	return IsA(node, Var) && (Index) ((const Var *) node)->varno == mover->fact->relid;
}

static bool
names_another_table(Node *node, void *mover)
{
	if (node == NULL || is_of_fact(mover, node))
		return false;
	return IsA(node, Var) || IsA(node, PlaceHolderVar) ||
		   expression_tree_walker(node, names_another_table, mover);
}

static Expr *
before_join(const Mover *mover, Expr *expression)
{
	return (Expr *) ewah_before_outer_joins(mover->root, (Node *) expression);
}

/* Only columns and placeholders pass from the nullable side of a join to the plan above it. */
static Expr *
through_join(Mover *mover, Expr *column)
{
	ListCell *cell;

	if (IsA(column, Var))
		return column;
	foreach(cell, mover->placeholders)
	{
		if (equal(lfirst_node(PlaceHolderVar, cell)->phexpr, column))
			return lfirst(cell);
	}
	mover->placeholders = lappend(mover->placeholders,
								  make_placeholder_expr(mover->root, column, mover->fact->relids));
	return llast(mover->placeholders);
}

/* Lets the expression be computed from a joined row as it stands. */
static bool
keep_columns(Node *node, void *argument)
{
	Mover *mover = argument;

	if (node == NULL)
		return false;
	if (is_of_fact(mover, node))
		ewah_use_key(mover->split, before_join(mover, (Expr *) node));
	return expression_tree_walker(node, keep_columns, argument);
}

static Node *
with_nulls(Node *node, void *unused)
{
	if (node != NULL && IsA(node, Var))
		return (Node *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
	return expression_tree_mutator(node, with_nulls, unused);
}

/* `column` is the fact table's result for a group, and `single` the same for one of its rows. */
static Expr *
matched_or_not(Mover *mover, Expr *column, Expr *single)
{
	column = through_join(mover, column);
	if (IsA(single, Var))
		return column;
	return ewah_only_if(ewah_has_value(mover->count), column,
						(Expr *) with_nulls((Node *) single, NULL));
}

static Expr *
move_value(Mover *mover, Expr *value)
{
	if (!IsA(value, Var) && contain_var_clause((Node *) value) &&
		!names_another_table((Node *) value, mover))
		return matched_or_not(mover, ewah_use_key(mover->split, before_join(mover, value)), value);
	keep_columns((Node *) value, mover);
	return value;
}

/* Returns NULL for a type whose product is not the sum of so many terms. */
static Expr *
times_count(const Mover *mover, Expr *term)
{
	Oid type = exprType((Node *) term);
	Oid multiply = type == INT8OID		? F_INT8MUL
				   : type == NUMERICOID ? F_NUMERIC_MUL
				   : type == FLOAT8OID	? F_FLOAT8MUL
										: InvalidOid;
	Expr *count = ewah_or_else(mover->count, ewah_constant(INT8OID, Int64GetDatum(1)));

	return OidIsValid(multiply)
			   ? ewah_call(multiply, type, list_make2(term, ewah_cast(count, type)))
			   : NULL;
}

/* The arguments of a partial's column are the partial's own. */
static Expr *
own_partial(Mover *mover, EwahPartialPlan partial)
{
	partial.argument = before_join(mover, partial.argument);
	partial.filter = before_join(mover, partial.filter);
	if (partial.kind == EWAH_PARTIAL_COUNT)
		return ewah_use_count(mover->root, mover->fact, mover->split, partial.argument,
							  partial.filter);
	partial.column = (Aggref *) before_join(mover, (Expr *) copyObject(partial.column));
	return ewah_use_partial(mover->split, partial);
}

static Expr *
move_partial(Mover *mover, const EwahPartialPlan *partial, Expr *single)
{
	bool adds = partial->kind == EWAH_PARTIAL_COUNT || partial->kind == EWAH_PARTIAL_SUM;

	if (partial->kind == EWAH_PARTIAL_DISTINCT_COUNT ||
		partial->kind == EWAH_PARTIAL_DISTINCT_VALUE)
		return move_value(mover, single);
	if (!names_another_table((Node *) single, mover))
		return matched_or_not(mover, own_partial(mover, *partial), single);
	keep_columns((Node *) single, mover);
	return adds && !mover->split->repeats ? times_count(mover, single) : single;
}

bool
ewah_split_below(PlannerInfo *root, const EwahSplit *above, const RelOptInfo *fact,
				 List *conditions, EwahSplitBelow *below)
{
	Mover mover = {root, fact, palloc0(sizeof(EwahSplit))};
	List *singles = ewah_single_row_columns(above);
	int nkeys = list_length(above->keys);
	ListCell *cell;

	mover.split->is_joined = true;
	mover.split->repeats = above->repeats;
	mover.split->only_counts = above->only_counts;
	mover.count = through_join(&mover, ewah_use_count(root, fact, mover.split, NULL, NULL));
	keep_columns((Node *) conditions, &mover);
	*below = (EwahSplitBelow){mover.split, .joined = create_empty_pathtarget()};
	for (int i = 0; i < list_length(singles); i++)
	{
		Expr *single = list_nth(singles, i);
		Expr *column = i < nkeys
						   ? move_value(&mover, single)
						   : move_partial(&mover, list_nth(above->partials, i - nkeys), single);

		if (column == NULL)
			return false;
		add_column_to_pathtarget(below->joined, column, 0);
	}
	set_pathtarget_cost_width(root, below->joined);

	/* Without any key, a table may give a partial row for no rows, which would make a match. */
	if (mover.split->keys == NIL)
		ewah_use_key(mover.split, (Expr *) makeBoolConst(true, false));
	ewah_list_columns(root, mover.split, NIL);
	below->columns = copy_pathtarget(mover.split->rows);
	foreach(cell, below->columns->exprs)
		lfirst(cell) = through_join(&mover, lfirst(cell));
	return true;
}
