/* Adding batches to partial aggregates, and reading their results. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "port/pg_bitutils.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

#include "compute/partial.h"

/* Well inside 128 bits; and so far inside the floats that no number of rows can pass them. */
#define MOST_WIDE_SUM 1e36
#define MOST_FLOAT4_TERM 1e19

typedef struct State
{
	union
	{
		int128 sum;
		struct
		{
			double float_sum;
			double rest_rows; /* if the variance is checked */
		};
		int64 extreme; /* a float's is in EWAH_FLOAT_ORDER */
	};
	uint32 scales; /* the set of display scales among the numbers; empty if there was none */
	bool has_rest;
	Datum rest;
} State;

/* The rows of a batch that a partial takes. */
typedef struct Rows
{
	EwahTargets targets;
	EwahNumbers numbers;
	uint32 list[EWAH_BATCH_ROWS];
	uint32 groups[EWAH_BATCH_ROWS];
	int64 weights[EWAH_BATCH_ROWS];
	int64 values[EWAH_BATCH_ROWS];
	uint8 scales[EWAH_BATCH_ROWS];
} Rows;

void
ewah_partial_begin(EwahPartial *partial, MemoryContext context, Size most_bytes)
{
	if (partial->kind == EWAH_PARTIAL_DISTINCT_COUNT)
		partial->distinct = ewah_distinct(partial->argument, context, most_bytes);
	partial->context = context;
	partial->states = NULL;
	partial->scale = -1;
	partial->magnitude = 0;
	partial->capacity = 0;
}

static bool
is_float(const EwahPartial *partial)
{
	return partial->argument->type.class == EWAH_FLOAT;
}

void
ewah_partial_grow(EwahPartial *partial, uint32 capacity)
{
	if (partial->kind == EWAH_PARTIAL_DISTINCT_VALUE)
		return;

	Size size = ewah_partial_counts(partial->kind) ? sizeof(int64) : sizeof(State);
	MemoryContext outer = MemoryContextSwitchTo(partial->context);
	State *states = partial->states = ewah_realloc(partial->states, capacity * size);

	MemoryContextSwitchTo(outer);
	memset((char *) states + partial->capacity * size, 0, (capacity - partial->capacity) * size);
	for (uint32 g = partial->capacity; g < capacity && !ewah_partial_counts(partial->kind); g++)
	{
		if (partial->kind != EWAH_PARTIAL_SUM)
			states[g].extreme = partial->kind == EWAH_PARTIAL_LEAST ? PG_INT64_MAX : PG_INT64_MIN;
		else if (is_float(partial))
			states[g].float_sum = -0.0;
	}
	partial->capacity = capacity;
}

static inline uint32
group_at(const EwahTargets *targets, uint32 row)
{
	return targets->groups[targets->nruns == 1 ? 0 : row];
}

static inline int64
weight_at(const EwahTargets *targets, uint32 row)
{
	return targets->weights != NULL ? targets->weights[row] : 1;
}

/* Leaves out the rows that are not wanted or are NULL, so that no loop has to test for them. */
static void
compact(Rows *rows, const bool *wanted, const bool *nulls)
{
	EwahTargets *targets = &rows->targets;
	EwahNumbers *numbers = &rows->numbers;
	uint32 count = targets->count;
	bool taken[EWAH_BATCH_ROWS];

	if (wanted == NULL && nulls == NULL)
		return;
	for (uint32 i = 0; i < count; i++)
		taken[i] = (wanted == NULL || wanted[i]) & (nulls == NULL || !nulls[i]);
	count = targets->count = ewah_list_set(taken, count, rows->list);
	for (uint32 i = 0; i < count && targets->nruns != 1; i++)
		rows->groups[i] = targets->groups[rows->list[i]];
	for (uint32 i = 0; i < count && targets->weights != NULL; i++)
		rows->weights[i] = targets->weights[rows->list[i]];
	for (uint32 i = 0; i < count && numbers->values != NULL; i++)
		rows->values[i] = numbers->values[rows->list[i]];
	for (uint32 i = 0; i < count && numbers->scales != NULL; i++)
		rows->scales[i] = numbers->scales[rows->list[i]];
	if (targets->nruns != 1)
	{
		targets->groups = rows->groups;
		targets->nruns = 0;
	}
	targets->run_ends = &targets->count;
	targets->weights = targets->weights != NULL ? rows->weights : NULL;
	numbers->values = rows->values;
	numbers->scales = numbers->scales != NULL ? rows->scales : NULL;
}

