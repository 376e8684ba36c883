/* Setting up a star's joins, running them in passes, and explaining them. */
#include "postgres.h"

#include "catalog/objectaccess.h"
#include "catalog/pg_proc.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "compute/dimension_join.h"
#include "executor/joins.h"
#include "executor/scan.h"
#include "storage/keep.h"

/* The tables of a few dimensions, which each query would otherwise fault in anew. */
#define KEPT_BYTES ((Size) 12 << 20)

/* A join, or filters; the last stage has neither. */
typedef struct Stage
{
	EwahJoins *joins;
	EwahJoin *join;
	List *filters;
} Stage;

struct EwahJoins
{
	CustomScanState *node;
	List *expressions;
	int njoins;
	EwahJoin **joins; /* as planned: each needs only the columns of those before it */
	int nlanes;
	ExprState *gates;

	bool is_under_way;
	Stage *stages; /* for the current part */
	EwahBatchCallback callback;
	void *argument;
};

/* Which of the source's inputs the key is, or -1. */
static int
input_of(const EwahTableSource *source, Expr *key)
{
	List *inputs = list_nth(source->expressions, EWAH_SOURCE_INPUTS);

	for (;; key = ((RelabelType *) key)->arg)
	{
		for (int i = 0; i < list_length(inputs); i++)
		{
			if (equal(list_nth(inputs, i), key))
				return i;
		}
		if (!IsA(key, RelabelType))
			return -1;
	}
}

/* Does the column's dictionary have the order that goes with the equality? */
static bool
is_ordered_by(Relation index, int column, Oid opno, Oid collation, Oid *right_type)
{
	Oid left_type;

	if (column < 0 || column >= IndexRelationGetNumberOfKeyAttributes(index))
		return false;
	op_input_types(opno, &left_type, right_type);
	return left_type == index->rd_opcintype[column] &&
		   get_op_opfamily_strategy(opno, index->rd_opfamily[column]) == BTEqualStrategyNumber &&
		   (!OidIsValid(index->rd_indcollation[column]) ||
			index->rd_indcollation[column] == collation);
}

/* The server does this when it prepares an expression, which the equality of keys never is. */
static void
check_may_execute(Oid function)
{
	AclResult result = ewah_function_aclcheck(function, GetUserId(), ACL_EXECUTE);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
	InvokeFunctionExecuteHook(function);
}

static void
prepare_key(EwahJoin *join, EwahTableSource *source, List *fields, Expr *key)
{
	Oid opno = (Oid) list_nth_int(fields, EWAH_JOIN_OPERATOR);
	Oid collation = (Oid) list_nth_int(fields, EWAH_JOIN_COLLATION);
	List *columns = list_nth(source->fields, EWAH_SOURCE_COLUMNS);
	EwahEquality *equality = &join->pieces->shape->equality;
	EwahKeyMap *map = &join->map;

	*equality = ewah_equality(opno, exprType((Node *) key), collation);
	if (equality->method == EWAH_BY_NOTHING)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_FUNCTION),
						errmsg("operator %s can no longer be used to join with index \"%s\"",
							   get_opname(opno), RelationGetRelationName(source->index))));

	/* A join without an equality has the planner's own, of two constants. */
	if (!IsA(key, Const))
		check_may_execute(get_opcode(opno));
	join->key_input = input_of(source, key);
	map->pieces = join->pieces;
	map->column = join->key_input >= 0 ? list_nth_int(columns, join->key_input) : -1;
	map->is_ordered = is_ordered_by(source->index, map->column, opno, collation, &map->own_type);
	map->limit = (Size) work_mem * 1024;
	map->context = CurrentMemoryContext;

	/* The rule for the conditions of an index scan. */
	join->sees_all_keys = equality->method == EWAH_BY_VALUE ||
						  get_func_leakproof(get_opcode(opno)) ||
						  (map->is_ordered && !list_nth_int(fields, EWAH_JOIN_IS_GUARDED));
}

