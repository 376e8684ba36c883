/* The kernels on numbers, with each set of instructions, against C's own operators. */
#include "check.h"

#include "bitmap/kernels.h"
#include "vector/arithmetic.h"

#define MOST_ROWS 70
#define MOST_ENTRIES 80
#define ROUNDS 40

static void
with_every_set(void (*check)(uint32_t count))
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];

	for (int s = ewah_supported_kernels(sets) - 1; s >= 0; s--)
	{
		ewah_kernels = sets[s];
		for (uint32_t round = 0; round < ROUNDS * MOST_ROWS; round++)
			check(1 + round % MOST_ROWS);
	}
}

/* Of either sign and any magnitude up to `most`, which is one less than a power of two. */
static int64_t
random_number(int64_t most)
{
	int64_t magnitude = random_below(8) == 0 ? most : (int64_t) random_bits() & most;

	magnitude >>= random_below(2) * random_below(63);
	return random_below(2) == 0 ? magnitude : -magnitude;
}

static void
check_divisions(uint32_t count)
{
	static const EwahKernel kernels[] = {EWAH_TRUNCATE, EWAH_REMAINDER, EWAH_FLOOR, EWAH_CEILING};
	int64_t a[MOST_ROWS];
	int64_t b[MOST_ROWS];
	int64_t out[LENGTH(kernels)][MOST_ROWS];

	for (uint32_t i = 0; i < count; i++)
	{
		b[i] = random_number(EWAH_MOST_DIVIDED - 1);
		b[i] += b[i] == 0;
		a[i] = random_number(EWAH_MOST_DIVIDED - 1);

		/* A rounded quotient would go wrong beside a multiple. */
		if (random_below(2) == 0)
			a[i] = a[i] / b[i] * b[i] - (a[i] > 0 ? 1 : -1) * (int64_t) random_below(2);
	}
	for (size_t k = 0; k < LENGTH(kernels); k++)
		ewah_run(kernels[k], count, out[k], a, b, 0);
	for (uint32_t i = 0; i < count; i++)
	{
		int64_t rest = a[i] % b[i];

		CHECK(out[0][i] == a[i] / b[i] && out[1][i] == rest);
		CHECK(out[2][i] == a[i] / b[i] - (rest != 0 && (rest < 0) != (b[i] < 0)));
		CHECK(out[3][i] == a[i] / b[i] + (rest != 0 && (rest < 0) == (b[i] < 0)));
	}
}

static void
check_conversions(uint32_t count)
{
	int64_t divisor = random_below(2) == 0 ? 1 : 1000;
	int64_t a[MOST_ROWS];
	double out[MOST_ROWS];

	for (uint32_t i = 0; i < count; i++)
		a[i] = random_below(20) == 0 ? INT64_MIN : random_number(INT64_MAX);
	ewah_run(EWAH_TO_FLOATS, count, out, a, NULL, divisor);
	for (uint32_t i = 0; i < count; i++)
	{
		double expected = (double) a[i] / (double) divisor;

		CHECK(out[i] == expected && __builtin_signbit(out[i]) == __builtin_signbit(expected));
	}
}

static void
check_look_ups(uint32_t count)
{
	uint32_t entries = 1 + random_below(random_below(2) == 0 ? 10 : MOST_ENTRIES);
	int64_t *numbers = ewah_alloc(entries * sizeof(int64_t));
	uint32_t *small = ewah_alloc(entries * sizeof(uint32_t));
	uint32_t ids[MOST_ROWS];
	int64_t found[MOST_ROWS];
	uint32_t found_small[MOST_ROWS];
	int64_t least = INT64_MAX;
	int64_t greatest = INT64_MIN;
	uint32_t greatest_small = 0;

	for (uint32_t id = 0; id < entries; id++)
	{
		numbers[id] = random_number(INT64_MAX);
		small[id] = (uint32_t) random_bits();
	}
	for (uint32_t i = 0; i < count; i++)
		ids[i] = random_below(entries);

	EwahTask wide = ewah_run(EWAH_LOOK_UP, count, found, numbers, ids, entries);
	EwahTask narrow = ewah_run(EWAH_LOOK_UP_IDS, count, found_small, small, ids, entries);

	for (uint32_t i = 0; i < count; i++)
	{
		CHECK(found[i] == numbers[ids[i]] && found_small[i] == small[ids[i]]);
		least = EWAH_MIN(least, found[i]);
		greatest = EWAH_MAX(greatest, found[i]);
		greatest_small = EWAH_MAX(greatest_small, found_small[i]);
	}
	CHECK(wide.least == least && wide.greatest == greatest && narrow.greatest == greatest_small);
	ewah_free(numbers);
	ewah_free(small);
}

static void
check_widening(uint32_t count)
{
	int32_t narrow[MOST_ROWS];
	int64_t wide[MOST_ROWS];
	int64_t least = INT64_MAX;
	int64_t greatest = INT64_MIN;

	for (uint32_t i = 0; i < count; i++)
		narrow[i] = random_below(50) == 0 ? INT32_MIN : (int32_t) random_number(INT32_MAX);

	EwahTask task = ewah_run(EWAH_WIDEN, count, wide, narrow, NULL, 0);

	for (uint32_t i = 0; i < count; i++)
	{
		CHECK(wide[i] == narrow[i]);
		least = EWAH_MIN(least, wide[i]);
		greatest = EWAH_MAX(greatest, wide[i]);
	}
	CHECK(task.least == least && task.greatest == greatest);
}

/* The keys mostly count up, from before the table; some repeat, skip or go back. */
static void
check_key_look_ups(uint32_t count)
{
	static const int64_t starts[] = {INT64_MIN, -9, 1, INT64_MAX - MOST_ROWS};
	int64_t least = starts[random_below(LENGTH(starts))];
	uint32_t size = 1 + random_below(count);
	uint32_t *table = ewah_alloc((size + 1) * sizeof(uint32_t));
	int64_t offsets[MOST_ROWS];
	uint64_t keys[MOST_ROWS];
	uint32_t found[MOST_ROWS];
	int64_t offset = -(int64_t) random_below(12);

	for (uint32_t i = 0; i <= size; i++)
		table[i] = (uint32_t) random_bits();
	for (uint32_t i = 0; i < count; i++)
	{
		offset += random_below(15) > 0 ? 1 : (int64_t) random_below(6) - 2;
		offsets[i] = offset + (random_below(100) == 0 ? INT64_C(1) << 32 : 0);
		keys[i] = (uint64_t) least + (uint64_t) offsets[i];
	}
	ewah_run_task(&(EwahTask){EWAH_LOOK_UP_KEYS, count, found, table, keys, size, least, 0});
	for (uint32_t i = 0; i < count; i++)
		CHECK(found[i] == table[offsets[i] >= 0 && offsets[i] < size ? offsets[i] : size]);
	ewah_free(table);
}

TEST(every_set_widens_integers)
{
	with_every_set(check_widening);
}

TEST(every_set_looks_keys_up)
{
	with_every_set(check_key_look_ups);
}

TEST(every_set_divides_exactly)
{
	with_every_set(check_divisions);
}

TEST(every_set_converts_integers_as_a_cast_does)
{
	with_every_set(check_conversions);
}

TEST(every_set_looks_ids_up)
{
	with_every_set(check_look_ups);
}
