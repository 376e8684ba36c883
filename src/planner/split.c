/* Rewriting an aggregation's expressions over partial aggregates. */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/tlist.h"
#include "rewrite/rewriteManip.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "planner/guarantees.h"
#include "planner/source.h"
#include "planner/split.h"
#include "planner/terms.h"

typedef struct Splitter
{
	const EwahQuestion *question;
	const RelOptInfo *fact;
	EwahSplit *split;
	bool repeats;	  /* is known to; the rows of distinct values would then count as copies */
	int ngroups;	  /* the first keys are the query's own */
	List *aggregates; /* the server's, without their numbers */
} Splitter;

/* How the values of a type are summed: into what, with which function, and by which aggregate. */
typedef struct Summing
{
	Oid sum;
	Oid average;
	Oid partial_type;
	Oid add;
	Oid sum_of_partials;
} Summing;

/* sum(int8) would go through numeric; sum(money) is plain, checked, 64-bit addition. */
static const Summing summings[] = {
	{F_SUM_INT2, F_AVG_INT2, INT8OID, F_INT8PL, F_SUM_MONEY},
	{F_SUM_INT4, F_AVG_INT4, INT8OID, F_INT8PL, F_SUM_MONEY},
	{F_SUM_INT8, F_AVG_INT8, NUMERICOID, F_NUMERIC_ADD, F_SUM_NUMERIC},
	{F_SUM_NUMERIC, F_AVG_NUMERIC, NUMERICOID, F_NUMERIC_ADD, F_SUM_NUMERIC},
	{F_SUM_FLOAT4, InvalidOid, FLOAT4OID, F_FLOAT4PL, F_SUM_FLOAT4},
	{F_SUM_FLOAT8, F_AVG_FLOAT8, FLOAT8OID, F_FLOAT8PL, F_SUM_FLOAT8},
	{InvalidOid, F_AVG_FLOAT4, FLOAT8OID, F_FLOAT8PL, F_SUM_FLOAT8},
	{F_SUM_MONEY, InvalidOid, MONEYOID, F_CASH_PL, F_SUM_MONEY},
	{F_SUM_INTERVAL, F_AVG_INTERVAL, INTERVALOID, F_INTERVAL_PL, F_SUM_INTERVAL},
};

static Node *rewrite(Node *node, void *argument);

/*
 * A relabelling that changes nothing is in no planned expression.  So the server cannot take
 * anything that the node computes from for a key's column, not even a key without columns.
 * A plain column is taken for the input that it is, and the node puts the key there too.
 */
static Expr *
key_column(Expr *key)
{
	if (IsA(key, Var))
		return key;
	return (Expr *) makeRelabelType(key, exprType((Node *) key), exprTypmod((Node *) key),
									exprCollation((Node *) key), COERCE_IMPLICIT_CAST);
}

Expr *
ewah_use_key(EwahSplit *split, Expr *key)
{
	split->keys = list_append_unique(split->keys, key);
	return key_column(key);
}

Expr *
ewah_use_partial(EwahSplit *split, EwahPartialPlan partial)
{
	ListCell *cell;

	partial.column->aggfilter = partial.filter;
	partial.column->aggsplit = AGGSPLIT_INITIAL_SERIAL;
	foreach(cell, split->partials)
	{
		EwahPartialPlan *known = lfirst(cell);

		if (equal(known->column, partial.column))
		{
			known->checks_variance |= partial.checks_variance;
			return (Expr *) partial.column;
		}
	}
	split->partials =
		lappend(split->partials, memcpy(palloc(sizeof(partial)), &partial, sizeof(partial)));
	return (Expr *) partial.column;
}

/* Equal aggregates share a number, and so are computed once. */
static Expr *
use_aggregate(Splitter *splitter, Aggref *aggregate)
{
	int number = 0;

	aggregate->aggno = aggregate->aggtransno = -1;
	ewah_forget_presorting(aggregate);
	while (number < list_length(splitter->aggregates) &&
		   !equal(list_nth(splitter->aggregates, number), aggregate))
		number++;
	if (number == list_length(splitter->aggregates))
		splitter->aggregates = lappend(splitter->aggregates, copyObject(aggregate));
	aggregate->aggno = aggregate->aggtransno = number;
	return (Expr *) aggregate;
}

