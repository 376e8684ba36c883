/* The operations on vectors that take all their arguments on every row. */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/int.h"
#include "utils/fmgrprotos.h"

#include "compute/members.h"

#define MOST_ARGUMENTS 4

/* One operation's work.  The arguments are copies, and may be moved to spare room. */
typedef struct Call
{
	EwahExpression *expression;
	uint32 count;
	const bool *wanted;
	EwahNumbers args[MOST_ARGUMENTS];
	EwahNumbers *out;
	int64 spare[2][EWAH_BATCH_ROWS];
} Call;

static bool
is_live(const Call *call, uint32 row)
{
	return (call->wanted == NULL || call->wanted[row]) &&
		   (call->out->nulls == NULL || !call->out->nulls[row]);
}

static void
run_on_pair(Call *call, EwahKernel kernel, int64 number)
{
	ewah_run(kernel, call->count, call->out->values, call->args[0].values, call->args[1].values,
			 number);
}

static bool
align_scales(Call *call)
{
	int scale = Max(call->args[0].scale, call->args[1].scale);

	return ewah_rescale(&call->args[0], call->count, scale, call->spare[0]) &&
		   ewah_rescale(&call->args[1], call->count, scale, call->spare[1]);
}

static bool
fits_its_type(Call *call)
{
	Oid type = call->expression->type.oid;
	int64 most = type == INT2OID ? PG_INT16_MAX : type == INT4OID ? PG_INT32_MAX : PG_INT64_MAX;
	EwahNumbers *out = call->out;

	if (out->greatest > most || out->least < -most - 1)
		ewah_tighten_bounds(out, call->count);
	return out->greatest <= most && out->least >= -most - 1;
}

/* The extremes of a sum, a difference or a product lie at the corners of its arguments' bounds. */
static bool
bound_result(Call *call, EwahKernel kernel)
{
	call->out->least = PG_INT64_MAX;
	call->out->greatest = PG_INT64_MIN;
	for (int corner = 0; corner < 4; corner++)
	{
		int64 a = corner / 2 != 0 ? call->args[0].least : call->args[0].greatest;
		int64 b = corner % 2 != 0 ? call->args[1].least : call->args[1].greatest;
		int64 result;

		if (kernel == EWAH_ADD		  ? pg_add_s64_overflow(a, b, &result)
			: kernel == EWAH_SUBTRACT ? pg_sub_s64_overflow(a, b, &result)
									  : pg_mul_s64_overflow(a, b, &result))
			return false;
		call->out->least = Min(call->out->least, result);
		call->out->greatest = Max(call->out->greatest, result);
	}
	return true;
}

/* A product's scale is the sum of its factors', and a sum's is the greater. */
static void
combine_scales(Call *call, bool multiplies)
{
	const EwahNumbers *a = &call->args[0];
	const EwahNumbers *b = &call->args[1];
	uint8 *scales = call->expression->room->scales;

	call->out->scale = multiplies ? a->scale + b->scale : Max(a->scale, b->scale);
	if (a->scales == NULL && b->scales == NULL)
		return;
	for (uint32 i = 0; i < call->count; i++)
		scales[i] = (uint8) (multiplies ? ewah_scale_at(a, i) + ewah_scale_at(b, i)
										: Max(ewah_scale_at(a, i), ewah_scale_at(b, i)));
	call->out->scales = scales;
}

static bool
combine_integers(Call *call, EwahKernel kernel)
{
	combine_scales(call, kernel == EWAH_MULTIPLY);
	if (call->out->scale > EWAH_MOST_SCALE || (kernel != EWAH_MULTIPLY && !align_scales(call)))
		return false;
	if (!bound_result(call, kernel))
	{
		ewah_tighten_bounds(&call->args[0], call->count);
		ewah_tighten_bounds(&call->args[1], call->count);
		if (!bound_result(call, kernel))
			return false;
	}
	run_on_pair(call, kernel, 0);
	return fits_its_type(call);
}

/* Rows that do not count get a divisor of `one`. */
static void
mend_divisors(Call *call, int64 one)
{
	if (call->wanted == NULL && call->out->nulls == NULL)
		return;
	for (uint32 i = 0; i < call->count; i++)
		call->spare[1][i] = is_live(call, i) ? call->args[1].values[i] : one;
	call->args[1].values = call->spare[1];
}

/* One rounding of a double's result gives what the same operation on floats would. */
static bool
round_to_float4(const Call *call)
{
	double *values = (double *) call->out->values;
	bool trouble = false;

	for (uint32 i = 0; i < call->count; i++)
	{
		float4 rounded = (float4) values[i];

		trouble |= isinf(rounded) || (rounded == 0 && values[i] != 0);
		values[i] = rounded;
	}
	return !trouble;
}

static bool
combine_floats(Call *call, EwahKernel kernel)
{
	if (kernel == EWAH_DIVIDE_FLOATS)
		mend_divisors(call, (int64) Float8GetDatum(1));
	return ewah_run(kernel, call->count, call->out->values, call->args[0].values,
					call->args[1].values, 0)
				   .number == 0 &&
		   (call->expression->type.oid != FLOAT4OID || round_to_float4(call));
}

static bool
divide(Call *call, EwahKernel kernel)
{
	const EwahNumbers *divisors = &call->args[1];

	if (!align_scales(call) || ewah_magnitude(&call->args[0]) >= (double) EWAH_MOST_DIVIDED ||
		ewah_magnitude(divisors) >= (double) EWAH_MOST_DIVIDED)
		return false;
	if (divisors->least <= 0 && divisors->greatest >= 0)
	{
		mend_divisors(call, 1);
		for (uint32 i = 0; i < call->count; i++)
		{
			if (divisors->values[i] == 0)
				return false;
		}
	}
	run_on_pair(call, kernel, 0);
	ewah_tighten_bounds(call->out, call->count);
	return fits_its_type(call);
}

