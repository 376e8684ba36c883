/* Filling and reading the tables of expressions. */
#include "postgres.h"

#include "common/int.h"
#include "utils/datum.h"

#include "compute/lookup.h"

/* The lowest numbers stand for entries that are no number, so the least of a batch shows any. */
#define UNKNOWN PG_INT64_MIN
#define UNFIT (PG_INT64_MIN + 1)
#define NULL_NUMBER (PG_INT64_MIN + 2)

typedef enum State
{
	STATE_UNKNOWN,
	STATE_NULL,
	STATE_VALUE
} State;

typedef struct EwahLookupTable
{
	uint64 generation;
	MemoryContext context;
	Size bytes; /* taken from the evaluator's room */
	uint32 size;

	uint8 *states;
	Datum *datums;

	int64 *numbers;
	uint8 *scales;
	int scale;		 /* that of all the numbers: the greatest of their own */
	int least_scale; /* of their own */
} EwahLookupTable;

#define BYTES_PER_ENTRY (2 * sizeof(uint8) + sizeof(Datum) + sizeof(int64))

bool
ewah_has_table(EwahExpression *expression)
{
	EwahEvaluator *evaluator = expression->evaluator;
	const EwahInput *input = evaluator->inputs[expression->only_input].input;
	EwahLookupTable *table = expression->table;

	if (table != NULL && table->generation == input->generation && table->size == input->ids)
		return true;
	if (table != NULL)
	{
		evaluator->table_room += table->bytes;
		MemoryContextDelete(table->context);
		expression->table = NULL;
	}
	if (input->ids * BYTES_PER_ENTRY > evaluator->table_room)
		return false;

	MemoryContext context =
		AllocSetContextCreate(evaluator->remembered, "ewah table", ALLOCSET_START_SMALL_SIZES);

	expression->table = MemoryContextAlloc(context, sizeof(EwahLookupTable));
	*expression->table = (EwahLookupTable){.generation = input->generation,
										   .context = context,
										   .bytes = input->ids * BYTES_PER_ENTRY,
										   .size = input->ids,
										   .least_scale = EWAH_MOST_SCALE};
	evaluator->table_room -= expression->table->bytes;
	return true;
}

/* A value for which there is no room is worked out again whenever it is needed. */
static NullableDatum
fill_datum(EwahExpression *expression, uint32 id)
{
	EwahEvaluator *evaluator = expression->evaluator;
	EwahLookupTable *table = expression->table;
	const EwahType *type = &expression->type;

	CHECK_FOR_INTERRUPTS();

	NullableDatum result = ewah_value_for_id(expression, id);
	bool lasts = expression->operation == EWAH_INPUT &&
				 evaluator->inputs[expression->only_input].input->values_last;
	Size bytes = result.isnull || type->by_value || lasts
					 ? 0
					 : 2 * datumGetSize(result.value, false, type->length) + sizeof(Datum);
	bool fits = bytes <= evaluator->table_room;

	if (bytes > 0)
	{
		MemoryContext outer =
			MemoryContextSwitchTo(fits ? table->context : evaluator->batch_memory);

		result.value = datumCopy(result.value, false, type->length);
		MemoryContextSwitchTo(outer);
	}
	if (fits)
	{
		evaluator->table_room -= bytes;
		table->bytes += bytes;
		table->states[id] = result.isnull ? STATE_NULL : STATE_VALUE;
		table->datums[id] = result.value;
	}
	return result;
}

void
ewah_look_up_datums(EwahExpression *expression, const EwahVector *ids, uint32 count,
					const bool *wanted, EwahVector *out)
{
	EwahLookupTable *table = expression->table;
	size_t step = !ids->constant;

	if (table->states == NULL)
	{
		table->datums = MemoryContextAlloc(table->context, table->size * sizeof(Datum));
		table->states = MemoryContextAllocZero(table->context, table->size);
	}
	for (size_t i = 0; i < count; i++)
	{
		uint32 id = ids->ids[i * step];
		NullableDatum result = {0, true};

		if (wanted == NULL || wanted[i])
			result = likely(table->states[id] != STATE_UNKNOWN)
						 ? (NullableDatum){table->datums[id], table->states[id] == STATE_NULL}
						 : fill_datum(expression, id);
		out->datums[i] = result.value;
		out->nulls[i] = result.isnull;
	}
}