static FormData_pg_aggregate
definition_of(Oid aggregate)
{
	HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
	FormData_pg_aggregate definition;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
	memcpy(&definition, GETSTRUCT(row), offsetof(FormData_pg_aggregate, aggtransspace));
	ReleaseSysCache(row);
	return definition;
}

static Expr *
sum_partials(Splitter *splitter, Oid function, Expr *column)
{
	Oid type = exprType((Node *) column);
	bool as_money = function == F_SUM_MONEY && type != MONEYOID;
	Aggref *sum = as_money ? ewah_aggregate_call(function, MONEYOID, ewah_relabel(column, MONEYOID))
						   : ewah_aggregate_call(function, type, column);

	sum->aggtranstype = definition_of(function).aggtranstype;
	return as_money ? ewah_relabel(use_aggregate(splitter, sum), type)
					: use_aggregate(splitter, sum);
}

Expr *
ewah_use_count(PlannerInfo *root, const RelOptInfo *fact, EwahSplit *split, Expr *argument,
			   Expr *filter)
{
	if (argument != NULL && ewah_is_never_null(root, fact, argument))
		argument = NULL;
	return ewah_use_partial(
		split, (EwahPartialPlan){EWAH_PARTIAL_COUNT, argument, filter, InvalidOid,
								 ewah_aggregate_call(argument != NULL ? F_COUNT_ANY : F_COUNT_,
													 INT8OID, argument)});
}

static Expr *
partial_count(Splitter *splitter, Expr *argument, Expr *filter)
{
	return ewah_use_count(splitter->question->root, splitter->fact, splitter->split, argument,
						  filter);
}

static Expr *
split_count(Splitter *splitter, Expr *argument, Expr *filter)
{
	return ewah_or_else(
		sum_partials(splitter, F_SUM_MONEY, partial_count(splitter, argument, filter)),
		ewah_constant(INT8OID, Int64GetDatum(0)));
}

static Expr *
float_of(double value)
{
	return ewah_constant(FLOAT8OID, Float8GetDatum(value));
}

static Expr *
on_floats(Oid function, Expr *left, Expr *right)
{
	return ewah_call(function, function == F_FLOAT8GT ? BOOLOID : FLOAT8OID,
					 list_make2(left, ewah_cast(right, FLOAT8OID)));
}

static Expr *
magnitude_of(Expr *value)
{
	return ewah_call(F_FLOAT8ABS, FLOAT8OID, list_make1(value));
}

/*
 * The server's avg fails if the variance overflows.  A partial row has been checked by itself, and
 * this overflows if the rows' means lie too far apart: the widest is held against the group's.
 */
static Expr *
variance_between_rows(Splitter *splitter, Expr *sums, Expr *counts, Expr *sum, Expr *count)
{
	Expr *is_unsafe = on_floats(F_FLOAT8GT, magnitude_of(sums), float_of(EWAH_MOST_SAFE_TERM));
	Expr *widest = sum_partials(
		splitter, F_MAX_FLOAT8,
		ewah_only_if(is_unsafe, on_floats(F_FLOAT8DIV, magnitude_of(sums), counts), NULL));
	Expr *distance =
		on_floats(F_FLOAT8MI, widest, on_floats(F_FLOAT8DIV, magnitude_of(sum), count));

	return ewah_only_if(on_floats(F_FLOAT8GT, widest, float_of(0)),
						on_floats(F_DPOW, on_floats(F_FLOAT8MUL, distance, count), float_of(2)),
						float_of(0));
}

/* The server's sum for an average starts from 0, where that of sum starts from the first term. */
static Expr *
average_of_floats(Expr *sum, Expr *count, Expr *variance)
{
	Expr *zero = float_of(0);
	ArrayExpr *state = makeNode(ArrayExpr);

	state->array_typeid = FLOAT8ARRAYOID;
	state->element_typeid = FLOAT8OID;
	state->elements = list_make3(ewah_cast(count, FLOAT8OID),
								 on_floats(F_FLOAT8PL, ewah_or_else(sum, zero), zero), variance);
	state->location = -1;
	return ewah_call(F_FLOAT8_AVG, FLOAT8OID, list_make1(state));
}