static void
add_counts(int64 *counts, const EwahTargets *targets)
{
	const uint32 *groups = targets->groups;

	if (targets->weights != NULL)
	{
		for (uint32 i = 0; i < targets->count; i++)
			counts[group_at(targets, i)] += targets->weights[i];
	}
	else if (targets->nruns > 0)
	{
		for (uint32 run = 0, first = 0; run < targets->nruns; first = targets->run_ends[run++])
			counts[groups[first]] += targets->run_ends[run] - first;
	}
	else
	{
		for (uint32 i = 0, count = targets->count; i < count; i++)
			counts[groups[i]]++;
	}
}

/* Brings the states and the numbers to one scale, or returns false if the sums might not fit. */
static bool
make_room_for_sum(EwahPartial *partial, Rows *rows)
{
	EwahNumbers *numbers = &rows->numbers;
	const EwahTargets *targets = &rows->targets;
	int scale = Max(partial->scale, numbers->scale);
	int64 factor = ewah_powers_of_ten[partial->scale < 0 ? 0 : scale - partial->scale];
	double weight = targets->weights == NULL ? targets->count : 0;

	for (uint32 i = 0; i < targets->count && targets->weights != NULL; i++)
		weight += (double) targets->weights[i];
	if (!ewah_rescale(numbers, targets->count, scale, rows->values))
		return false;

	double magnitude = partial->magnitude * (double) factor + ewah_magnitude(numbers) * weight;

	if (magnitude > MOST_WIDE_SUM && partial->result_type.oid == NUMERICOID)
		return false;
	for (uint32 g = 0; g < partial->capacity && factor > 1; g++)
		((State *) partial->states)[g].sum *= factor;
	partial->scale = scale;
	partial->magnitude = magnitude;
	return true;
}

static bool
add_integers(EwahPartial *partial, Rows *rows)
{
	const EwahTargets *targets = &rows->targets;
	const EwahNumbers *numbers = &rows->numbers;
	State *states = partial->states;
	uint32 scale = 1U << numbers->scale;

	if (!make_room_for_sum(partial, rows))
		return false;

	const uint32 *groups = targets->groups;
	const int64 *values = numbers->values;
	bool is_plain = targets->weights == NULL && numbers->scales == NULL;

	if (is_plain && targets->nruns > 0 &&
		ewah_magnitude(numbers) < (double) (PG_INT64_MAX / 2 / EWAH_BATCH_ROWS))
	{
		for (uint32 run = 0, first = 0; run < targets->nruns; first = targets->run_ends[run++])
		{
			states[groups[first]].sum +=
				ewah_run(EWAH_SUM, targets->run_ends[run] - first, NULL, values + first, NULL, 0)
					.number;
			states[groups[first]].scales |= scale;
		}
	}
	else if (is_plain && targets->nruns != 1)
	{
		for (uint32 i = 0, count = targets->count; i < count; i++)
		{
			states[groups[i]].sum += values[i];
			states[groups[i]].scales |= scale;
		}
	}
	else
	{
		for (uint32 i = 0; i < targets->count; i++)
		{
			State *state = &states[group_at(targets, i)];

			state->sum += (int128) values[i] * weight_at(targets, i);
			state->scales |= numbers->scales != NULL ? 1U << numbers->scales[i] : scale;
		}
	}
	return true;
}

static bool
add_floats(EwahPartial *partial, const Rows *rows)
{
	const EwahTargets *targets = &rows->targets;
	const double *values = (const double *) rows->numbers.values;
	double most = partial->result_type.oid == FLOAT4OID ? MOST_FLOAT4_TERM : EWAH_MOST_SAFE_TERM;
	State *states = partial->states;
	bool are_small = true;

	for (uint32 i = 0, count = targets->count; i < count; i++)
		are_small &= fabs(values[i]) < most;
	if (!are_small)
		return false;

	bool by_runs = targets->weights == NULL && targets->nruns > 0;

	for (uint32 run = 0, first = 0; first < targets->count;
		 first = by_runs ? targets->run_ends[run++] : first + 1)
	{
		State *state = &states[group_at(targets, first)];
		double sum = values[first] * (double) weight_at(targets, first);

		if (by_runs)
			ewah_run(EWAH_SUM_FLOATS, targets->run_ends[run] - first, &sum, values + first, NULL,
					 0);
		state->float_sum += sum;
		state->scales = 1;
	}
	return true;
}