static EwahJoin *
begin_join(EwahJoins *joins, Plan *plan, List *fields, int flags)
{
	EState *estate = joins->node->ss.ps.state;
	PlanState *child = ExecInitNode(
		plan, estate, flags & ~(EXEC_FLAG_REWIND | EXEC_FLAG_BACKWARD | EXEC_FLAG_MARK));
	EwahDimensionShape *shape = palloc0(sizeof(EwahDimensionShape));
	int parameter = list_nth_int(fields, EWAH_JOIN_PARAMETER);
	EwahJoin *join = palloc0(sizeof(EwahJoin));

	/* EvalPlanQual overwrites all its parameters before each recheck. */
	bool shares = parameter >= 0 && estate->es_epq_active == NULL;

	joins->node->custom_ps = lappend(joins->node->custom_ps, child);
	shape->descriptor = ExecGetResultType(child);
	shape->ncolumns = shape->descriptor->natts - 1;
	join->type = list_nth_int(fields, EWAH_JOIN_TYPE);
	join->has_copies = parameter >= 0;
	join->pieces =
		ewah_pieces(shape, child, shares ? &estate->es_param_exec_vals[parameter] : NULL);
	join->pieces->next_rows = ewah_scan_in_batches(child);
	join->lane = shape->ncolumns > 0 ? joins->nlanes++ : -1;
	return join;
}

static List *
compile(EwahEvaluator *evaluator, List *trees)
{
	List *expressions = NIL;
	ListCell *cell;

	foreach(cell, trees)
		expressions = lappend(expressions, ewah_expression(evaluator, lfirst(cell)));
	return expressions;
}

static void *
of_join(const EwahJoins *joins, EwahJoinExpressions which, int i)
{
	return list_nth(list_nth(joins->expressions, which), i);
}

EwahJoins *
ewah_joins_begin(CustomScanState *node, EwahTableSource *source, List *fields, List *expressions,
				 int flags)
{
	List *plans = ((CustomScan *) node->ss.ps.plan)->custom_plans;
	EwahJoins *joins = palloc0(sizeof(EwahJoins));
	int input = source->ninputs;

	ewah_let_malloc_keep(Min(KEPT_BYTES, 4 * (Size) work_mem * 1024));
	joins->node = node;
	joins->expressions = expressions;
	joins->njoins = list_length(plans);
	joins->joins = palloc(joins->njoins * sizeof(EwahJoin *));
	joins->stages = palloc((2 * joins->njoins + 1) * sizeof(Stage));
	for (int i = 0; i < joins->njoins; i++)
	{
		EwahJoin *join = joins->joins[i] =
			begin_join(joins, list_nth(plans, i), list_nth(fields, i), flags);

		join->evaluator = source->evaluator;
		prepare_key(join, source, list_nth(fields, i), of_join(joins, EWAH_JOIN_KEYS, i));
		ewah_bind_dimension(join, input);
		input += join->pieces->shape->ncolumns;
	}
	for (int i = 0; i < joins->njoins; i++)
	{
		EwahJoin *join = joins->joins[i];

		join->key = ewah_expression(join->evaluator, of_join(joins, EWAH_JOIN_KEYS, i));
		join->conditions = compile(join->evaluator, of_join(joins, EWAH_JOIN_CONDITIONS, i));
		join->filters = compile(join->evaluator, of_join(joins, EWAH_JOIN_FILTERS, i));
	}
	joins->gates = ExecInitQual(list_nth(expressions, EWAH_JOIN_GATES), &node->ss.ps);
	return joins;
}

/* A dimension whose parameters have not changed keeps its rows, as in a hash join. */
void
ewah_joins_rescan(EwahJoins *joins)
{
	joins->is_under_way = false;
	for (int i = 0; i < joins->njoins; i++)
	{
		EwahPieces *pieces = joins->joins[i]->pieces;

		if (joins->node->ss.ps.chgParam != NULL)
			UpdateChangedParamSet(pieces->plan, joins->node->ss.ps.chgParam);
		if (pieces->plan->chgParam != NULL)
			ewah_pieces_forget(pieces);
	}
}

