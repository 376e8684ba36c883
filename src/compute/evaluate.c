/* Evaluating an expression on a batch: by its table, on vectors, or by the server. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "utils/datum.h"

#include "compute/lookup.h"

/* With more ids than this, arithmetic on the values is quicker than filling a table. */
#define MOST_IDS_BEFORE_VECTORS 512

#define MOST_BATCHES_OF_REST 32

static bool
is_wanted(const bool *wanted, uint32 row)
{
	return wanted == NULL || wanted[row];
}

/* Frees the values of the last batch, if that was another. */
static void
enter_batch(EwahEvaluator *evaluator, const EwahBatch *batch)
{
	if (evaluator->serial == batch->serial)
		return;
	MemoryContextReset(evaluator->batch_memory);
	evaluator->serial = batch->serial;
	evaluator->visit++;
}

const EwahVector *
ewah_input_vector(EwahEvaluator *evaluator, int i, const EwahBatch *batch)
{
	EwahBoundInput *bound = &evaluator->inputs[i];

	enter_batch(evaluator, batch);
	if (bound->visit != evaluator->visit)
	{
		if (bound->vector == NULL)
			bound->vector = MemoryContextAlloc(evaluator->context, sizeof(EwahVector));

		MemoryContext outer = MemoryContextSwitchTo(evaluator->batch_memory);

		bound->input->read(bound->input, batch, bound->vector);
		bound->visit = evaluator->visit;
		MemoryContextSwitchTo(outer);
	}
	return bound->vector;
}

const EwahVector *
ewah_only_ids(EwahExpression *expression, const EwahBatch *batch)
{
	enter_batch(expression->evaluator, batch);
	if (expression->only_input < 0)
		return NULL;

	const EwahVector *vector =
		ewah_input_vector(expression->evaluator, expression->only_input, batch);

	return vector->form == EWAH_IDS ? vector : NULL;
}

static NullableDatum
run_server(EwahExpression *expression)
{
	ExprContext *row = expression->evaluator->row;
	NullableDatum result;

	if (!row->ecxt_per_tuple_memory->isReset)
		ResetExprContext(row);
	result.value =
		ExecEvalExprSwitchContext(ewah_expression_state(expression), row, &result.isnull);
	return result;
}

NullableDatum
ewah_value_for_argument(EwahExpression *expression, NullableDatum argument)
{
	TupleTableSlot *row = expression->evaluator->row->ecxt_innertuple;

	if (expression->operation == EWAH_INPUT)
		return argument;
	row->tts_values[expression->only_input] = argument.value;
	row->tts_isnull[expression->only_input] = argument.isnull;
	return run_server(expression);
}

NullableDatum
ewah_value_for_id(EwahExpression *expression, uint32 id)
{
	EwahInput *input = expression->evaluator->inputs[expression->only_input].input;
	NullableDatum argument;

	argument.value = input->value(input, id, &argument.isnull);
	return ewah_value_for_argument(expression, argument);
}

static inline NullableDatum
input_at(const EwahBoundInput *bound, uint32 row)
{
	const EwahVector *vector = bound->vector;
	NullableDatum result = {0, true};

	row = vector->constant ? 0 : row;
	if (vector->form == EWAH_IDS)
		result.value = bound->input->value(bound->input, vector->ids[row], &result.isnull);
	else if (!vector->has_nulls || !vector->nulls[row])
		result = (NullableDatum){vector->form == EWAH_DATUMS ? vector->datums[row]
								 : bound->type.by_value
									 ? (Datum) vector->numbers[row]
									 : ewah_numeric_of(vector->numbers[row], vector->scale),
								 false};
	return result;
}

/* The next row replaces the server's result, and most inputs' values for ids. */
static NullableDatum
evaluate_row(EwahExpression *expression, uint32 row)
{
	const EwahEvaluator *evaluator = expression->evaluator;
	TupleTableSlot *slot = evaluator->row->ecxt_innertuple;
	NullableDatum result = {0, true};
	bool is_fleeting = expression->operation != EWAH_INPUT;

	for (int i = -1; (i = bms_next_member(expression->inputs, i)) >= 0;)
	{
		result = input_at(&evaluator->inputs[i], row);
		slot->tts_values[i] = result.value;
		slot->tts_isnull[i] = result.isnull;
		is_fleeting |= evaluator->inputs[i].vector->form == EWAH_IDS &&
					   !evaluator->inputs[i].input->values_last;
	}
	if (expression->operation != EWAH_INPUT)
		result = run_server(expression);
	if (is_fleeting && !result.isnull && !expression->type.by_value)
		result.value = datumCopy(result.value, false, expression->type.length);
	return result;
}