static bool
add_extremes(EwahPartial *partial, Rows *rows)
{
	const EwahTargets *targets = &rows->targets;
	const int64 *values = rows->numbers.values;
	bool least = partial->kind == EWAH_PARTIAL_LEAST;
	State *states = partial->states;

	if (rows->numbers.scales != NULL ||
		(partial->scale >= 0 && partial->scale != rows->numbers.scale))
		return false;
	partial->scale = rows->numbers.scale;
	if (is_float(partial))
		values = ewah_run(EWAH_FLOAT_ORDER, targets->count, rows->values, values, NULL, true).out;
	for (uint32 run = 0, first = 0;
		 first<targets->count; first = targets->nruns> 0 ? targets->run_ends[run++] : first + 1)
	{
		State *state = &states[targets->groups[first]];
		int64 value = values[first];

		if (targets->nruns > 0)
		{
			EwahTask bounds = ewah_run(EWAH_BOUNDS, targets->run_ends[run] - first, NULL,
									   values + first, NULL, 0);

			value = least ? bounds.least : bounds.greatest;
		}
		state->extreme = least ? Min(state->extreme, value) : Max(state->extreme, value);
		state->scales = 1;
	}
	return true;
}

static Datum
combine(EwahPartial *partial, Datum a, Datum b)
{
	return FunctionCall2Coll(&partial->combine, partial->collation, a, b);
}

/* By doubling, which needs nothing of the type but its addition. */
static Datum
times(EwahPartial *partial, Datum value, int64 weight)
{
	if (weight == 1)
		return value;

	Datum half = times(partial, value, weight / 2);
	Datum even = combine(partial, half, half);

	return weight % 2 != 0 ? combine(partial, even, value) : even;
}

static void
add_to_rest(EwahPartial *partial, State *state, Datum value)
{
	const EwahType *type = &partial->result_type;

	if (state->has_rest)
		value = combine(partial, state->rest, value);
	if (!type->by_value && (!state->has_rest || value != state->rest))
	{
		MemoryContext outer = MemoryContextSwitchTo(partial->context);

		value = datumCopy(value, false, type->length);
		if (state->has_rest)
			pfree(DatumGetPointer(state->rest));
		MemoryContextSwitchTo(outer);
	}
	state->rest = value;
	state->has_rest = true;
}

/* The server's avg squares each term's distance from the mean so far, times the rows so far. */
static void
check_variance(const State *state, double term)
{
	double sum = DatumGetFloat8(state->rest);
	double distance = term * (state->rest_rows + 1) - (sum + term);

	if (state->has_rest && isinf(distance * distance) && !isinf(sum) && !isinf(term))
		float_overflow_error();
}

static void
add_datums(EwahPartial *partial, const EwahVector *values, const EwahTargets *targets)
{
	MemoryContext outer = MemoryContextSwitchTo(partial->argument->evaluator->batch_memory);

	for (uint32 i = 0; i < targets->count; i++)
	{
		State *state = (State *) partial->states + group_at(targets, i);
		Datum value = values->datums[i];

		if (values->nulls[i])
			continue;
		if (partial->checks_variance)
		{
			check_variance(state, DatumGetFloat8(value));
			state->rest_rows += (double) weight_at(targets, i);
		}
		if (partial->kind == EWAH_PARTIAL_SUM && partial->argument->type.class == EWAH_INTEGER)
			value = NumericGetDatum(int64_to_numeric(DatumGetInt64(value)));
		if (partial->kind == EWAH_PARTIAL_SUM)
			value = times(partial, value, weight_at(targets, i));
		add_to_rest(partial, state, value);
	}
	MemoryContextSwitchTo(outer);
}

static bool
add_numbers(EwahPartial *partial, Rows *rows)
{
	if (rows->targets.count == 0)
		return true;
	if (partial->kind != EWAH_PARTIAL_SUM)
		return add_extremes(partial, rows);
	return is_float(partial) ? add_floats(partial, rows) : add_integers(partial, rows);
}

