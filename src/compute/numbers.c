/* Between datums and numbers. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/int.h"
#include "utils/lsyscache.h"

#include "compute/numbers.h"

const int64 ewah_powers_of_ten[EWAH_MOST_SCALE + 1] = {1,
													   10,
													   100,
													   1000,
													   10000,
													   100000,
													   1000000,
													   10000000,
													   100000000,
													   1000000000,
													   10000000000,
													   100000000000,
													   1000000000000,
													   10000000000000,
													   100000000000000,
													   1000000000000000,
													   10000000000000000,
													   100000000000000000,
													   1000000000000000000};

static EwahClass
class_of(Oid type)
{
	switch (type)
	{
		case BOOLOID:
			return EWAH_BOOLEAN;
		case INT2OID:
		case INT4OID:
		case INT8OID:
			return EWAH_INTEGER;
		case DATEOID:
		case TIMEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
		case MONEYOID:
			return EWAH_ORDINAL;
		case NUMERICOID:
			return EWAH_NUMERIC;
		case FLOAT4OID:
		case FLOAT8OID:
			return EWAH_FLOAT;
		default:
			return EWAH_OTHER;
	}
}

EwahType
ewah_type(Oid oid)
{
	EwahType type = {.oid = class_of(oid) != EWAH_OTHER ? oid : getBaseType(oid)};

	type.class = class_of(type.oid);
	get_typlenbyval(type.oid, &type.length, &type.by_value);
	return type;
}

bool
ewah_to_number(const EwahType *type, Datum value, int64 *number, int *scale)
{
	*scale = 0;
	if (type->class == EWAH_NUMERIC)
		return ewah_number_of_numeric(value, number, scale) && *scale <= EWAH_MOST_SCALE;
	if (type->class == EWAH_FLOAT)
	{
		double real = type->oid == FLOAT4OID ? DatumGetFloat4(value) : DatumGetFloat8(value);

		memcpy(number, &real, sizeof(real));
	}
	else
		*number = type->length == sizeof(int64)	  ? DatumGetInt64(value)
				  : type->length == sizeof(int32) ? DatumGetInt32(value)
				  : type->length == sizeof(int16) ? DatumGetInt16(value)
												  : DatumGetBool(value);
	return true;
}

Datum
ewah_from_number(const EwahType *type, int64 number, int scale)
{
	double real;

	if (type->class == EWAH_NUMERIC)
		return ewah_numeric_of(number, scale);
	if (type->oid != FLOAT4OID)
		return Int64GetDatum(number);
	memcpy(&real, &number, sizeof(real));
	return Float4GetDatum((float4) real);
}

Datum
ewah_number_at(const EwahType *type, const EwahNumbers *numbers, uint32 row)
{
	int scale = ewah_scale_at(numbers, row);
	int64 number = numbers->values[row];

	if (scale != numbers->scale)
		number /= ewah_powers_of_ten[numbers->scale - scale];
	return ewah_from_number(type, number, scale);
}

bool
ewah_to_numbers(const EwahType *type, const EwahVector *datums, const bool *wanted, uint32 count,
				EwahRoom *room, EwahNumbers *out)
{
	int least_scale = EWAH_MOST_SCALE;

	*out = (EwahNumbers){.values = room->values};
	for (uint32 i = 0; i < count; i++)
	{
		uint32 from = datums->constant ? 0 : i;
		bool skipped = wanted != NULL && !wanted[i];
		int scale = 0;

		room->values[i] = 0;
		room->nulls[i] = !skipped && datums->has_nulls && datums->nulls[from];
		if (room->nulls[i])
			out->nulls = room->nulls;
		else if (!skipped)
		{
			if (!ewah_to_number(type, datums->datums[from], &room->values[i], &scale))
				return false;
			least_scale = Min(least_scale, scale);
			out->scale = Max(out->scale, scale);
		}
		room->scales[i] = (uint8) scale;
	}
	if (least_scale < out->scale)
	{
		out->scales = room->scales;
		for (uint32 i = 0; i < count; i++)
		{
			if (pg_mul_s64_overflow(room->values[i],
									ewah_powers_of_ten[out->scale - room->scales[i]],
									&room->values[i]))
				return false;
		}
	}
	ewah_tighten_bounds(out, count);
	return true;
}

void
ewah_mark_true(const EwahNumbers *truths, uint32 count, bool *marks)
{
	const bool *nulls = truths->nulls;

	ewah_run(EWAH_TRUTHS, count, marks, truths->values, NULL, 0);
	for (uint32 i = 0; i < count && nulls != NULL; i++)
		marks[i] &= !nulls[i];
}

void
ewah_tighten_bounds(EwahNumbers *numbers, uint32 count)
{
	EwahTask bounds = ewah_run(EWAH_BOUNDS, count, NULL, numbers->values, NULL, 0);

	numbers->least = bounds.least;
	numbers->greatest = bounds.greatest;
}

bool
ewah_rescale(EwahNumbers *numbers, uint32 count, int scale, int64 *room)
{
	if (scale == numbers->scale)
		return true;

	int64 factor = ewah_powers_of_ten[scale - numbers->scale];

	if (pg_mul_s64_overflow(numbers->least, factor, &numbers->least) ||
		pg_mul_s64_overflow(numbers->greatest, factor, &numbers->greatest))
		return false;
	ewah_run(EWAH_SCALE, count, room, numbers->values, NULL, factor);
	numbers->values = room;
	numbers->scale = scale;
	return true;
}