static NullableDatum
constant_value(EwahExpression *expression)
{
	if (!expression->is_known)
	{
		NullableDatum value = run_server(expression);
		MemoryContext outer = MemoryContextSwitchTo(expression->evaluator->remembered);

		if (!value.isnull)
			value.value =
				datumCopy(value.value, expression->type.by_value, expression->type.length);
		MemoryContextSwitchTo(outer);
		expression->value = value;
		expression->is_known = true;
	}
	return expression->value;
}

static EwahVector *
datums_of(EwahExpression *expression)
{
	if (expression->datums == NULL)
	{
		expression->datums = MemoryContextAlloc(expression->evaluator->context, sizeof(EwahVector));
		expression->datums->form = EWAH_DATUMS;
		expression->datums->constant = false;
		expression->datums->has_nulls = true;
	}
	return expression->datums;
}

/* A column that is not read through ids needs no slot, and no copy. */
static void
evaluate_rows(EwahExpression *expression, uint32 count, const bool *wanted, EwahVector *out)
{
	const EwahBoundInput *column = expression->operation == EWAH_INPUT
									   ? &expression->evaluator->inputs[expression->only_input]
									   : NULL;
	bool is_plain = column != NULL && column->vector->form != EWAH_IDS;

	for (uint32 i = 0; i < count; i++)
	{
		NullableDatum result = {0, true};

		CHECK_FOR_INTERRUPTS();
		if (is_wanted(wanted, i))
			result = is_plain								  ? input_at(column, i)
					 : expression->operation == EWAH_CONSTANT ? constant_value(expression)
															  : evaluate_row(expression, i);
		out->datums[i] = result.value;
		out->nulls[i] = result.isnull;
	}
}

static const EwahVector *
row_by_row(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	EwahEvaluator *evaluator = expression->evaluator;
	EwahVector *out = datums_of(expression);
	const EwahVector *ids = ewah_only_ids(expression, batch);
	bool has_table = ids != NULL && ewah_has_table(expression);

	for (int i = -1; (i = bms_next_member(expression->inputs, i)) >= 0;)
		ewah_input_vector(evaluator, i, batch);

	MemoryContext outer = MemoryContextSwitchTo(evaluator->batch_memory);

	if (has_table)
		ewah_look_up_datums(expression, ids, batch->rows.count, wanted, out);
	else
		evaluate_rows(expression, batch->rows.count, wanted, out);
	MemoryContextSwitchTo(outer);
	return out;
}

static bool
take_input(EwahExpression *expression, const EwahBatch *batch)
{
	EwahEvaluator *evaluator = expression->evaluator;
	EwahVector *vector = (EwahVector *) ewah_input_vector(evaluator, expression->only_input, batch);
	EwahNumbers *out = &expression->numbers;
	uint32 count = batch->rows.count;

	if (vector->form != EWAH_NUMBERS || vector->scale > EWAH_MOST_SCALE)
		return false;
	if (vector->constant)
	{
		ewah_run(EWAH_FILL, count, vector->numbers, NULL, NULL, vector->numbers[0]);
		memset(vector->nulls, vector->has_nulls && vector->nulls[0], count);
	}
	*out = (EwahNumbers){.values = vector->numbers,
						 .nulls = vector->has_nulls ? vector->nulls : NULL,
						 .scale = vector->scale,
						 .constant = vector->constant && !vector->has_nulls,
						 .least = vector->least,
						 .greatest = vector->greatest};
	if (expression->type.oid == FLOAT4OID)
	{
		out->values = expression->room->values;
		for (uint32 i = 0; i < count; i++)
			((double *) out->values)[i] = DatumGetFloat4((Datum) vector->numbers[i]);
	}
	return true;
}

/* A constant is spread over the whole room once, and so serves every batch. */
static bool
take_constant(EwahExpression *expression)
{
	EwahNumbers *out = &expression->numbers;
	EwahRoom *room = expression->room;
	NullableDatum value = constant_value(expression);

	*out = (EwahNumbers){.values = room->values, .constant = !value.isnull};
	if (value.isnull)
		out->nulls = memset(room->nulls, true, sizeof(room->nulls));
	else if (!ewah_to_number(&expression->type, value.value, &out->least, &out->scale))
		return false;
	out->greatest = out->least;
	ewah_run(EWAH_FILL, EWAH_BATCH_ROWS, room->values, NULL, NULL, out->least);
	return true;
}

static bool
on_vectors(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	EwahOperation operation = expression->operation;
	const EwahVector *ids = ewah_only_ids(expression, batch);

	if (ids != NULL &&
		(operation == EWAH_INPUT || operation == EWAH_BY_SERVER ||
		 expression->evaluator->inputs[expression->only_input].input->ids <=
			 MOST_IDS_BEFORE_VECTORS) &&
		ewah_has_table(expression))
		return ewah_look_up_numbers(expression, ids, batch->rows.count, wanted);
	switch (operation)
	{
		case EWAH_BY_SERVER:
			return false;
		case EWAH_INPUT:
			return take_input(expression, batch);
		case EWAH_CONSTANT:
			return take_constant(expression);
		default:
			return operation >= EWAH_CONJUNCTION ? ewah_branch(expression, batch, wanted)
												 : ewah_calculate(expression, batch, wanted);
	}
}

