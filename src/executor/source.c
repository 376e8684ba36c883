/* Opening a source, and reading its batches. */
#include "postgres.h"

#include "access/genam.h"
#include "access/table.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "compute/sift.h"
#include "executor/source.h"
#include "storage/group.h"

/* What a row, or a tally, costs once its ids are read. */
#define ROW_NANOSECONDS 1.0
#define TALLY_NANOSECONDS 25.0

typedef struct EwahColumnInput
{
	EwahInput input;
	EwahTableSource *source;
	int column;
	int lane; /* that has its ids in a batch of tallies */
} EwahColumnInput;

static void
read_column(EwahInput *input, const EwahBatch *batch, EwahVector *out)
{
	const EwahColumnInput *self = (EwahColumnInput *) input;

	if (batch != self->source->tallies)
	{
		ewah_part_values(self->source->part, self->column, &batch->rows, out);
		return;
	}
	out->form = EWAH_IDS;
	out->constant = out->has_nulls = false;
	memcpy(out->ids, batch->lanes[self->lane], batch->rows.count * sizeof(uint32));
}

static Datum
column_value(EwahInput *input, uint32 id, bool *is_null)
{
	const EwahColumnInput *self = (EwahColumnInput *) input;

	return ewah_part_value(self->source->part, self->column, id, is_null);
}

static void
bind_inputs(EwahTableSource *source, List *more_inputs)
{
	List *columns = list_nth(source->fields, EWAH_SOURCE_COLUMNS);
	ListCell *cell;

	source->evaluator = ewah_evaluator(
		source->node,
		list_concat_copy(list_nth(source->expressions, EWAH_SOURCE_INPUTS), more_inputs));
	source->ninputs = list_length(columns);
	source->inputs = palloc(source->ninputs * sizeof(EwahColumnInput));
	for (int i = 0; i < source->ninputs; i++)
	{
		source->inputs[i] =
			(EwahColumnInput){{read_column, column_value}, source, list_nth_int(columns, i)};
		ewah_bind_input(source->evaluator, i, &source->inputs[i].input);
	}
	foreach(cell, (List *) list_nth(source->expressions, EWAH_SOURCE_TESTED))
		source->conditions =
			lappend(source->conditions, ewah_expression(source->evaluator, lfirst(cell)));
}

/* The relations stay open, so that this session cannot truncate or drop them under a cursor. */
void
ewah_source_open(EwahTableSource *source, PlanState *node, List *fields, List *expressions,
				 List *more_inputs)
{
	List *oids = list_nth(fields, EWAH_SOURCE_OIDS);

	*source = (EwahTableSource){
		.node = node,
		.fields = fields,
		.expressions = expressions,
		.heap = table_open(linitial_oid(oids), AccessShareLock),
		.index = index_open(lsecond_oid(oids), AccessShareLock),
		.operands = {ExecInitExprList(list_nth(expressions, EWAH_SOURCE_OPERANDS), node),
					 CreateExprContext(node->state)},
		.context =
			AllocSetContextCreate(CurrentMemoryContext, "ewah source", ALLOCSET_DEFAULT_SIZES),
	};
	bind_inputs(source, more_inputs);
}

void
ewah_source_close(EwahTableSource *source)
{
	ewah_source_stop(source);
	index_close(source->index, NoLock);
	table_close(source->heap, NoLock);
}

EwahFilter *
ewah_source_filter(EwahTableSource *source)
{
	if (ReindexIsProcessingIndex(RelationGetRelid(source->index)))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access index \"%s\" while it is being reindexed",
							   RelationGetRelationName(source->index))));
	if (source->filter == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(source->context);

		source->filter = ewah_follow_recipe(list_nth(source->fields, EWAH_SOURCE_RECIPE),
											source->index, &source->operands);
		MemoryContextSwitchTo(outer);
	}
	return source->filter;
}

static void
end_reader(EwahTableSource *source)
{
	if (source->reader != NULL)
		ewah_reader_end(source->reader);
	source->reader = NULL;
	source->part = NULL;
}

