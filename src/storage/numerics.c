/*
 * Between numerics and scaled integers.  The server has no interface that does this
 * without arithmetic on numerics, so the stored form is read and written here.  That form
 * is fixed, since pg_upgrade keeps tables as they are.
 */
#include "postgres.h"

#include "common/int.h"
#include "utils/numeric.h"

#include "storage/numerics.h"
#include "storage/values.h"

/* A value is a header and then digits of base 10,000, the first worth 10,000^weight. */
#define BASE 10000
#define DECIMALS 4

#define FORM_MASK 0xC000
#define SHORT_FORM 0x8000
#define SHORT_NEGATIVE 0x2000
#define SHORT_SCALE_SHIFT 7
#define SHORT_SCALE_MASK 0x3F
#define SHORT_WEIGHT_SIGN 0x40
#define SHORT_WEIGHT_MASK 0x7F

static const uint16 powers[DECIMALS + 1] = {1, 10, 100, 1000, BASE};

/* Takes the last `decimals` decimal digits off a number, with a constant divisor for each case. */
static inline uint64
split_decimals(uint64 number, int decimals, uint16 *digit)
{
	uint64 rest = decimals == 1 ? number / 10 : decimals == 2 ? number / 100 : number / 1000;

	*digit = (uint16) ((number - rest * powers[decimals]) * powers[DECIMALS - decimals]);
	return rest;
}

int32
ewah_numeric_key(int64 number, int scale, uint16 words[EWAH_NUMERIC_WORDS])
{
	uint64 rest = number < 0 ? -(uint64) number : (uint64) number;
	uint16 digits[EWAH_NUMERIC_WORDS];
	int count = 0;
	int last = 0;

	Assert(scale >= 0 && scale <= EWAH_MAX_SCALE);
	words[0] = (uint16) (SHORT_FORM | scale << SHORT_SCALE_SHIFT);
	if (number == 0)
		return sizeof(uint16);
	if (scale % DECIMALS != 0)
		rest = split_decimals(rest, scale % DECIMALS, &digits[count++]);
	for (; rest != 0; rest /= BASE)
		digits[count++] = (uint16) (rest % BASE);
	while (last < count - 1 && digits[last] == 0)
		last++;

	int weight = count - 1 - (scale + DECIMALS - 1) / DECIMALS;

	words[0] |= (number < 0 ? SHORT_NEGATIVE : 0) | (weight & SHORT_WEIGHT_MASK);
	for (int i = last; i < count; i++)
		words[count - i] = digits[i];
	return (int32) ((1 + count - last) * sizeof(uint16));
}

Datum
ewah_numeric_of(int64 number, int scale)
{
	if (unlikely(scale > EWAH_MAX_SCALE))
		return NumericGetDatum(int64_div_fast_to_numeric(number, scale));

	char *memory = palloc(VARHDRSZ + EWAH_NUMERIC_WORDS * sizeof(uint16));

	SET_VARSIZE(memory, VARHDRSZ + ewah_numeric_key(number, scale, (uint16 *) VARDATA(memory)));
	return PointerGetDatum(memory);
}

static inline uint16
word_at(const char *bytes, int i)
{
	uint16 word;

	memcpy(&word, bytes + i * sizeof(uint16), sizeof(word));
	return word;
}

/* Appends a digit's first `decimals` decimals to a magnitude; the others must be zeros. */
static inline bool
append_digit(uint64 *magnitude, uint32 digit, int decimals)
{
	uint32 kept = decimals == DECIMALS ? digit
				  : decimals == 3	   ? digit / 10
				  : decimals == 2	   ? digit / 100
									   : digit / 1000;

	return digit < BASE && kept * powers[DECIMALS - decimals] == digit &&
		   !pg_mul_u64_overflow(*magnitude, powers[decimals], magnitude) &&
		   !pg_add_u64_overflow(*magnitude, kept, magnitude);
}

bool
ewah_number_of_key(EwahKey key, int64 *number, int *scale)
{
	if (key.length < (int32) sizeof(uint16) || key.length % sizeof(uint16) != 0 ||
		(word_at(key.bytes, 0) & FORM_MASK) != SHORT_FORM)
		return false;

	uint16 header = word_at(key.bytes, 0);
	int count = key.length / (int) sizeof(uint16) - 1;
	int weight = (header & (SHORT_WEIGHT_SIGN - 1)) - (header & SHORT_WEIGHT_SIGN);
	uint64 magnitude = 0;
	int i = 1;

	*number = 0;
	*scale = header >> SHORT_SCALE_SHIFT & SHORT_SCALE_MASK;
	if (count == 0)
		return (header & (SHORT_NEGATIVE | SHORT_WEIGHT_MASK)) == 0;
	if (word_at(key.bytes, 1) == 0 || word_at(key.bytes, count) == 0)
		return false;
	for (int left = (weight + 1) * DECIMALS + *scale; left > 0; left -= DECIMALS, i++)
	{
		if (!append_digit(&magnitude, i <= count ? word_at(key.bytes, i) : 0, Min(left, DECIMALS)))
			return false;
	}
	if (i <= count || magnitude > PG_INT64_MAX)
		return false;
	*number = (header & SHORT_NEGATIVE) != 0 ? -(int64) magnitude : (int64) magnitude;
	return true;
}

bool
ewah_number_of_numeric(Datum numeric, int64 *number, int *scale)
{
	struct varlena *datum = (struct varlena *) DatumGetPointer(numeric);

	if (unlikely(VARATT_IS_EXTERNAL(datum) || VARATT_IS_COMPRESSED(datum)))
		datum = pg_detoast_datum_packed(datum);
	return ewah_number_of_key((EwahKey){VARDATA_ANY(datum), (int32) VARSIZE_ANY_EXHDR(datum)},
							  number, scale);
}