static Expr *
split_sum(Splitter *splitter, const Aggref *aggregate, const Summing *summing, Expr *argument)
{
	Expr *term = aggregate->aggfnoid == F_AVG_FLOAT4 ? ewah_cast(argument, FLOAT8OID) : argument;
	bool checks_variance = aggregate->aggfnoid == F_AVG_FLOAT8;
	Oid named = OidIsValid(summing->sum) ? summing->sum : summing->sum_of_partials;
	Expr *column = ewah_use_partial(
		splitter->split,
		(EwahPartialPlan){EWAH_PARTIAL_SUM, term, aggregate->aggfilter, summing->add,
						  ewah_aggregate_call(named, summing->partial_type, term),
						  checks_variance});
	Expr *sum = sum_partials(splitter, summing->sum_of_partials, column);

	if (aggregate->aggfnoid == summing->sum)
		return sum;

	Expr *count = split_count(splitter, argument, aggregate->aggfilter);

	if (checks_variance)
		return average_of_floats(
			sum, count,
			variance_between_rows(splitter, column,
								  partial_count(splitter, argument, aggregate->aggfilter), sum,
								  count));
	if (aggregate->aggtype == FLOAT8OID)
		return average_of_floats(sum, count, float_of(0));
	if (aggregate->aggtype == INTERVALOID)
		return ewah_call(F_INTERVAL_DIV, INTERVALOID, list_make2(sum, ewah_cast(count, FLOAT8OID)));
	return ewah_call(F_NUMERIC_DIV, NUMERICOID,
					 list_make2(ewah_cast(sum, NUMERICOID), ewah_cast(count, NUMERICOID)));
}

/* min, max, bool_and and bool_or: the built-in aggregates that have a sort operator. */
static Expr *
split_extreme(Splitter *splitter, const Aggref *aggregate, Expr *argument)
{
	FormData_pg_aggregate definition = definition_of(aggregate->aggfnoid);

	if (aggregate->aggfnoid >= FirstGenbkiObjectId || !OidIsValid(definition.aggsortop))
		return NULL;

	bool least = strcmp(get_opname(definition.aggsortop), "<") == 0;
	Aggref *column = ewah_aggregate_call(aggregate->aggfnoid, aggregate->aggtype, argument);

	column->aggcollid = aggregate->aggcollid;
	column->inputcollid = aggregate->inputcollid;

	Aggref *result = copyObject(column);

	ewah_use_partial(splitter->split,
					 (EwahPartialPlan){least ? EWAH_PARTIAL_LEAST : EWAH_PARTIAL_GREATEST, argument,
									   aggregate->aggfilter, definition.aggtransfn, column});
	result->aggtranstype = aggregate->aggtranstype;
	result->aggargtypes = list_make1_oid(aggregate->aggtype);
	linitial_node(TargetEntry, result->args)->expr = (Expr *) column;
	return use_aggregate(splitter, result);
}

static bool
names_a_column(Expr *expression)
{
	return contain_vars_of_level((Node *) expression, 0);
}

/* An argument is computed only on the rows that pass the aggregate's filter. */
static Expr *
leave_to_server(Splitter *splitter, const Aggref *original)
{
	Aggref *aggregate = copyObject((Aggref *) original);
	Expr *filter = aggregate->aggfilter;
	ListCell *cell;

	foreach(cell, aggregate->args)
	{
		TargetEntry *argument = lfirst(cell);

		if (names_a_column(argument->expr))
			argument->expr =
				ewah_use_key(splitter->split, IsA(argument->expr, Var)
												  ? argument->expr
												  : ewah_only_if(filter, argument->expr, NULL));
	}
	if (filter != NULL && names_a_column(filter))
		aggregate->aggfilter = ewah_use_key(splitter->split, filter);
	aggregate->aggdirectargs = (List *) rewrite((Node *) aggregate->aggdirectargs, splitter);
	splitter->split->repeats |= aggregate->aggdistinct == NIL;
	splitter->split->needs_sorting |= aggregate->aggdistinct != NIL || aggregate->aggorder != NIL;
	return use_aggregate(splitter, aggregate);
}