static const bool *
nulls_of(EwahExpression *argument, const EwahBatch *batch, const bool *wanted)
{
	if (argument == NULL)
		return NULL;

	const EwahNumbers *numbers = ewah_numbers(argument, batch, wanted);

	return numbers != NULL ? numbers->nulls : ewah_wanted_datums(argument, batch, wanted)->nulls;
}

void
ewah_accumulate_batch(EwahPartial *partial, const EwahBatch *batch, const EwahTargets *targets)
{
	bool passes[EWAH_BATCH_ROWS];
	const bool *wanted = NULL;
	Rows rows;

	if (partial->distinct != NULL)
		ewah_distinct_add(partial->distinct, batch, targets->groups, targets->nruns != 1,
						  partial->capacity, partial->states);
	if (partial->distinct != NULL || partial->kind == EWAH_PARTIAL_DISTINCT_VALUE)
		return;
	if (partial->filter != NULL)
	{
		ewah_test(partial->filter, batch, passes);
		if (memchr(passes, true, targets->count) == NULL)
			return;
		wanted = passes;
	}

	rows.targets = *targets;
	if (partial->kind == EWAH_PARTIAL_COUNT)
	{
		rows.numbers = (EwahNumbers){0};
		compact(&rows, wanted, nulls_of(partial->argument, batch, wanted));
		if (rows.targets.count > 0)
			add_counts(partial->states, &rows.targets);
		return;
	}

	const EwahNumbers *numbers = ewah_numbers(partial->argument, batch, wanted);

	if (numbers != NULL)
	{
		rows.numbers = *numbers;
		compact(&rows, wanted, numbers->nulls);
	}
	if (numbers == NULL || !add_numbers(partial, &rows))
		add_datums(partial, ewah_wanted_datums(partial->argument, batch, wanted), targets);
}

static Datum
wide_numeric(int128 number, int scale)
{
	const int64 base = ewah_powers_of_ten[EWAH_MOST_SCALE];

	if (number == (int64) number)
		return ewah_numeric_of((int64) number, scale);
	return DirectFunctionCall2(numeric_add,
							   DirectFunctionCall2(numeric_mul, wide_numeric(number / base, 0),
												   ewah_numeric_of(base, scale)),
							   ewah_numeric_of((int64) (number % base), scale));
}

/* The sum has the greatest display scale of its terms, and so no digit beyond that. */
static Datum
sum_result(const EwahPartial *partial, const State *state)
{
	int scale = pg_leftmost_one_pos32(state->scales);

	if (partial->result_type.oid == FLOAT4OID)
		return Float4GetDatum((float4) state->float_sum);
	if (partial->result_type.oid == FLOAT8OID)
		return Float8GetDatum(state->float_sum);
	if (partial->result_type.oid == NUMERICOID)
		return wide_numeric(scale == partial->scale
								? state->sum
								: state->sum / ewah_powers_of_ten[partial->scale - scale],
							scale);
	if (state->sum != (int64) state->sum)
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						partial->result_type.oid == MONEYOID ? errmsg("money out of range")
															 : errmsg("bigint out of range")));
	return Int64GetDatum((int64) state->sum);
}

NullableDatum
ewah_partial_result(EwahPartial *partial, uint32 group)
{
	if (partial->kind == EWAH_PARTIAL_DISTINCT_VALUE)
		return (NullableDatum){0, true};
	if (ewah_partial_counts(partial->kind))
		return (NullableDatum){Int64GetDatum(((const int64 *) partial->states)[group]), false};

	const State *state = (const State *) partial->states + group;

	if (state->scales == 0)
		return (NullableDatum){state->rest, !state->has_rest};

	/* Beside terms that could overflow, the safe ones are as good as 0. */
	if (partial->checks_variance)
		check_variance(state, 0);

	Datum result = partial->kind == EWAH_PARTIAL_SUM
					   ? sum_result(partial, state)
					   : ewah_from_number(&partial->argument->type,
										  is_float(partial) ? ewah_flip_float_order(state->extreme)
															: state->extreme,
										  partial->scale);

	return (NullableDatum){state->has_rest ? combine(partial, result, state->rest) : result, false};
}