static int64
scaled(int64 number, int digits)
{
	return pg_mul_s64_overflow(number, ewah_powers_of_ten[digits], &number) || number <= NULL_NUMBER
			   ? UNFIT
			   : number;
}

static void
raise_scale(EwahLookupTable *table, int scale)
{
	for (uint32 id = 0; id < table->size; id++)
	{
		if (table->numbers[id] > NULL_NUMBER)
			table->numbers[id] = scaled(table->numbers[id], scale - table->scale);
	}
	table->scale = scale;
}

static void
fill_number(EwahExpression *expression, uint32 id)
{
	EwahLookupTable *table = expression->table;
	NullableDatum result = ewah_value_for_id(expression, id);
	int64 number;
	int scale;

	if (result.isnull || !ewah_to_number(&expression->type, result.value, &number, &scale))
	{
		table->numbers[id] = result.isnull ? NULL_NUMBER : UNFIT;
		return;
	}
	if (scale > table->scale)
		raise_scale(table, scale);
	table->least_scale = Min(table->least_scale, scale);
	table->scales[id] = (uint8) scale;
	table->numbers[id] = scaled(number, table->scale - scale);
}

static void
gather(const EwahLookupTable *table, const EwahVector *ids, uint32 count, EwahNumbers *out)
{
	if (ids->constant)
	{
		out->least = out->greatest = table->numbers[ids->ids[0]];
		ewah_run(EWAH_FILL, count, out->values, NULL, NULL, out->least);
		return;
	}

	EwahTask task =
		ewah_run(EWAH_LOOK_UP, count, out->values, table->numbers, ids->ids, table->size);

	out->least = task.least;
	out->greatest = task.greatest;
}

/* Returns whether it made any entry. */
static bool
fill_wanted(EwahExpression *expression, const EwahVector *ids, uint32 count, const bool *wanted)
{
	const int64 *numbers = expression->table->numbers;
	bool filled = false;

	for (uint32 i = 0; i < count; i++)
	{
		uint32 id = ids->ids[ids->constant ? 0 : i];

		if (unlikely(numbers[id] == UNKNOWN) && (wanted == NULL || wanted[i]))
		{
			fill_number(expression, id);
			filled = true;
		}
	}
	return filled;
}

static bool
replace_marks(EwahRoom *room, uint32 count, const bool *wanted, EwahNumbers *out)
{
	for (uint32 i = 0; i < count && out->least <= UNFIT; i++)
	{
		if (room->values[i] == UNFIT && (wanted == NULL || wanted[i]))
			return false;
	}
	for (uint32 i = 0; i < count; i++)
	{
		room->nulls[i] = room->values[i] == NULL_NUMBER;
		room->values[i] = room->values[i] > NULL_NUMBER ? room->values[i] : 0;
	}
	out->nulls = memchr(room->nulls, true, count) != NULL ? room->nulls : NULL;
	ewah_tighten_bounds(out, count);
	return true;
}

bool
ewah_look_up_numbers(EwahExpression *expression, const EwahVector *ids, uint32 count,
					 const bool *wanted)
{
	EwahLookupTable *table = expression->table;
	EwahRoom *room = expression->room;
	EwahNumbers *out = &expression->numbers;

	if (table->numbers == NULL)
	{
		table->numbers = MemoryContextAlloc(table->context, table->size * sizeof(int64));
		table->scales = MemoryContextAllocZero(table->context, table->size);
		ewah_run(EWAH_FILL, table->size, table->numbers, NULL, NULL, UNKNOWN);
	}
	*out = (EwahNumbers){.values = room->values};
	gather(table, ids, count, out);
	if (out->least == UNKNOWN && fill_wanted(expression, ids, count, wanted))
		gather(table, ids, count, out);
	if (out->least <= NULL_NUMBER && !replace_marks(room, count, wanted, out))
		return false;
	out->scale = table->scale;
	if (table->least_scale < table->scale)
	{
		for (uint32 i = 0; i < count; i++)
			room->scales[i] = table->scales[ids->ids[ids->constant ? 0 : i]];
		out->scales = room->scales;
	}
	out->constant = out->least == out->greatest && out->nulls == NULL && out->scales == NULL;
	return true;
}