void
ewah_joins_release(EwahJoins *joins)
{
	for (int i = 0; i < joins->njoins; i++)
	{
		ewah_map_release(&joins->joins[i]->map);
		if (joins->joins[i]->has_copies)
			ewah_pieces_release(joins->joins[i]->pieces);
	}
}

void
ewah_joins_end(EwahJoins *joins)
{
	for (int i = 0; i < joins->njoins; i++)
	{
		ewah_pieces_forget(joins->joins[i]->pieces);
		ExecEndNode(joins->joins[i]->pieces->plan);
	}
}

int
ewah_joins_lanes(const EwahJoins *joins)
{
	return joins->nlanes;
}

static void
use_piece(const EwahJoins *joins, EwahJoin *join)
{
	ewah_use_piece(join);
	if (join->pairs == NULL &&
		(join->conditions != NIL || join->pieces->overflows || ewah_join_repeats(join)))
	{
		MemoryContext outer = MemoryContextSwitchTo(join->pieces->context);

		join->pairs = ewah_batch(joins->nlanes + 1);
		MemoryContextSwitchTo(outer);
	}
}

/* Starts the first n joins over.  Returns false if one of them lets no row through. */
static bool
rewind_joins(const EwahJoins *joins, int n)
{
	for (int i = 0; i < n; i++)
	{
		EwahJoin *join = joins->joins[i];

		ewah_first_piece(join->pieces);
		use_piece(joins, join);
		if (ewah_join_needs_match(join) && join->pieces->piece->nkeys == 0)
			return false;
	}
	return true;
}

/* There is a pass for each combination of the dimensions' pieces. */
bool
ewah_joins_next_pass(EwahJoins *joins)
{
	if (!joins->is_under_way)
	{
		joins->is_under_way = ExecQual(joins->gates, joins->node->ss.ps.ps_ExprContext) &&
							  rewind_joins(joins, joins->njoins);
		return joins->is_under_way;
	}
	for (int i = 0; i < joins->njoins; i++)
	{
		if (ewah_next_piece(joins->joins[i]->pieces))
		{
			use_piece(joins, joins->joins[i]);
			return rewind_joins(joins, i);
		}
	}
	joins->is_under_way = false;
	return false;
}

/* Such a join needs no other, evaluates nothing and adds no row. */
static bool
may_go_first(const EwahJoin *join)
{
	return join->key_input >= 0 && join->conditions == NIL && !join->pieces->overflows &&
		   !ewah_join_repeats(join);
}

/* The joins that may go first do, the most selective first; all else is done as planned. */
static void
arrange_stages(EwahJoins *joins)
{
	Stage *stages = joins->stages;
	int n = 0;

	for (int i = 0; i < joins->njoins; i++)
	{
		EwahJoin *join = joins->joins[i];
		int place = n;

		if (join->is_settled || !may_go_first(join))
			continue;
		for (n++; place > 0 && stages[place - 1].join->share > join->share; place--)
			stages[place] = stages[place - 1];
		stages[place] = (Stage){joins, join};
	}
	for (int i = 0; i < joins->njoins; i++)
	{
		EwahJoin *join = joins->joins[i];

		if (!join->is_settled && !may_go_first(join))
			stages[n++] = (Stage){joins, join};
		if (join->filters != NIL)
			stages[n++] = (Stage){joins, NULL, join->filters};
		join->parts[EWAH_THROUGH_LOOKUPS] += !join->is_settled;
	}
	stages[n] = (Stage){joins};
}

void
ewah_joins_enter(EwahJoins *joins, EwahPart *part)
{
	/* Work that was abandoned may have left a chunk in use. */
	for (int i = 0; i < joins->njoins; i++)
	{
		if (joins->joins[i]->pieces->overflows)
			ewah_use_piece(joins->joins[i]);
	}
	ewah_sift_for_joins(joins->joins, joins->njoins, part);
	arrange_stages(joins);
}

