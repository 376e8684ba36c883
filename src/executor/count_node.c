/* The executor's side of EwahCount, and its EXPLAIN. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "executor/executor.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "executor/count.h"
#include "executor/count_source.h"

typedef struct CountState
{
	CustomScanState node;
	EwahOpenSource *sources;
	int nsources;
	EwahOperands operands;
	MemoryContext context; /* reset by a rescan */
	EwahTally *tally;	   /* NULL until the first row is asked for */
	EwahCountStatistics statistics;
} CountState;

static CustomScan *
plan_of(const CustomScanState *node)
{
	return (CustomScan *) node->ss.ps.plan;
}

/* The relations stay open, so that this session cannot truncate or drop them under a cursor. */
static void
begin_count(CustomScanState *node, EState *executor, int flags)
{
	CountState *state = (CountState *) node;
	List *sources = list_nth(plan_of(node)->custom_private, EWAH_COUNT_SOURCES);

	state->operands.states = ExecInitExprList(plan_of(node)->custom_exprs, &node->ss.ps);
	state->operands.context = CreateExprContext(executor);
	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "EwahCount", ALLOCSET_DEFAULT_SIZES);
	state->nsources = list_length(sources);
	state->sources = palloc(state->nsources * sizeof(EwahOpenSource));
	for (int i = 0; i < state->nsources; i++)
	{
		EwahOpenSource *source = &state->sources[i];

		source->fields = list_nth(sources, i);

		List *oids = list_nth(source->fields, EWAH_SOURCE_OIDS);

		source->heap = table_open(linitial_oid(oids), AccessShareLock);
		source->index = index_open(lsecond_oid(oids), AccessShareLock);
	}
}

static void
count_all(CountState *state)
{
	MemoryContext outer = MemoryContextSwitchTo(state->context);
	Snapshot snapshot = state->node.ss.ps.state->es_snapshot;

	state->tally = ewah_tally_begin(plan_of(&state->node));
	for (int i = 0; i < state->nsources; i++)
	{
		ewah_count_source(&state->sources[i], &state->operands, snapshot, state->tally,
						  &state->statistics);
		ResetExprContext(state->operands.context);
	}
	MemoryContextSwitchTo(outer);
}

/* Not through ExecScan, which during EvalPlanQual would take this node for a pushed-down join. */
static TupleTableSlot *
next_group(CustomScanState *node)
{
	CountState *state = (CountState *) node;
	PlanState *plan = &node->ss.ps;
	ExprContext *context = plan->ps_ExprContext;
	TupleTableSlot *group = node->ss.ss_ScanTupleSlot;

	if (state->tally == NULL)
		count_all(state);
	while (ewah_tally_next(state->tally, group))
	{
		ResetExprContext(context);
		context->ecxt_scantuple = group;
		if (ExecQual(plan->qual, context))
			return plan->ps_ProjInfo != NULL ? ExecProject(plan->ps_ProjInfo) : group;
		InstrCountFiltered1(node, 1);
	}
	return NULL;
}

static void
forget_counts(CustomScanState *node)
{
	CountState *state = (CountState *) node;

	ExecClearTuple(node->ss.ss_ScanTupleSlot);
	if (state->tally != NULL)
		ewah_tally_end(state->tally);
	state->tally = NULL;
	MemoryContextReset(state->context);
}

static void
end_count(CustomScanState *node)
{
	CountState *state = (CountState *) node;

	forget_counts(node);
	for (int i = 0; i < state->nsources; i++)
	{
		index_close(state->sources[i].index, NoLock);
		table_close(state->sources[i].heap, NoLock);
	}
}

static void
explain_indexes(const CountState *state, ExplainState *explain)
{
	List *names = NIL;

	for (int i = 0; i < state->nsources; i++)
		names = lappend(
			names, (char *) quote_identifier(RelationGetRelationName(state->sources[i].index)));
	ExplainPropertyList("Index", names, explain);
}

static void
explain_expressions(CustomScan *plan, List *ancestors, ExplainState *explain)
{
	List *context = set_deparse_context_plan(explain->deparse_cxt, &plan->scan.plan, ancestors);
	const BoolExpr *wrapper =
		(const BoolExpr *) llast_node(TargetEntry, plan->custom_scan_tlist)->expr;
	Node *filter = linitial(wrapper->args);
	List *keys = NIL;

	if (!IsA(filter, Const))
		ExplainPropertyText("Index Cond",
							deparse_expression(filter, context, explain->verbose, false), explain);
	for (int i = 0; i < list_length(list_nth(plan->custom_private, EWAH_COUNT_GROUPS)); i++)
	{
		Node *key = (Node *) list_nth_node(TargetEntry, plan->custom_scan_tlist, i)->expr;

		keys = lappend(keys, deparse_expression(key, context, explain->verbose, true));
	}
	if (keys != NIL)
		ExplainPropertyList("Group Key", keys, explain);
}

static void
explain_count(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const EwahCountStatistics *statistics = &((CountState *) node)->statistics;

	explain_indexes((CountState *) node, explain);
	explain_expressions(plan_of(node), ancestors, explain);
	if (explain->analyze)
	{
		ExplainPropertyInteger("Segments", NULL, statistics->segments, explain);
		ExplainPropertyInteger("Segments Skipped", NULL, statistics->segments_skipped, explain);
		ExplainPropertyInteger("Rows Checked in Heap", NULL, statistics->rows_checked, explain);
		ExplainPropertyInteger("Restarts", NULL, statistics->restarts, explain);
	}
}

static const CustomExecMethods exec_methods = {
	.CustomName = "EwahCount",
	.BeginCustomScan = begin_count,
	.ExecCustomScan = next_group,
	.EndCustomScan = end_count,
	.ReScanCustomScan = forget_counts,
	.ExplainCustomScan = explain_count,
};

static Node *
create_state(CustomScan *plan)
{
	CountState *state = palloc0(sizeof(CountState));

	NodeSetTag(state, T_CustomScanState);
	state->node.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods ewah_count_plan_methods = {.CustomName = "EwahCount",
												   .CreateCustomScanState = create_state};
