/* The node's callbacks: from pieces of the heap and passes of the joins to rows. */
#include "postgres.h"

#include "executor/executor.h"

#include "executor/aggregate.h"
#include "executor/rounds.h"

/* Whatever work_mem says, a table must hold a batch of new groups. */
#define LEAST_MEMORY ((Size) 512 * 1024)

typedef struct AggregateState
{
	CustomScanState node;
	EwahTableSource source;
	EwahJoins *joins;
	EwahRounds *rounds;
	int first_output; /* in the scan tuple */
	bool repeats;
	int64 copies_left;

	EwahHeapPieces *pieces; /* NULL unless the scan is parallel */
	EwahRange blocks;
	bool has_piece;
	bool has_begun;
} AggregateState;

static EwahExpression *
optional_expression(EwahEvaluator *evaluator, Expr *tree)
{
	return tree != NULL ? ewah_expression(evaluator, tree) : NULL;
}

static EwahGroups *
make_groups(AggregateState *state, const CustomScan *plan)
{
	EwahEvaluator *evaluator = state->source.evaluator;
	List *partials = list_nth(plan->custom_private, EWAH_AGGREGATE_PARTIALS);
	List *arguments = list_nth(plan->custom_exprs, EWAH_AGGREGATE_ARGUMENTS);
	TupleDesc row = state->node.ss.ss_ScanTupleSlot->tts_tupleDescriptor;
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, (List *) list_nth(plan->custom_exprs, EWAH_AGGREGATE_KEYS))
		keys = lappend(keys, ewah_expression(evaluator, lfirst(cell)));

	EwahGroups *groups =
		ewah_groups(keys, list_length(partials), Max(LEAST_MEMORY, (Size) work_mem * 1024 * 3 / 4));

	for (int p = 0; p < groups->npartials; p++)
	{
		EwahPartial *partial = &groups->partials[p];
		List *fields = list_nth(partials, p);

		partial->kind = linitial_int(fields);
		partial->collation = (Oid) lthird_int(fields);
		partial->checks_variance = lfourth_int(fields) != 0;
		partial->argument =
			optional_expression(evaluator, linitial((List *) list_nth(arguments, p)));
		partial->filter = optional_expression(evaluator, lsecond((List *) list_nth(arguments, p)));
		partial->result_type =
			ewah_type(TupleDescAttr(row, state->first_output + groups->nkeys + p)->atttypid);
		if (lsecond_int(fields) != InvalidOid)
			fmgr_info((Oid) lsecond_int(fields), &partial->combine);
	}
	return groups;
}

static void
begin(CustomScanState *node, EState *executor, int flags)
{
	AggregateState *state = (AggregateState *) node;
	const CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	TupleTableSlot *row = node->ss.ss_ScanTupleSlot;

	ewah_source_open(&state->source, &node->ss.ps,
					 list_nth(plan->custom_private, EWAH_AGGREGATE_SOURCE),
					 list_nth(plan->custom_exprs, EWAH_AGGREGATE_SOURCE),
					 list_nth(plan->custom_exprs, EWAH_AGGREGATE_DIMENSION_INPUTS));
	if (plan->custom_plans != NIL)
		state->joins = ewah_joins_begin(node, &state->source,
										list_nth(plan->custom_private, EWAH_AGGREGATE_JOINS),
										list_nth(plan->custom_exprs, EWAH_AGGREGATE_JOINS), flags);
	state->first_output = state->source.evaluator->ninputs;
	state->repeats = boolVal(list_nth(plan->custom_private, EWAH_AGGREGATE_REPEATS));
	state->rounds = ewah_rounds(&state->source, state->joins, make_groups(state, plan),
								row->tts_tupleDescriptor, state->first_output);
	state->rounds->is_alone = boolVal(list_nth(plan->custom_private, EWAH_AGGREGATE_IS_ALONE)) &&
							  !plan->scan.plan.parallel_aware;
	ExecStoreAllNullTuple(row);
}

static bool
next_piece(AggregateState *state)
{
	bool is_first = !state->has_begun;

	state->has_begun = true;
	state->blocks = EWAH_ALL_BLOCKS;
	return state->pieces != NULL ? ewah_claim_piece(state->pieces, &state->blocks) : is_first;
}

/* Each piece is read once for each pass of the joins. */
static bool
start_next_read(AggregateState *state)
{
	MemoryContext outer = MemoryContextSwitchTo(state->node.ss.ps.state->es_query_cxt);
	bool found = false;

	while (!found && (state->has_piece || next_piece(state)))
	{
		found = state->joins == NULL || ewah_joins_next_pass(state->joins);
		state->has_piece = state->joins != NULL && found;
	}
	if (found)
		ewah_rounds_start(state->rounds, state->blocks);
	MemoryContextSwitchTo(outer);
	return found;
}