static void
run_stage(EwahBatch *batch, void *argument)
{
	Stage *stage = argument;

	for (; stage->filters != NIL; stage++)
	{
		ewah_filter_batch(stage->filters, batch);
		if (batch->rows.count == 0)
			return;
	}
	if (stage->join != NULL)
		ewah_apply_join(stage->join, batch, run_stage, stage + 1);
	else
		stage->joins->callback(batch, stage->joins->argument);
}

void
ewah_join_batch(EwahJoins *joins, EwahBatch *batch, EwahBatchCallback callback, void *argument)
{
	joins->callback = callback;
	joins->argument = argument;
	run_stage(batch, joins->stages);
}

void
ewah_joins_load(EwahJoins *joins)
{
	for (int i = 0; i < joins->njoins; i++)
	{
		joins->joins[i]->only_narrows = true;
		ewah_first_piece(joins->joins[i]->pieces);
	}
}

void
ewah_joins_narrow(EwahJoins *joins, EwahPart *part)
{
	ewah_sift_for_joins(joins->joins, joins->njoins, part);
}

static void
explain_conditions(const char *label, List *conditions, List *context, ExplainState *explain)
{
	if (conditions != NIL)
		ExplainPropertyText(
			label,
			deparse_expression((Node *) make_ands_explicit(conditions), context, true, false),
			explain);
}

static void
explain_use(const EwahJoin *join, ExplainState *explain)
{
	static const char *const ways[] = {"Through Bitmaps", "Through Bit Set", "Through Lookups"};
	const EwahPieces *pieces = join->pieces;
	bool is_text = explain->format == EXPLAIN_FORMAT_TEXT;

	for (int way = 0; way < EWAH_JOIN_WAYS; way++)
	{
		if (join->parts[way] > 0 || !is_text)
			ExplainPropertyInteger(ways[way], "parts", join->parts[way], explain);
	}
	if (pieces->most_pieces > 1 || !is_text)
		ExplainPropertyInteger("Pieces", NULL, pieces->most_pieces, explain);
	if (pieces->most_bytes > 0 || !is_text)
		ExplainPropertyInteger("Peak Memory Usage", "kB", (int64) (pieces->most_bytes / 1024),
							   explain);
}

static void
explain_join(const EwahJoins *joins, int i, List *context, ExplainState *explain)
{
	static const char *const types[] = {
		[JOIN_INNER] = "Inner", [JOIN_LEFT] = "Left", [JOIN_SEMI] = "Semi", [JOIN_ANTI] = "Anti"};
	const EwahJoin *join = joins->joins[i];
	Node *key = of_join(joins, EWAH_JOIN_KEYS, i);
	int indent = explain->format == EXPLAIN_FORMAT_TEXT;

	ExplainOpenGroup("Join", NULL, true, explain);
	ExplainPropertyText("Join",
						IsA(key, Const) ? types[join->type]
										: psprintf("%s on %s", types[join->type],
												   deparse_expression(key, context, true, false)),
						explain);
	explain->indent += indent;
	explain_conditions("Join Cond", of_join(joins, EWAH_JOIN_CONDITIONS, i), context, explain);
	explain_conditions("Join Filter", of_join(joins, EWAH_JOIN_FILTERS, i), context, explain);
	if (explain->analyze)
		explain_use(join, explain);
	explain->indent -= indent;
	ExplainCloseGroup("Join", NULL, true, explain);
}

void
ewah_explain_joins(EwahJoins *joins, List *ancestors, ExplainState *explain)
{
	List *context =
		set_deparse_context_plan(explain->deparse_cxt, joins->node->ss.ps.plan, ancestors);

	explain_conditions("One-Time Filter", list_nth(joins->expressions, EWAH_JOIN_GATES), context,
					   explain);
	ExplainOpenGroup("Joins", "Joins", false, explain);
	for (int i = 0; i < joins->njoins; i++)
		explain_join(joins, i, context, explain);
	ExplainCloseGroup("Joins", "Joins", false, explain);
}
