/* The callbacks of EwahScan, and its EXPLAIN. */
#include "postgres.h"

#include "access/parallel.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "tcop/pquery.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "executor/scan.h"
#include "executor/scan_rows.h"

typedef struct ScanNode
{
	CustomScanState node;
	EwahScanRows rows;
	ExprState *recheck; /* only under EvalPlanQual */
	bool has_ended;
	int output_of[INDEX_MAX_KEYS]; /* each result column's, if it gives batches */
} ScanNode;

static void *
field_of(const CustomScanState *node, EwahScanField field)
{
	return list_nth(((const CustomScan *) node->ss.ps.plan)->custom_private, field);
}

static Expr *
input_of(const EwahTableSource *source, int input)
{
	return list_nth(list_nth(source->expressions, EWAH_SOURCE_INPUTS), input);
}

/* A covered scan does not know where a row is now, as WHERE CURRENT OF on a cursor must. */
static bool
may_skip_heap(int flags)
{
	bool opens_cursor = ActivePortal != NULL && ActivePortal->status == PORTAL_DEFINED &&
						ActivePortal->name[0] != '\0';

	return (flags & EWAH_SCAN_COVERED) != 0 &&
		   !((flags & EWAH_SCAN_MAY_BE_CURRENT) != 0 && opens_cursor);
}

/* The server has prepared for a virtual slot, and on 15 it cannot be told otherwise. */
static void
use_heap_slot(ScanState *scan)
{
	PlanState *node = &scan->ps;

	node->subPlan = NIL;
	ExecInitScanTupleSlot(node->state, scan, RelationGetDescr(scan->ss_currentRelation),
						  &TTSOpsBufferHeapTuple);
	ExecAssignScanProjectionInfo(scan);
	node->qual = ExecInitQual(node->plan->qual, node);
}

static void
prepare_outputs(EwahScanRows *rows, List *inputs, TupleTableSlot *slot)
{
	ListCell *cell;

	foreach(cell, inputs)
	{
		Var *column = castNode(Var, input_of(&rows->source, lfirst_int(cell)));

		rows->attributes[rows->noutputs] = column->varattno - 1;
		rows->types[rows->noutputs] =
			TupleDescAttr(slot->tts_tupleDescriptor, column->varattno - 1);
		rows->outputs[rows->noutputs++] = ewah_expression(rows->source.evaluator, (Expr *) column);
	}
	ExecClearTuple(ExecStoreAllNullTuple(slot));
}

static void
prepare_order(EwahOrder *order, const EwahTableSource *source, List *fields)
{
	List *oids = list_nth(fields, EWAH_ORDER_OIDS);
	int input = intVal(list_nth(fields, EWAH_ORDER_INPUT));

	order->sort.ssup_cxt = CurrentMemoryContext;
	order->sort.ssup_collation = lsecond_oid(oids);
	order->sort.ssup_nulls_first = intVal(list_nth(fields, EWAH_ORDER_NULLS_FIRST)) != 0;
	PrepareSortSupportFromOrderingOp(linitial_oid(oids), &order->sort);
	order->sort.ssup_reverse = intVal(list_nth(fields, EWAH_ORDER_DESCENDS)) != 0;
	order->column = list_nth_int(list_nth(source->fields, EWAH_SOURCE_COLUMNS), input);
	order->follows_ids = intVal(list_nth(fields, EWAH_ORDER_FOLLOWS_IDS)) != 0;
	order->numbering = ewah_numbering_of(linitial_oid(oids));
	get_typlenbyval(exprType((Node *) input_of(source, input)), &order->width, &order->by_value);
}

static void
prepare_best(EwahScanRows *rows, List *fields)
{
	EwahBest *best = palloc0(sizeof(EwahBest));

	prepare_order(&best->order, &rows->source, fields);
	best->evaluator = rows->source.evaluator;
	best->input = intVal(list_nth(fields, EWAH_ORDER_INPUT));
	best->key = ewah_expression(best->evaluator, input_of(&rows->source, best->input));
	best->noutputs = rows->noutputs;
	best->outputs = rows->outputs;
	best->output_types = rows->types;
	rows->best = best;
	rows->first_wanted = floatVal(list_nth(fields, EWAH_ORDER_WANTED));
	rows->first_share = floatVal(list_nth(fields, EWAH_ORDER_SHARE));
}

