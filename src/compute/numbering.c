/* Numbering a key's values: by id, by number, or by hashing each row. */
#include "postgres.h"

#include "compute/numbering.h"

#define UNKNOWN PG_UINT32_MAX

/* Beyond this, arguments are unlikely to come again, and the memory is better spent on groups. */
#define MOST_ARGUMENTS 8192

/* With more ids than this, an operation on vectors is quicker than the server for each id. */
#define MOST_IDS_BEFORE_VECTORS 4096

static EwahKeyType
key_type_of(const EwahType *type)
{
	return (EwahKeyType){type->length > 0 ? type->length : EWAH_VARYING_WIDTH, type->by_value};
}

void
ewah_numbering_begin(EwahNumbering *numbering, EwahExpression *expression, MemoryContext context,
					 Size most_bytes)
{
	MemoryContext outer = MemoryContextSwitchTo(context);

	memset(numbering, 0, offsetof(EwahNumbering, numbers));
	numbering->expression = expression;
	numbering->context = context;
	numbering->most_bytes = most_bytes;
	ewah_interner_init(&numbering->values, key_type_of(&expression->type), context);
	MemoryContextSwitchTo(outer);
}

static uint32
intern(EwahInterner *interner, const EwahType *type, NullableDatum value)
{
	const char *bytes = DatumGetPointer(value.value);

	if (value.isnull)
		return ewah_intern(interner, (EwahKey){NULL, EWAH_NULL_KEY});
	if (type->by_value)
	{
		Datum stored;

		store_att_byval(&stored, value.value, type->length);
		return ewah_intern(interner, (EwahKey){(const char *) &stored, type->length});
	}
	if (type->length != -1)
		return ewah_intern(
			interner,
			(EwahKey){bytes, type->length > 0 ? type->length : (int32) strlen(bytes) + 1});

	const struct varlena *plain = PG_DETOAST_DATUM_PACKED(value.value);

	return ewah_intern(interner, (EwahKey){VARDATA_ANY(plain), (int32) VARSIZE_ANY_EXHDR(plain)});
}

NullableDatum
ewah_numbered_value(const EwahNumbering *numbering, uint32 number)
{
	EwahKeyType type = numbering->values.type;
	EwahKey key = numbering->values.keys[number];

	if (key.length == EWAH_NULL_KEY)
		return (NullableDatum){0, true};
	if (numbering->expression->type.length == -2)
		return (NullableDatum){PointerGetDatum(key.bytes), false};
	return (NullableDatum){
		ewah_datum_in(type, (char *) key.bytes - ewah_key_offset(type), key.length), false};
}

static uint32
number_value(EwahNumbering *numbering, NullableDatum value)
{
	return intern(&numbering->values, &numbering->expression->type, value);
}

static void
clear_shortcut(const EwahNumbering *numbering, EwahShortcut *shortcut, uint32 size)
{
	ewah_free(shortcut->numbers);
	shortcut->numbers = MemoryContextAlloc(numbering->context, size * sizeof(uint32));
	shortcut->size = size;
	memset(shortcut->numbers, 0xFF, size * sizeof(uint32));
}

static uint32
number_id(EwahNumbering *numbering, uint32 id)
{
	EwahExpression *expression = numbering->expression;
	const EwahBoundInput *bound = &expression->evaluator->inputs[expression->only_input];
	uint32 most = (uint32) Min(MOST_ARGUMENTS, numbering->most_bytes / EWAH_BYTES_PER_VALUE);
	NullableDatum argument;

	if (expression->operation == EWAH_INPUT || bound->input->ids > most ||
		numbering->arguments.count == most)
		return number_value(numbering, ewah_value_for_id(expression, id));
	if (numbering->by_argument.size == 0)
	{
		MemoryContext outer = MemoryContextSwitchTo(numbering->context);

		ewah_interner_init(&numbering->arguments, key_type_of(&bound->type), numbering->context);
		clear_shortcut(numbering, &numbering->by_argument, most);
		MemoryContextSwitchTo(outer);
	}
	argument.value = bound->input->value(bound->input, id, &argument.isnull);

	uint32 *number =
		&numbering->by_argument.numbers[intern(&numbering->arguments, &bound->type, argument)];

	if (*number == UNKNOWN)
		*number = number_value(numbering, ewah_value_for_argument(expression, argument));
	return *number;
}

/* Returns whether some rows are left unknown. */
static bool
follow_shortcut(EwahNumbering *numbering, const EwahShortcut *shortcut, const uint32 *ids,
				uint32 count)
{
	return ewah_run(EWAH_LOOK_UP_IDS, count, numbering->numbers, shortcut->numbers, ids,
					shortcut->size)
			   .greatest == UNKNOWN;
}