void
ewah_source_start(EwahTableSource *source, EwahRange blocks, bool streams)
{
	EwahReading reading = {.heap = source->heap,
						   .index = source->index,
						   .snapshot = source->node->state->es_snapshot,
						   .filter = ewah_source_filter(source),
						   .blocks = blocks,
						   .streams = streams,
						   .statistics = &source->statistics};
	MemoryContext outer = MemoryContextSwitchTo(source->context);

	end_reader(source);
	for (int i = 0; i < source->ninputs; i++)
		reading.columns |= 1U << source->inputs[i].column;
	source->reader = ewah_reader_begin(&reading);
	MemoryContextSwitchTo(outer);
}

void
ewah_source_stop(EwahTableSource *source)
{
	end_reader(source);
	source->filter = NULL;
	source->tallies = NULL;
	MemoryContextReset(source->context);
	ResetExprContext(source->operands.context);
	ewah_evaluator_reset(source->evaluator);
}

EwahPart *
ewah_source_next_part(EwahTableSource *source)
{
	source->part = ewah_next_part(source->reader);
	source->sifted = 0;
	for (int i = 0; i < source->ninputs && source->part != NULL; i++)
	{
		source->inputs[i].input.ids = ewah_part_ids(source->part, source->inputs[i].column);
		source->inputs[i].input.generation++;
	}
	return source->part;
}

static bool
is_key(const EwahTableSource *source, int input)
{
	return input >= 0 && input < source->ninputs &&
		   source->inputs[input].column < IndexRelationGetNumberOfKeyAttributes(source->index);
}

/* A condition may rely on those before it to keep values from it, so none is passed over. */
void
ewah_source_sift(EwahTableSource *source)
{
	for (; source->sifted < list_length(source->conditions); source->sifted++)
	{
		EwahExpression *condition = list_nth(source->conditions, source->sifted);

		if (!is_key(source, condition->only_input) ||
			!ewah_sift(source->part, source->inputs[condition->only_input].column, condition))
			return;
	}
}

bool
ewah_source_next_batch(EwahTableSource *source, EwahBatch *batch)
{
	bool passes[EWAH_BATCH_ROWS];

	batch->part = source->part;
	batch->is_weighted = false;
	while (ewah_next_rows(source->part, &batch->rows))
	{
		CHECK_FOR_INTERRUPTS();
		ewah_batch_renew(batch);
		for (int i = source->sifted; i < list_length(source->conditions) && batch->rows.count > 0;
			 i++)
		{
			ewah_test(list_nth(source->conditions, i), batch, passes);
			ewah_batch_keep(batch, passes);
		}
		if (batch->rows.count > 0)
			return true;
	}
	return false;
}

typedef struct Tallying
{
	EwahBatch *batch;
	int ncolumns;
	EwahBatchCallback callback;
	void *argument;
} Tallying;

static void
hand_over(const Tallying *tallying)
{
	ewah_batch_renew(tallying->batch);
	if (tallying->batch->rows.count > 0)
		tallying->callback(tallying->batch, tallying->argument);
	tallying->batch->rows.count = 0;
}

static void
add_tally(const uint32 *ids, uint32 count, void *argument)
{
	const Tallying *tallying = argument;
	EwahBatch *batch = tallying->batch;

	for (int i = 0; i < tallying->ncolumns; i++)
		batch->lanes[i][batch->rows.count] = ids[i];
	batch->weights[batch->rows.count++] = count;
	if (batch->rows.count == EWAH_BATCH_ROWS)
		hand_over(tallying);
}