static void
begin_scan(CustomScanState *node, EState *executor, int executor_flags)
{
	ScanNode *state = (ScanNode *) node;
	EwahScanRows *rows = &state->rows;
	List *expressions = ((CustomScan *) node->ss.ps.plan)->custom_exprs;
	int flags = intVal(field_of(node, EWAH_SCAN_FLAGS));

	rows->may_stop_early = (flags & EWAH_SCAN_MAY_STOP_EARLY) != 0;
	rows->may_spool = (flags & EWAH_SCAN_IS_SMALL) != 0;
	rows->is_covered = may_skip_heap(flags) && executor->es_epq_active == NULL;
	if (!rows->is_covered)
		use_heap_slot(&node->ss);
	ewah_source_open(&rows->source, &node->ss.ps, field_of(node, EWAH_SCAN_SOURCE), expressions,
					 NIL);
	if (field_of(node, EWAH_SCAN_JOINS) != NIL)
		rows->joins = ewah_joins_begin(node, &rows->source, field_of(node, EWAH_SCAN_JOINS),
									   llast(expressions), executor_flags);
	if (rows->is_covered)
		prepare_outputs(rows, field_of(node, EWAH_SCAN_OUTPUTS), node->ss.ss_ScanTupleSlot);
	if (field_of(node, EWAH_SCAN_ORDER) != NIL)
		prepare_best(rows, field_of(node, EWAH_SCAN_ORDER));
	if (executor->es_epq_active != NULL)
		state->recheck = ExecInitQual(list_concat_copy(list_nth(expressions, EWAH_SOURCE_FOUND),
													   list_nth(expressions, EWAH_SOURCE_TESTED)),
									  &node->ss.ps);
}

/* A table may have any number of partitions, so a scan that has given all its rows keeps little. */
static void
end_rows(ScanNode *state)
{
	state->has_ended = true;
	ewah_stop_scan_rows(&state->rows);
	if (state->rows.joins != NULL)
		ewah_joins_release(state->rows.joins);
}

static TupleTableSlot *
next_row(ScanState *node)
{
	ScanNode *state = (ScanNode *) node;
	TupleTableSlot *slot = node->ss_ScanTupleSlot;

	if (likely(!state->has_ended && ewah_next_scan_row(&state->rows, slot)))
		return slot;
	ExecClearTuple(slot);
	end_rows(state);
	return slot;
}

/* Takes the place of ExecProcNode, as MultiExecProcNode does for a bitmap scan. */
static uint32
next_rows(PlanState *node, EwahDatums *columns)
{
	ScanNode *state = (ScanNode *) node;

	CHECK_FOR_INTERRUPTS();
	if (node->chgParam != NULL)
		ExecReScan(node);
	if (node->instrument != NULL)
		InstrStartNode(node->instrument);

	uint32 count = state->has_ended ? 0 : ewah_next_scan_rows(&state->rows);

	for (int c = 0; c < list_length(node->plan->targetlist); c++)
		columns[c] = state->rows.columns[state->output_of[c]];
	if (count == 0)
		end_rows(state);
	if (node->instrument != NULL)
		InstrStopNode(node->instrument, count);
	return count;
}

static bool
recheck_row(ScanState *node, TupleTableSlot *slot)
{
	node->ps.ps_ExprContext->ecxt_scantuple = slot;
	return ExecQualAndReset(((ScanNode *) node)->recheck, node->ps.ps_ExprContext);
}

static TupleTableSlot *
run_scan(CustomScanState *node)
{
	return ExecScan(&node->ss, next_row, recheck_row);
}

static void
rescan(CustomScanState *node)
{
	EwahScanRows *rows = &((ScanNode *) node)->rows;

	((ScanNode *) node)->has_ended = false;
	ExecScanReScan(&node->ss);
	ewah_stop_scan_rows(rows);
	if (rows->joins != NULL)
		ewah_joins_rescan(rows->joins);
}

