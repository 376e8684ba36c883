/* The operations on vectors that know of NULL, and take an argument only on the rows that need it.
 */
#include "postgres.h"

#include "compute/evaluate.h"

/* The rows that no argument has settled yet. */
typedef struct Open
{
	uint32 count;
	bool are_all;
	bool needs_clearing; /* the room does */
	bool is_taken_whole; /* one argument is the result */
	bool rows[EWAH_BATCH_ROWS];
} Open;

static const bool no_nulls[EWAH_BATCH_ROWS];

static const bool *
nulls_of(const EwahNumbers *numbers)
{
	return numbers->nulls != NULL ? numbers->nulls : no_nulls;
}

static void
open_rows(Open *open, uint32 count, const bool *wanted)
{
	open->count = count;
	open->are_all = wanted == NULL;
	if (wanted == NULL)
		memset(open->rows, true, count);
	else
		memcpy(open->rows, wanted, count);
}

static bool
has_any(const bool *rows, uint32 count)
{
	return memchr(rows, true, count) != NULL;
}

static const EwahNumbers *
take_argument(EwahExpression *argument, const EwahBatch *batch, const Open *open)
{
	return ewah_numbers(argument, batch, open->are_all ? NULL : open->rows);
}

static void
finish_nulls(EwahExpression *expression, uint32 count)
{
	const bool *nulls = expression->room->nulls;

	expression->numbers.nulls = has_any(nulls, count) ? nulls : NULL;
}

static bool
test_truth(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	const EwahNumbers *truth = ewah_numbers(expression->args[0], batch, wanted);
	EwahRoom *room = expression->room;
	int truths = expression->detail;
	uint32 count = batch->rows.count;

	if (truth == NULL)
		return false;

	const bool *nulls = nulls_of(truth);

	for (uint32 i = 0; i < count; i++)
		room->values[i] = (truths & (nulls[i]				 ? EWAH_IF_NULL
									 : truth->values[i] != 0 ? EWAH_IF_TRUE
															 : EWAH_IF_FALSE)) != 0;
	if ((truths & EWAH_KEEPS_NULL) != 0 && truth->nulls != NULL)
		expression->numbers.nulls = memcpy(room->nulls, nulls, count);
	expression->numbers.greatest = 1;
	return true;
}

/* A false argument settles an AND, and a true one an OR.  A NULL leaves the row open. */
static bool
connect(EwahExpression *expression, const EwahBatch *batch, Open *open)
{
	bool decisive = expression->operation == EWAH_DISJUNCTION;
	EwahRoom *room = expression->room;
	uint32 count = open->count;

	memset(room->nulls, false, count);
	for (int arg = 0; arg < expression->nargs && has_any(open->rows, count); arg++)
	{
		const EwahNumbers *truth = take_argument(expression->args[arg], batch, open);
		const bool *nulls = nulls_of(truth);
		bool values[EWAH_BATCH_ROWS];

		ewah_run(EWAH_TRUTHS, count, values, truth->values, NULL, 0);
		for (uint32 i = 0; i < count; i++)
		{
			open->rows[i] &= nulls[i] | (values[i] != decisive);
			room->nulls[i] = open->rows[i] & (room->nulls[i] | nulls[i]);
		}
		open->are_all = false;
	}
	for (uint32 i = 0; i < count; i++)
		room->values[i] = open->rows[i] != decisive;
	expression->numbers.greatest = 1;
	finish_nulls(expression, count);
	return true;
}

/* Gives the chosen rows these values.  The room's scales[] follow each row's own. */
static bool
settle(EwahExpression *expression, const EwahNumbers *from, const bool *chosen, Open *open)
{
	EwahNumbers *out = &expression->numbers;
	EwahRoom *room = expression->room;
	EwahNumbers part = *from;
	int64 spare[EWAH_BATCH_ROWS];
	int scale = Max(out->scale, from->scale);
	uint32 count = open->count;
	const bool *nulls = nulls_of(from);

	/* What an argument has worked out for all rows stays as it is for the rest of the batch. */
	if (memchr(chosen, false, count) == NULL)
	{
		*out = *from;
		open->is_taken_whole = true;
		return true;
	}
	if (open->needs_clearing)
	{
		memset(room->values, 0, count * sizeof(int64));
		memset(room->nulls, false, count);
		memset(room->scales, 0, count);
		open->needs_clearing = false;
	}
	if (!ewah_rescale(out, count, scale, room->values) || !ewah_rescale(&part, count, scale, spare))
		return false;
	ewah_run(EWAH_CHOOSE, count, room->values, part.values, chosen, 0);
	out->least = Min(out->least, part.least);
	out->greatest = Max(out->greatest, part.greatest);
	for (uint32 i = 0; i < count; i++)
	{
		room->nulls[i] |= chosen[i] & nulls[i];
		open->rows[i] &= !chosen[i];
	}
	if (from->scales != NULL)
	{
		for (uint32 i = 0; i < count; i++)
			room->scales[i] |= from->scales[i] * chosen[i];
	}
	else if (from->scale > 0)
	{
		for (uint32 i = 0, own = from->scale; i < count; i++)
			room->scales[i] |= own * chosen[i];
	}
	open->are_all = false;
	return true;
}

static bool
take_branch(EwahExpression *expression, const EwahBatch *batch, int arg, Open *open)
{
	bool is_last = arg == expression->nargs - 1;
	const EwahNumbers *first = take_argument(expression->args[arg], batch, open);
	uint32 count = open->count;
	bool chosen[EWAH_BATCH_ROWS];

	if (first == NULL)
		return false;

	if (is_last || expression->operation == EWAH_COALESCE)
	{
		const bool *nulls = is_last ? no_nulls : nulls_of(first);

		for (uint32 i = 0; i < count; i++)
			chosen[i] = open->rows[i] & !nulls[i];
		return settle(expression, first, chosen, open);
	}
	ewah_mark_true(first, count, chosen);
	for (uint32 i = 0; i < count; i++)
		chosen[i] &= open->rows[i];
	if (!has_any(chosen, count))
		return true;

	const EwahNumbers *result = ewah_numbers(expression->args[arg + 1], batch,
											 memchr(chosen, false, count) != NULL ? chosen : NULL);

	return result != NULL && settle(expression, result, chosen, open);
}

static bool
choose(EwahExpression *expression, const EwahBatch *batch, Open *open)
{
	EwahRoom *room = expression->room;
	uint32 count = open->count;
	int step = expression->operation == EWAH_CASE ? 2 : 1;
	uint8 least_scale = EWAH_MOST_SCALE;

	open->needs_clearing = true;
	open->is_taken_whole = false;
	for (int arg = 0; arg < expression->nargs && has_any(open->rows, count); arg += step)
	{
		if (!take_branch(expression, batch, arg, open))
			return false;
		if (open->is_taken_whole)
			return true;
	}
	for (uint32 i = 0; i < count; i++)
		least_scale = Min(least_scale, room->scales[i]);
	if (least_scale < expression->numbers.scale)
		expression->numbers.scales = room->scales;
	finish_nulls(expression, count);
	return true;
}

bool
ewah_branch(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	Open open;

	expression->numbers = (EwahNumbers){.values = expression->room->values};
	if (expression->operation == EWAH_TRUTH_TEST)
		return test_truth(expression, batch, wanted);
	open_rows(&open, batch->rows.count, wanted);
	if (expression->operation == EWAH_CASE || expression->operation == EWAH_COALESCE)
		return choose(expression, batch, &open);
	return connect(expression, batch, &open);
}