static bool
tallies_pay(EwahSegment *segment, uint32 rows, const int *columns, int ncolumns)
{
	double reading = rows * ROW_NANOSECONDS * ncolumns;
	double groups = 1;

	for (int i = 0; i < ncolumns; i++)
	{
		reading += ewah_values_nanoseconds(segment, columns[i], rows);
		groups *= ewah_dictionary_ids(segment, columns[i]);
	}

	bool from_dictionary = ncolumns == 1 && rows == ewah_live_rows(segment->entry) &&
						   ewah_knows_live_counts(segment, columns[0]);

	return Min(groups, rows) * TALLY_NANOSECONDS +
			   (from_dictionary ? 0 : ewah_group_nanoseconds(segment, rows, columns, ncolumns)) <
		   reading;
}

bool
ewah_source_tally(EwahTableSource *source, const Bitmapset *inputs, EwahBatchCallback callback,
				  void *argument)
{
	EwahPart *part = source->part;
	Tallying tallying = {NULL, 0, callback, argument};
	int columns[EWAH_MAX_COLUMNS];

	if (source->sifted < list_length(source->conditions))
		return false;
	for (int i = -1; (i = bms_next_member(inputs, i)) >= 0;)
	{
		if (!is_key(source, i) || part->segment == NULL || tallying.ncolumns == EWAH_MAX_COLUMNS)
			return false;
		source->inputs[i].lane = tallying.ncolumns;
		columns[tallying.ncolumns++] = source->inputs[i].column;
	}
	if (tallying.ncolumns > 0)
		ewah_part_rows(part);

	uint32 rows = ewah_part_count(part);

	if (rows == 0)
		return true;
	if (tallying.ncolumns > 0 && !tallies_pay(part->segment, rows, columns, tallying.ncolumns))
		return false;
	if (source->tallies == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(source->context);

		source->tallies = ewah_batch(tallying.ncolumns);
		source->tallies->is_weighted = true;
		MemoryContextSwitchTo(outer);
	}
	tallying.batch = source->tallies;
	tallying.batch->rows.count = 0;
	if (tallying.ncolumns == 0)
		add_tally(NULL, rows, &tallying);
	else
		ewah_count_groups(part->segment, ewah_part_rows(part), columns, tallying.ncolumns,
						  add_tally, &tallying);
	hand_over(&tallying);
	return true;
}

static void
explain_conditions(const char *label, List *conditions, List *context, ExplainState *explain)
{
	if (conditions != NIL)
		ExplainPropertyText(label,
							deparse_expression((Node *) make_ands_explicit(conditions), context,
											   explain->verbose, false),
							explain);
}

void
ewah_explain_source(const EwahTableSource *source, List *ancestors, ExplainState *explain)
{
	List *context = set_deparse_context_plan(explain->deparse_cxt, source->node->plan, ancestors);
	const EwahReadStatistics *statistics = &source->statistics;

	ExplainPropertyList(
		"Index", list_make1((char *) quote_identifier(RelationGetRelationName(source->index))),
		explain);
	explain_conditions("Index Cond", list_nth(source->expressions, EWAH_SOURCE_FOUND), context,
					   explain);
	explain_conditions("Index Filter", list_nth(source->expressions, EWAH_SOURCE_TESTED), context,
					   explain);
	if (explain->analyze)
	{
		ExplainPropertyInteger("Segments", NULL, statistics->segments, explain);
		ExplainPropertyInteger("Segments Skipped", NULL, statistics->segments_skipped, explain);
		ExplainPropertyInteger("Rows Checked in Heap", NULL, statistics->rows_checked, explain);
		ExplainPropertyInteger("Restarts", NULL, statistics->restarts, explain);
	}
}

void
ewah_share_heap(const EwahTableSource *source, int processes, bool between_segments,
				EwahHeapPieces *pieces)
{
	pg_atomic_init_u32(&pieces->next, 0);
	pieces->count = ewah_cut_heap(source->index, processes, between_segments, pieces->cuts);
}

bool
ewah_claim_piece(EwahHeapPieces *pieces, EwahRange *blocks)
{
	uint32 piece = pg_atomic_fetch_add_u32(&pieces->next, 1);

	if (piece >= pieces->count)
		return false;
	*blocks = (EwahRange){pieces->cuts[piece], pieces->cuts[piece + 1]};
	return true;
}