static bool
fill_row(AggregateState *state, Datum *values, bool *nulls)
{
	const EwahGroups *groups = state->rounds->groups;

	if (state->copies_left > 0)
	{
		state->copies_left--;
		ewah_blank_partials(groups, values, nulls);
		return true;
	}
	while (!ewah_next_group(state->rounds, values, nulls))
	{
		if (!start_next_read(state))
			return false;
	}
	if (state->repeats)
		state->copies_left = DatumGetInt64(values[groups->nkeys]) - 1;
	return true;
}

static void
copy_keys_to_inputs(const AggregateState *state, TupleTableSlot *row)
{
	const EwahGroups *groups = state->rounds->groups;

	for (int k = 0; k < groups->nkeys; k++)
	{
		const EwahExpression *key = list_nth(groups->expressions, k);

		if (key->operation == EWAH_INPUT)
		{
			row->tts_values[key->only_input] = row->tts_values[state->first_output + k];
			row->tts_isnull[key->only_input] = row->tts_isnull[state->first_output + k];
		}
	}
}

/* A table may have any number of partitions, so a node that has given all its rows keeps little. */
static void
release(AggregateState *state)
{
	ewah_rounds_stop(state->rounds);
	ewah_source_stop(&state->source);
	if (state->joins != NULL)
		ewah_joins_release(state->joins);
}

/* Not through ExecScan: under EvalPlanQual that would take our rows for the table's own. */
static TupleTableSlot *
next_row(CustomScanState *node)
{
	AggregateState *state = (AggregateState *) node;
	ExprContext *context = node->ss.ps.ps_ExprContext;
	TupleTableSlot *row = node->ss.ss_ScanTupleSlot;

	ResetExprContext(context);
	ExecClearTuple(row);

	MemoryContext outer = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool found = fill_row(state, row->tts_values + state->first_output,
						  row->tts_isnull + state->first_output);

	MemoryContextSwitchTo(outer);
	if (!found)
	{
		release(state);
		return NULL;
	}
	copy_keys_to_inputs(state, row);
	context->ecxt_scantuple = ExecStoreVirtualTuple(row);
	return node->ss.ps.ps_ProjInfo != NULL ? ExecProject(node->ss.ps.ps_ProjInfo) : row;
}

static void
rescan(CustomScanState *node)
{
	AggregateState *state = (AggregateState *) node;

	release(state);
	if (state->joins != NULL)
		ewah_joins_rescan(state->joins);
	state->has_begun = state->has_piece = false;
	state->copies_left = 0;
}

static void
end(CustomScanState *node)
{
	AggregateState *state = (AggregateState *) node;

	ewah_rounds_stop(state->rounds);
	if (state->joins != NULL)
		ewah_joins_end(state->joins);
	ewah_source_close(&state->source);
}

static Size
estimate_shared(CustomScanState *node, ParallelContext *context)
{
	return sizeof(EwahHeapPieces);
}

static void
share(CustomScanState *node, ParallelContext *context, void *shared)
{
	AggregateState *state = (AggregateState *) node;

	state->pieces = shared;
	ewah_share_heap(&state->source, context->nworkers + 1, true, state->pieces);
}

static void
attach(CustomScanState *node, shm_toc *contents, void *shared)
{
	((AggregateState *) node)->pieces = shared;
}

static void
explain(CustomScanState *node, List *ancestors, ExplainState *output)
{
	AggregateState *state = (AggregateState *) node;

	ewah_explain_source(&state->source, ancestors, output);
	if (state->joins != NULL)
		ewah_explain_joins(state->joins, ancestors, output);
}

static const CustomExecMethods aggregate_callbacks = {
	.CustomName = "EwahAggregate",
	.BeginCustomScan = begin,
	.ExecCustomScan = next_row,
	.EndCustomScan = end,
	.ReScanCustomScan = rescan,
	.EstimateDSMCustomScan = estimate_shared,
	.InitializeDSMCustomScan = share,
	.ReInitializeDSMCustomScan = share,
	.InitializeWorkerCustomScan = attach,
	.ExplainCustomScan = explain,
};

static Node *
create_state(CustomScan *plan)
{
	AggregateState *state = palloc0(sizeof(AggregateState));

	NodeSetTag(state, T_CustomScanState);
	state->node.methods = &aggregate_callbacks;
	return (Node *) state;
}

const CustomScanMethods ewah_count_methods = {"EwahCount", create_state};
const CustomScanMethods ewah_aggregate_methods = {"EwahAggregate", create_state};