static bool
number_by_ids(EwahNumbering *numbering, const EwahBatch *batch)
{
	EwahExpression *expression = numbering->expression;
	const EwahVector *ids = ewah_only_ids(expression, batch);
	EwahShortcut *shortcut = &numbering->by_id;

	if (ids == NULL)
		return false;

	const EwahInput *input = expression->evaluator->inputs[expression->only_input].input;

	if (input->ids * sizeof(uint32) > numbering->most_bytes ||
		(expression->operation > EWAH_CONSTANT && input->ids > MOST_IDS_BEFORE_VECTORS))
		return false;
	if (shortcut->size != input->ids || numbering->generation != input->generation)
		clear_shortcut(numbering, shortcut, input->ids);
	numbering->generation = input->generation;
	numbering->constant = ids->constant;

	uint32 count = ids->constant ? 1 : batch->rows.count;

	if (!follow_shortcut(numbering, shortcut, ids->ids, count))
		return true;
	for (uint32 i = 0; i < count; i++)
	{
		uint32 *number = &shortcut->numbers[ids->ids[i]];

		if (*number == UNKNOWN)
			*number = number_id(numbering, ids->ids[i]);
		numbering->numbers[i] = *number;
	}
	return true;
}

/* A window that has to move at least doubles, so that it moves only a few times. */
static bool
place_window(EwahNumbering *numbering, const EwahNumbers *numbers)
{
	EwahShortcut *window = &numbering->by_number;
	bool keeps_scale = window->size > 0 && numbering->scale == numbers->scale;
	int64 least = keeps_scale ? Min(numbers->least, numbering->base) : numbers->least;
	int64 greatest = keeps_scale ? Max(numbers->greatest, numbering->base + window->size - 2)
								 : numbers->greatest;

	if (least < PG_INT64_MIN / 4 || greatest > PG_INT64_MAX / 4)
		return false;

	int64 span = greatest - least + 1;

	if (keeps_scale && span < window->size)
		return true;
	if ((uint64) span > Min(numbering->most_bytes / sizeof(uint32), PG_UINT16_MAX * 8) / 2)
		return false;
	clear_shortcut(numbering, window, (uint32) span * 2 + 1);
	numbering->base = least - span / 2;
	numbering->scale = numbers->scale;
	return true;
}

static NullableDatum
value_at(const EwahNumbering *numbering, const EwahNumbers *numbers, uint32 row)
{
	if (numbers->nulls != NULL && numbers->nulls[row])
		return (NullableDatum){0, true};
	return (NullableDatum){ewah_number_at(&numbering->expression->type, numbers, row), false};
}

static bool
number_by_window(EwahNumbering *numbering, const EwahBatch *batch)
{
	EwahExpression *expression = numbering->expression;
	EwahShortcut *window = &numbering->by_number;
	uint32 count = batch->rows.count;
	uint32 places[EWAH_BATCH_ROWS];

	if (expression->type.class == EWAH_FLOAT || expression->operation == EWAH_BY_SERVER)
		return false;

	const EwahNumbers *numbers = ewah_numbers(expression, batch, NULL);

	if (numbers == NULL || numbers->scales != NULL || !place_window(numbering, numbers))
		return false;

	const int64 *values = numbers->values;
	int64 base = numbering->base;

	for (uint32 i = 0; i < count; i++)
		places[i] = (uint32) (values[i] - base);
	for (uint32 i = 0; i < count && numbers->nulls != NULL; i++)
		places[i] = numbers->nulls[i] ? window->size - 1 : places[i];
	if (!follow_shortcut(numbering, window, places, count))
		return true;
	for (uint32 i = 0; i < count; i++)
	{
		uint32 *number = &window->numbers[places[i]];

		if (*number == UNKNOWN)
			*number = number_value(numbering, value_at(numbering, numbers, i));
		numbering->numbers[i] = *number;
	}
	return true;
}

void
ewah_number_rows(EwahNumbering *numbering, const EwahBatch *batch)
{
	EwahEvaluator *evaluator = numbering->expression->evaluator;
	MemoryContext outer = MemoryContextSwitchTo(evaluator->batch_memory);

	numbering->constant = false;
	if (!number_by_ids(numbering, batch) && !number_by_window(numbering, batch))
	{
		const EwahVector *values = ewah_datums(numbering->expression, batch);

		for (uint32 i = 0; i < batch->rows.count; i++)
			numbering->numbers[i] =
				number_value(numbering, (NullableDatum){values->datums[i], values->nulls[i]});
	}
	MemoryContextSwitchTo(outer);
}