/* An operation that has declined is likely to do so again, after its arguments' work. */
static bool
try_vectors(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	if (expression->resting > 0)
	{
		expression->resting--;
		return false;
	}
	if (on_vectors(expression, batch, wanted))
	{
		expression->declines = 0;
		return true;
	}
	if (expression->operation > EWAH_CONSTANT)
	{
		expression->resting = expression->declines;
		expression->declines += expression->declines < MOST_BATCHES_OF_REST;
	}
	return false;
}

/*
 * Numbers that were worked out for some rows alone may be overwritten by the next request.
 * So an operation that holds one argument's numbers asks for the others' on the same rows, or
 * on fewer, and those are served from what is there.
 */
static bool
is_at_hand(const EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	if (expression->operation == EWAH_CONSTANT)
		return expression->visit != 0;
	if (expression->visit != expression->evaluator->visit)
		return false;
	if (expression->for_all)
		return true;
	for (uint32 i = 0; i < batch->rows.count; i++)
	{
		if (is_wanted(wanted, i) && !expression->wanted[i])
			return false;
	}
	return true;
}

const EwahNumbers *
ewah_numbers(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	EwahEvaluator *evaluator = expression->evaluator;
	uint32 count = batch->rows.count;

	Assert(wanted == NULL || memchr(wanted, true, count) != NULL);
	if (expression->type.class == EWAH_OTHER)
		return NULL;
	enter_batch(evaluator, batch);
	if (is_at_hand(expression, batch, wanted))
		return expression->fits ? &expression->numbers : NULL;
	check_stack_depth();
	if (expression->room == NULL)
	{
		expression->room = MemoryContextAlloc(evaluator->context, sizeof(EwahRoom));
		expression->wanted = MemoryContextAlloc(evaluator->context, EWAH_BATCH_ROWS);
	}
	expression->fits = try_vectors(expression, batch, wanted);
	expression->has_datums = !expression->fits && expression->operation != EWAH_CONSTANT;
	if (expression->has_datums)
		expression->fits = ewah_to_numbers(&expression->type, row_by_row(expression, batch, wanted),
										   wanted, count, expression->room, &expression->numbers);
	expression->visit = evaluator->visit;
	expression->for_all = wanted == NULL;
	if (wanted != NULL)
		memcpy(expression->wanted, wanted, count);
	return expression->fits ? &expression->numbers : NULL;
}

const EwahVector *
ewah_wanted_datums(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	EwahEvaluator *evaluator = expression->evaluator;
	const EwahNumbers *numbers = NULL;

	enter_batch(evaluator, batch);
	if (expression->operation > EWAH_CONSTANT && ewah_only_ids(expression, batch) == NULL)
		numbers = ewah_numbers(expression, batch, wanted);
	if (expression->has_datums && expression->visit == evaluator->visit &&
		(wanted == NULL
			 ? expression->for_all
			 : !expression->for_all && memcmp(wanted, expression->wanted, batch->rows.count) == 0))
		return expression->datums;
	expression->has_datums = false;
	if (numbers == NULL)
		return row_by_row(expression, batch, wanted);

	EwahVector *out = datums_of(expression);
	MemoryContext outer = MemoryContextSwitchTo(evaluator->batch_memory);

	for (uint32 i = 0; i < batch->rows.count; i++)
	{
		out->nulls[i] = !is_wanted(wanted, i) || (numbers->nulls != NULL && numbers->nulls[i]);
		out->datums[i] = out->nulls[i] ? 0 : ewah_number_at(&expression->type, numbers, i);
	}
	MemoryContextSwitchTo(outer);
	return out;
}

const EwahVector *
ewah_datums(EwahExpression *expression, const EwahBatch *batch)
{
	return ewah_wanted_datums(expression, batch, NULL);
}

void
ewah_test(EwahExpression *condition, const EwahBatch *batch, bool *passes)
{
	const EwahNumbers *truth = ewah_numbers(condition, batch, NULL);

	ewah_mark_true(truth, batch->rows.count, passes);
}

void
ewah_filter_batch(List *conditions, EwahBatch *batch)
{
	bool passes[EWAH_BATCH_ROWS];

	for (int i = 0; i < list_length(conditions) && batch->rows.count > 0; i++)
	{
		ewah_test(list_nth(conditions, i), batch, passes);
		ewah_batch_keep(batch, passes);
	}
}