static bool
compare(Call *call)
{
	if (!align_scales(call))
		return false;
	for (int i = 0; i < 2 && call->expression->args[0]->type.class == EWAH_FLOAT; i++)
	{
		ewah_run(EWAH_FLOAT_ORDER, call->count, call->spare[i], call->args[i].values, NULL, 0);
		call->args[i].values = call->spare[i];
	}
	run_on_pair(call, EWAH_COMPARE, call->expression->detail);
	call->out->greatest = 1;
	return true;
}

/* The division of two exact doubles rounds as the server's reading of the digits does. */
static bool
cast(Call *call)
{
	const EwahNumbers *from = &call->args[0];
	EwahNumbers *out = call->out;

	if (call->expression->type.class == EWAH_FLOAT &&
		call->expression->args[0]->type.class != EWAH_FLOAT)
	{
		ewah_run(EWAH_TO_FLOATS, call->count, out->values, from->values, NULL,
				 ewah_powers_of_ten[from->scale]);
		return from->scale == 0 || ewah_magnitude(from) < (double) EWAH_MOST_DIVIDED;
	}
	memcpy(out->values, from->values, call->count * sizeof(int64));
	if (from->scales != NULL)
		out->scales = memcpy(call->expression->room->scales, from->scales, call->count);
	out->scale = from->scale;
	out->least = from->least;
	out->greatest = from->greatest;
	return fits_its_type(call);
}

/* The server's versions round differently, so each row goes to its function. */
static bool
bucket_floats(Call *call)
{
	const EwahNumbers *args = call->args;

	for (uint32 i = 0; i < call->count; i++)
	{
		call->out->values[i] =
			is_live(call, i)
				? DatumGetInt32(DirectFunctionCall4(
					  width_bucket_float8, (Datum) args[0].values[i], (Datum) args[1].values[i],
					  (Datum) args[2].values[i], (Datum) args[3].values[i]))
				: 0;
	}
	ewah_tighten_bounds(call->out, call->count);
	return true;
}

/* For fixed, ascending bounds.  The quotient is exact for the reason that floor's is. */
static bool
bucket_numerics(Call *call)
{
	EwahNumbers *args = call->args;
	int scale = Max(args[0].scale, Max(args[1].scale, args[2].scale));
	int64 low;
	int64 high;

	if (!args[1].constant || !args[2].constant || !args[3].constant ||
		!ewah_rescale(&args[0], call->count, scale, call->spare[0]) ||
		!ewah_rescale(&args[1], 1, scale, &low) || !ewah_rescale(&args[2], 1, scale, &high))
		return false;
	low = args[1].values[0];
	high = args[2].values[0];

	int64 buckets = args[3].values[0];

	if (low >= high || buckets <= 0 || buckets == PG_INT32_MAX ||
		(fabs((double) low) + fabs((double) high)) * (double) (buckets + 1) >=
			(double) EWAH_MOST_DIVIDED)
		return false;

	int64 width = high - low;

	for (uint32 i = 0; i < call->count; i++)
	{
		int64 value = args[0].values[i];

		call->spare[0][i] = value < low ? 0 : (Min(value, high) - low) * buckets + width;
	}
	ewah_run(EWAH_FILL, call->count, call->spare[1], NULL, NULL, width);
	ewah_run(EWAH_TRUNCATE, call->count, call->out->values, call->spare[0], call->spare[1], 0);
	call->out->greatest = buckets + 1;
	return true;
}

/* All of these operations are strict. */
static bool
take_arguments(Call *call, const EwahBatch *batch)
{
	EwahExpression *expression = call->expression;
	bool *nulls = expression->room->nulls;

	*call->out = (EwahNumbers){.values = expression->room->values};
	for (int i = 0; i < expression->nargs; i++)
	{
		const EwahNumbers *numbers = ewah_numbers(expression->args[i], batch, call->wanted);

		if (numbers == NULL)
			return false;
		call->args[i] = *numbers;
		if (numbers->nulls == NULL)
			continue;
		if (call->out->nulls == NULL)
			call->out->nulls = memset(nulls, false, call->count);
		for (uint32 row = 0, count = call->count; row < count; row++)
			nulls[row] |= numbers->nulls[row];
	}
	return true;
}

bool
ewah_calculate(EwahExpression *expression, const EwahBatch *batch, const bool *wanted)
{
	Call call;

	call.expression = expression;
	call.count = batch->rows.count;
	call.wanted = wanted;
	call.out = &expression->numbers;
	memset(call.args, 0, sizeof(call.args));
	if (!take_arguments(&call, batch))
		return false;

	bool on_floats = expression->args[0]->type.class == EWAH_FLOAT;

	switch (expression->operation)
	{
		case EWAH_CAST:
			return cast(&call);
		case EWAH_ARITHMETIC:
			return on_floats ? combine_floats(&call, expression->detail)
							 : combine_integers(&call, expression->detail);
		case EWAH_QUOTIENT:
			return divide(&call, expression->detail);
		case EWAH_COMPARISON:
			return compare(&call);
		case EWAH_MEMBERSHIP:
			return ewah_find_members(expression, &call.args[0], call.count);
		default:
			return on_floats ? bucket_floats(&call) : bucket_numerics(&call);
	}
}