static Expr *
split_distinct_count(Splitter *splitter, const Aggref *original, Expr *argument)
{
	Expr *value = ewah_only_if(original->aggfilter, argument, NULL);
	Aggref *count = ewah_aggregate_call(F_COUNT_ANY, INT8OID, value);
	Aggref *values = ewah_aggregate_call(F_ARRAY_AGG_ANYNONARRAY, exprType((Node *) value), value);
	Aggref *result = copyObject((Aggref *) original);

	count->aggdistinct = values->aggdistinct = original->aggdistinct;
	linitial_node(TargetEntry, count->args)->ressortgroupref =
		linitial_node(TargetEntry, values->args)->ressortgroupref =
			linitial_node(TargetEntry, original->args)->ressortgroupref;
	values->aggcollid = exprCollation((Node *) value);
	ewah_use_partial(splitter->split, (EwahPartialPlan){EWAH_PARTIAL_DISTINCT_COUNT, value, NULL,
														InvalidOid, count});
	ewah_use_partial(splitter->split, (EwahPartialPlan){EWAH_PARTIAL_DISTINCT_VALUE, value, NULL,
														InvalidOid, values});
	linitial_node(TargetEntry, result->args)->expr = (Expr *) values;
	result->aggfilter = NULL;
	splitter->split->needs_sorting = splitter->split->counts_distinct = true;
	splitter->split->goes_by_bytes &= ewah_equals_by_bytes(value, linitial(original->aggdistinct));
	return ewah_call(F_INT8PL, INT8OID,
					 list_make2(use_aggregate(splitter, result),
								ewah_or_else(sum_partials(splitter, F_SUM_MONEY, (Expr *) count),
											 ewah_constant(INT8OID, Int64GetDatum(0)))));
}

/* A join may repeat a row.  The guard needs two plans, and grouping sets allow only one. */
static bool
has_no_duplicates(const Splitter *splitter, Expr *argument)
{
	return splitter->question->input == splitter->fact &&
		   splitter->question->root->parse->groupingSets == NIL &&
		   ewah_is_primary_key(splitter->question->root, splitter->fact, argument);
}

static Expr *
split_aggregate(Splitter *splitter, const Aggref *aggregate)
{
	Oid function = aggregate->aggfnoid;
	bool counts = function == F_COUNT_ || function == F_COUNT_ANY;
	bool is_distinct = aggregate->aggdistinct != NIL;
	Expr *argument =
		aggregate->args != NIL ? linitial_node(TargetEntry, aggregate->args)->expr : NULL;

	splitter->split->only_counts &= counts;
	if (aggregate->aggorder != NIL || list_length(aggregate->args) > 1)
		return leave_to_server(splitter, aggregate);
	if (counts && (!is_distinct || has_no_duplicates(splitter, argument)))
	{
		splitter->split->trusts_key |= is_distinct;
		return split_count(splitter, argument, aggregate->aggfilter);
	}
	if (counts && !splitter->repeats)
		return split_distinct_count(splitter, aggregate, argument);
	for (size_t i = 0; i < lengthof(summings) && !is_distinct; i++)
	{
		if (function == summings[i].sum || function == summings[i].average)
			return split_sum(splitter, aggregate, &summings[i], argument);
	}

	Expr *extreme = argument != NULL ? split_extreme(splitter, aggregate, argument) : NULL;

	return extreme != NULL ? extreme : leave_to_server(splitter, aggregate);
}

/* A column outside the aggregates and the group keys depends on those keys, and goes along. */
static Node *
rewrite(Node *node, void *argument)
{
	Splitter *splitter = argument;

	if (node == NULL || IsA(node, Const))
		return node;
	for (int i = 0; i < splitter->ngroups; i++)
	{
		if (equal(node, list_nth(splitter->split->keys, i)))
			return (Node *) key_column((Expr *) node);
	}
	if (IsA(node, Aggref))
		return (Node *) split_aggregate(splitter, (Aggref *) node);
	if (IsA(node, Var) || IsA(node, PlaceHolderVar))
		return (Node *) ewah_use_key(splitter->split, (Expr *) node);
	return expression_tree_mutator(node, rewrite, argument);
}

static void
rewrite_target(Splitter *splitter)
{
	const EwahQuestion *question = splitter->question;
	PathTarget *target = copy_pathtarget(question->target);
	ListCell *cell;

	target->exprs =
		list_copy((List *) ewah_before_grouping(question->root, (Node *) target->exprs));
	foreach(cell, target->exprs)
	{
		Index reference = get_pathtarget_sortgroupref(target, foreach_current_index(cell));

		lfirst(cell) =
			reference != 0 && get_sortgroupref_clause_noerr(reference, question->groups) != NULL
				? (Node *) key_column(lfirst(cell))
				: rewrite(lfirst(cell), splitter);
	}
	splitter->split->target = target;
}