static void
end_scan(CustomScanState *node)
{
	EwahScanRows *rows = &((ScanNode *) node)->rows;

	ewah_stop_scan_rows(rows);
	if (rows->joins != NULL)
		ewah_joins_end(rows->joins);
	ewah_source_close(&rows->source);
}

static Size
shared_size(CustomScanState *node, ParallelContext *parallel)
{
	return sizeof(EwahHeapPieces);
}

static void
share_heap(CustomScanState *node, ParallelContext *parallel, void *shared)
{
	EwahScanRows *rows = &((ScanNode *) node)->rows;

	rows->pieces = shared;
	ewah_share_heap(&rows->source, parallel->nworkers + 1, false, rows->pieces);
}

static void
join_scan(CustomScanState *node, shm_toc *toc, void *shared)
{
	((ScanNode *) node)->rows.pieces = shared;
}

static void
explain_order(const EwahScanRows *rows, List *ancestors, ExplainState *explain)
{
	const SortSupportData *sort = &rows->best->order.sort;
	List *context =
		set_deparse_context_plan(explain->deparse_cxt, rows->source.node->plan, ancestors);
	char *key = deparse_expression((Node *) input_of(&rows->source, rows->best->input), context,
								   explain->verbose, true);

	ExplainPropertyText("Order By",
						psprintf("%s%s%s", key, sort->ssup_reverse ? " DESC" : "",
								 sort->ssup_nulls_first == sort->ssup_reverse ? ""
								 : sort->ssup_nulls_first					  ? " NULLS FIRST"
																			  : " NULLS LAST"),
						explain);
	if (explain->analyze)
		ExplainPropertyInteger("Rounds", NULL, rows->rounds, explain);
}

static void
explain_scan(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const EwahScanRows *rows = &((ScanNode *) node)->rows;

	ewah_explain_source(&rows->source, ancestors, explain);
	if (rows->joins != NULL)
		ewah_explain_joins(rows->joins, ancestors, explain);
	if (rows->best != NULL)
		explain_order(rows, ancestors, explain);
	if (rows->is_covered || explain->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyBool("Covered", rows->is_covered, explain);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "EwahScan",
	.BeginCustomScan = begin_scan,
	.ExecCustomScan = run_scan,
	.EndCustomScan = end_scan,
	.ReScanCustomScan = rescan,
	.EstimateDSMCustomScan = shared_size,
	.InitializeDSMCustomScan = share_heap,
	.ReInitializeDSMCustomScan = share_heap,
	.InitializeWorkerCustomScan = join_scan,
	.ExplainCustomScan = explain_scan,
};

static int
output_for(const EwahScanRows *rows, Expr *result)
{
	while (IsA(result, RelabelType))
		result = ((RelabelType *) result)->arg;
	for (int c = 0; c < rows->noutputs && IsA(result, Var); c++)
	{
		if (rows->attributes[c] == ((Var *) result)->varattno - 1)
			return c;
	}
	return -1;
}

EwahNextRows
ewah_scan_in_batches(PlanState *plan)
{
	ScanNode *state = (ScanNode *) plan;
	List *results = plan->plan->targetlist;

	if (!IsA(plan, CustomScanState) || state->node.methods != &exec_methods ||
		!state->rows.is_covered || state->rows.best != NULL || plan->qual != NULL ||
		list_length(results) > INDEX_MAX_KEYS)
		return NULL;
	for (int c = 0; c < list_length(results); c++)
	{
		state->output_of[c] =
			output_for(&state->rows, list_nth_node(TargetEntry, results, c)->expr);
		if (state->output_of[c] < 0)
			return NULL;
	}
	return next_rows;
}

static Node *
create_state(CustomScan *plan)
{
	ScanNode *state = palloc0(sizeof(ScanNode));

	NodeSetTag(state, T_CustomScanState);
	state->node.methods = &exec_methods;
	return (Node *) state;
}

const CustomScanMethods ewah_scan_plan_methods = {.CustomName = "EwahScan",
												  .CreateCustomScanState = create_state};