/* The server orders conditions by their costs, which rewriting changes; a CASE keeps the order. */
static void
rewrite_having(Splitter *splitter)
{
	PlannerInfo *root = splitter->question->root;
	Node *having = (Node *) ewah_order_conditions(root, splitter->question->having);
	List *conditions = (List *) rewrite(ewah_before_grouping(root, having), splitter);

	if (list_length(conditions) < 2)
	{
		splitter->split->having = conditions;
		return;
	}

	Expr *all = llast(conditions);

	for (int i = list_length(conditions) - 2; i >= 0; i--)
		all = ewah_only_if(list_nth(conditions, i), all, NULL);
	splitter->split->having = list_make1(all);
}

static void
put_count_first(Splitter *splitter)
{
	EwahSplit *split = splitter->split;
	Expr *count = partial_count(splitter, NULL, NULL);
	ListCell *cell;

	foreach(cell, split->partials)
	{
		EwahPartialPlan *partial = lfirst(cell);

		if (equal(partial->column, count))
		{
			split->partials = lcons(partial, list_delete_cell(split->partials, cell));
			return;
		}
	}
}

void
ewah_list_columns(PlannerInfo *root, EwahSplit *split, List *groups)
{
	ListCell *cell;

	split->rows = create_empty_pathtarget();
	for (int i = 0; i < list_length(split->keys); i++)
		add_column_to_pathtarget(split->rows, key_column(list_nth(split->keys, i)),
								 i < list_length(groups)
									 ? list_nth_node(SortGroupClause, groups, i)->tleSortGroupRef
									 : 0);
	foreach(cell, split->partials)
		add_column_to_pathtarget(split->rows, (Expr *) ((EwahPartialPlan *) lfirst(cell))->column,
								 0);
	set_pathtarget_cost_width(root, split->rows);
}

static EwahSplit *
split_knowing(const EwahQuestion *question, const RelOptInfo *fact, bool repeats)
{
	PlannerInfo *root = question->root;
	EwahSplit *split = palloc0(sizeof(EwahSplit));
	Splitter splitter = {question, fact, split, repeats, list_length(question->groups)};

	split->goes_by_bytes = root->parse->groupingSets == NIL;
	split->only_counts = !question->is_distinct;
	split->keys = (List *) ewah_before_grouping(
		root, (Node *) get_sortgrouplist_exprs(question->groups, root->processed_tlist));
	rewrite_target(&splitter);
	rewrite_having(&splitter);
	if (split->repeats)
		put_count_first(&splitter);
	split->goes_by_bytes &= split->counts_distinct && list_length(split->keys) == splitter.ngroups;
	for (int i = 0; i < splitter.ngroups && split->goes_by_bytes; i++)
		split->goes_by_bytes =
			ewah_equals_by_bytes(list_nth(split->keys, i), list_nth(question->groups, i));
	ewah_list_columns(root, split, question->groups);
	return split;
}

EwahSplit *
ewah_split(const EwahQuestion *question, const RelOptInfo *fact)
{
	EwahSplit *split = split_knowing(question, fact, false);

	return split->repeats && split->counts_distinct ? split_knowing(question, fact, true) : split;
}

List *
ewah_partial_arguments(const EwahSplit *split)
{
	List *arguments = NIL;
	ListCell *cell;

	foreach(cell, split->partials)
	{
		const EwahPartialPlan *partial = lfirst(cell);

		arguments = lappend(arguments, list_make2(partial->argument, partial->filter));
	}
	return arguments;
}

static Expr *
single_row_count(const EwahPartialPlan *partial)
{
	Expr *zero = ewah_constant(INT8OID, Int64GetDatum(0));
	Expr *has_value = partial->argument != NULL ? ewah_has_value(partial->argument) : NULL;

	return ewah_only_if(partial->filter,
						ewah_only_if(has_value, ewah_constant(INT8OID, Int64GetDatum(1)), zero),
						zero);
}

List *
ewah_single_row_columns(const EwahSplit *split)
{
	List *columns = list_copy(split->keys);
	ListCell *cell;

	foreach(cell, split->partials)
	{
		const EwahPartialPlan *partial = lfirst(cell);

		if (partial->kind == EWAH_PARTIAL_DISTINCT_COUNT)
			columns = lappend(columns, ewah_constant(INT8OID, Int64GetDatum(0)));
		else if (partial->kind == EWAH_PARTIAL_COUNT)
			columns = lappend(columns, single_row_count(partial));
		else
			columns =
				lappend(columns,
						ewah_only_if(partial->filter,
									 ewah_cast(partial->argument, partial->column->aggtype), NULL));
	}
	return columns;
}
