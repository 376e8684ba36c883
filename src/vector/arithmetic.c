/* The loops on arrays of numbers, and their copy for each instruction set. */
#include <float.h>
#include <math.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "bitmap/kernels.h"
#include "vector/arithmetic.h"

#define INFINITY_BITS INT64_C(0x7FF0000000000000)
#define NAN_BITS INT64_C(0x7FF8000000000000)

/* Separate sums let additions overlap, and give every instruction set the same result. */
#define FLOAT_SUMS 16

/* So many consecutive keys are looked up by one copy. */
#define KEYS_AT_ONCE 8

/*
 * The last bits of a double near this one count in ones, so an addition converts an integer
 * below EWAH_MOST_DIVIDED either way.  AVX2 has no instruction for that.
 */
#define ONES 0x1.8p52
#define ONES_BITS INT64_C(0x4338000000000000)

typedef union Real
{
	int64_t bits;
	double value;
} Real;

static EWAH_INLINE double
small_to_double(int64_t number)
{
	return (Real){number + ONES_BITS}.value - ONES;
}

/* Only the sum of the halves is rounded, so the result is a cast's. */
static EWAH_INLINE double
to_double(int64_t number)
{
	return small_to_double(number >> 32) * 0x1p32 + small_to_double(number & UINT32_MAX);
}

static EWAH_INLINE int64_t
divide(EwahKernel kernel, int64_t a, int64_t b)
{
	double quotient = small_to_double(a) / small_to_double(b);
	Real rounded = {.value = quotient + ONES};
	int64_t negative = (int64_t) ((uint64_t) (a ^ b) >> 63);
	int64_t upwards = kernel == EWAH_FLOOR ? 0 : kernel == EWAH_CEILING ? 1 : negative;
	int64_t is_above = rounded.value - ONES > quotient ? 1 : 0;
	int64_t is_below = rounded.value - ONES < quotient ? 1 : 0;
	int64_t whole = rounded.bits - ONES_BITS + (is_below & upwards) - (is_above & ~upwards);

	return kernel == EWAH_REMAINDER ? a - whole * b : whole;
}

static EWAH_INLINE void
combine(EwahKernel kernel, const EwahTask *task)
{
	const uint64_t *a = task->a;
	const uint64_t *b = task->b;
	uint64_t *out = task->out;

	for (size_t i = 0, n = task->count; i < n; i++)
	{
		out[i] = kernel == EWAH_ADD		   ? a[i] + b[i]
				 : kernel == EWAH_SUBTRACT ? a[i] - b[i]
				 : kernel == EWAH_MULTIPLY
					 ? a[i] * b[i]
					 : (uint64_t) divide(kernel, (int64_t) a[i], (int64_t) b[i]);
	}
}

static EWAH_INLINE void
compare(const EwahTask *task)
{
	const int64_t *a = task->a;
	const int64_t *b = task->b;
	int64_t *out = task->out;
	int64_t less = (task->number & EWAH_LESS) != 0;
	int64_t equal = (task->number & EWAH_EQUAL) != 0;
	int64_t greater = (task->number & EWAH_GREATER) != 0;

	for (size_t i = 0, n = task->count; i < n; i++)
		out[i] = a[i] < b[i] ? less : a[i] > b[i] ? greater : equal;
}

static EWAH_INLINE void
combine_floats(EwahKernel kernel, EwahTask *task)
{
	const double *a = task->a;
	const double *b = task->b;
	double *out = task->out;
	int64_t trouble = 0;

	for (size_t i = 0, n = task->count; i < n; i++)
	{
		double result = kernel == EWAH_ADD_FLOATS		 ? a[i] + b[i]
						: kernel == EWAH_SUBTRACT_FLOATS ? a[i] - b[i]
						: kernel == EWAH_MULTIPLY_FLOATS ? a[i] * b[i]
														 : a[i] / b[i];

		trouble |= !(fabs(result) <= DBL_MAX);
		if (kernel == EWAH_MULTIPLY_FLOATS || kernel == EWAH_DIVIDE_FLOATS)
			trouble |= (result == 0) & (a[i] != 0) & (b[i] != 0);
		out[i] = result;
	}
	task->number = trouble;
}

static EWAH_INLINE int64_t
float_order(int64_t bits, bool keeps_sign_of_zero)
{
	int64_t magnitude = bits & INT64_MAX;

	bits = magnitude > INFINITY_BITS ? NAN_BITS : bits;
	return ewah_flip_float_order(((magnitude == 0) & !keeps_sign_of_zero) ? 0 : bits);
}

static EWAH_INLINE void
map(EwahKernel kernel, const EwahTask *task)
{
	const int64_t *a = task->a;
	const uint8_t *chosen = task->b;
	int64_t *out = task->out;
	int64_t number = task->number;

	for (size_t i = 0, n = task->count; i < n; i++)
	{
		if (kernel == EWAH_FILL)
			out[i] = number;
		else if (kernel == EWAH_SCALE)
			out[i] = (int64_t) ((uint64_t) a[i] * (uint64_t) number);
		else if (kernel == EWAH_CHOOSE)
			out[i] ^= (out[i] ^ a[i]) & -(int64_t) chosen[i];
		else if (kernel == EWAH_TRUTHS)
			((uint8_t *) out)[i] = a[i] != 0;
		else if (kernel == EWAH_TO_FLOATS)
			((double *) out)[i] = to_double(a[i]) / (double) number;
		else
			out[i] = float_order(a[i], number != 0);
	}
}

static EWAH_INLINE void
find_bounds(EwahTask *task, const int64_t *a)
{
	int64_t least = INT64_MAX;
	int64_t greatest = INT64_MIN;

	for (size_t i = 0, n = task->count; i < n; i++)
	{
		least = EWAH_MIN(least, a[i]);
		greatest = EWAH_MAX(greatest, a[i]);
	}
	task->least = least;
	task->greatest = greatest;
}

static EWAH_INLINE void
widen(EwahTask *task)
{
	const int32_t *a = task->a;
	int64_t *out = task->out;
	int32_t least = INT32_MAX;
	int32_t greatest = INT32_MIN;

	for (size_t i = 0, n = task->count; i < n; i++)
	{
		out[i] = a[i];
		least = EWAH_MIN(least, a[i]);
		greatest = EWAH_MAX(greatest, a[i]);
	}
	task->least = least;
	task->greatest = greatest;
}

static EWAH_INLINE void
sum(EwahTask *task)
{
	const uint64_t *a = task->a;
	uint64_t total = 0;

	for (size_t i = 0, n = task->count; i < n; i++)
		total += a[i];
	task->number = (int64_t) total;
}

/* -0 is the sum of nothing: adding it changes no value, not even itself. */
static EWAH_INLINE void
sum_floats(const EwahTask *task)
{
	const double *a = task->a;
	double sums[FLOAT_SUMS];
	double total = -0.0;
	size_t i = 0;

	for (int j = 0; j < FLOAT_SUMS; j++)
		sums[j] = -0.0;
	for (; i + FLOAT_SUMS <= task->count; i += FLOAT_SUMS)
	{
		for (int j = 0; j < FLOAT_SUMS; j++)
			sums[j] += a[i + j];
	}
	for (; i < task->count; i++)
		total += a[i];
	for (int j = 0; j < FLOAT_SUMS; j++)
		total += sums[j];
	*(double *) task->out = total;
}

/* These two start at element `first`. */
static EWAH_INLINE void
look_up(EwahTask *task, size_t first)
{
	const int64_t *table = task->a;
	const uint32_t *ids = task->b;
	int64_t *out = task->out;

	for (size_t i = first, n = task->count; i < n; i++)
		out[i] = table[ids[i]];
	find_bounds(task, out);
}

static EWAH_INLINE void
look_up_ids(EwahTask *task, size_t first)
{
	const uint32_t *table = task->a;
	const uint32_t *ids = task->b;
	uint32_t *out = task->out;
	uint32_t greatest = 0;
	size_t n = task->count;

	for (size_t i = first; i < n; i++)
		out[i] = table[ids[i]];
	for (size_t i = 0; i < n; i++)
		greatest = EWAH_MAX(greatest, out[i]);
	task->greatest = greatest;
}

static EWAH_INLINE bool
are_consecutive(const uint64_t *keys)
{
	uint64_t gaps = 0;

#pragma GCC unroll 1
	for (uint64_t i = 0; i < KEYS_AT_ONCE; i++)
		gaps |= (keys[i] - i) ^ keys[0];
	return gaps == 0;
}

/* The keys are those of a dictionary, which for serial numbers has few gaps. */
static EWAH_INLINE void
look_up_keys(const EwahTask *task)
{
	const uint32_t *table = task->a;
	const uint64_t *keys = task->b;
	uint32_t *out = task->out;
	uint64_t least = (uint64_t) task->least;
	uint64_t size = (uint64_t) task->number;
	size_t n = task->count;
	size_t i = 0;

	for (; i + KEYS_AT_ONCE <= n && size >= KEYS_AT_ONCE; i += KEYS_AT_ONCE)
	{
		if (keys[i] - least <= size - KEYS_AT_ONCE && are_consecutive(keys + i))
			memcpy(out + i, table + (keys[i] - least), KEYS_AT_ONCE * sizeof(uint32_t));
		else
		{
			for (size_t j = i; j < i + KEYS_AT_ONCE; j++)
				out[j] = table[EWAH_MIN(keys[j] - least, size)];
		}
	}
	for (; i < n; i++)
		out[i] = table[EWAH_MIN(keys[i] - least, size)];
}

static EWAH_INLINE void
append_bits(const EwahTask *task)
{
	const uint32_t *bits = task->b;
	uint32_t *out = task->out;
	int shift = (int) task->number;

	for (size_t i = 0, n = task->count; i < n; i++)
		out[i] |= bits[i] << shift;
}

/* Each call names its kernel again, so that it gets a loop of its own. */
static EWAH_INLINE void
run(EwahTask *task)
{
	switch (task->kernel)
	{
		case EWAH_ADD:
			return combine(EWAH_ADD, task);
		case EWAH_SUBTRACT:
			return combine(EWAH_SUBTRACT, task);
		case EWAH_MULTIPLY:
			return combine(EWAH_MULTIPLY, task);
		case EWAH_TRUNCATE:
			return combine(EWAH_TRUNCATE, task);
		case EWAH_FLOOR:
			return combine(EWAH_FLOOR, task);
		case EWAH_CEILING:
			return combine(EWAH_CEILING, task);
		case EWAH_REMAINDER:
			return combine(EWAH_REMAINDER, task);
		case EWAH_COMPARE:
			return compare(task);
		case EWAH_ADD_FLOATS:
			return combine_floats(EWAH_ADD_FLOATS, task);
		case EWAH_SUBTRACT_FLOATS:
			return combine_floats(EWAH_SUBTRACT_FLOATS, task);
		case EWAH_MULTIPLY_FLOATS:
			return combine_floats(EWAH_MULTIPLY_FLOATS, task);
		case EWAH_DIVIDE_FLOATS:
			return combine_floats(EWAH_DIVIDE_FLOATS, task);
		case EWAH_FILL:
			return map(EWAH_FILL, task);
		case EWAH_SCALE:
			return map(EWAH_SCALE, task);
		case EWAH_CHOOSE:
			return map(EWAH_CHOOSE, task);
		case EWAH_TRUTHS:
			return map(EWAH_TRUTHS, task);
		case EWAH_TO_FLOATS:
			return map(EWAH_TO_FLOATS, task);
		case EWAH_FLOAT_ORDER:
			return map(EWAH_FLOAT_ORDER, task);
		case EWAH_BOUNDS:
			return find_bounds(task, task->a);
		case EWAH_WIDEN:
			return widen(task);
		case EWAH_SUM:
			return sum(task);
		case EWAH_SUM_FLOATS:
			return sum_floats(task);
		case EWAH_LOOK_UP:
			return look_up(task, 0);
		case EWAH_LOOK_UP_IDS:
			return look_up_ids(task, 0);
		case EWAH_APPEND_BITS:
			return append_bits(task);
		case EWAH_LOOK_UP_KEYS:
			return look_up_keys(task);
	}
}

#ifndef __clang__
__attribute__((optimize("no-tree-vectorize")))
#endif
static void
run_scalar(EwahTask *task)
{
	run(task);
}

#ifdef __x86_64__
#define AVX512 __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl")))

/* A table of this many bytes fits in eight registers, where a lookup is a shuffle. */
#define SMALL_TABLE_BYTES 512

/* Each of four shuffles picks from two registers; the ids' next two bits pick among those. */
AVX512 static void
look_up_in_registers(EwahTask *task)
{
	__m512i table[SMALL_TABLE_BYTES / sizeof(__m512i)];
	const uint32_t *ids = task->b;
	int64_t *out = task->out;
	bool is_tiny = task->number <= 16;
	size_t i = 0;

	memset(table, 0, sizeof(table));
	memcpy(table, task->a, (size_t) task->number * sizeof(int64_t));
	for (size_t n = task->count; i + 8 <= n; i += 8)
	{
		__m512i id = _mm512_cvtepu32_epi64(_mm256_loadu_si256((const __m256i *) (ids + i)));
		__m512i value = _mm512_permutex2var_epi64(table[0], id, table[1]);

		if (!is_tiny)
		{
			__mmask8 odd = _mm512_test_epi64_mask(id, _mm512_set1_epi64(16));

			value = _mm512_mask_blend_epi64(
				_mm512_test_epi64_mask(id, _mm512_set1_epi64(32)),
				_mm512_mask_blend_epi64(odd, value,
										_mm512_permutex2var_epi64(table[2], id, table[3])),
				_mm512_mask_blend_epi64(odd, _mm512_permutex2var_epi64(table[4], id, table[5]),
										_mm512_permutex2var_epi64(table[6], id, table[7])));
		}
		_mm512_storeu_si512(out + i, value);
	}
	look_up(task, i);
}

AVX512 static void
look_up_ids_in_registers(EwahTask *task)
{
	__m512i table[2];
	const uint32_t *ids = task->b;
	uint32_t *out = task->out;
	size_t i = 0;

	memset(table, 0, sizeof(table));
	memcpy(table, task->a, (size_t) task->number * sizeof(uint32_t));
	for (size_t n = task->count; i + 16 <= n; i += 16)
		_mm512_storeu_si512(
			out + i, _mm512_permutex2var_epi32(table[0], _mm512_loadu_si512(ids + i), table[1]));
	look_up_ids(task, i);
}

AVX512 static void
run_avx512(EwahTask *task)
{
	if (task->kernel == EWAH_LOOK_UP && task->number * sizeof(int64_t) <= SMALL_TABLE_BYTES)
		look_up_in_registers(task);
	else if (task->kernel == EWAH_LOOK_UP_IDS &&
			 task->number * sizeof(uint32_t) <= 2 * sizeof(__m512i))
		look_up_ids_in_registers(task);
	else
		run(task);
}

#define AVX2 __attribute__((target("avx2")))
#define AVX2_IDS 8

AVX2 static void
look_up_ids_in_register(EwahTask *task)
{
	__m256i table = _mm256_setzero_si256();
	const uint32_t *ids = task->b;
	uint32_t *out = task->out;
	size_t i = 0;

	memcpy(&table, task->a, (size_t) task->number * sizeof(uint32_t));
	for (size_t n = task->count; i + AVX2_IDS <= n; i += AVX2_IDS)
		_mm256_storeu_si256(
			(__m256i *) (out + i),
			_mm256_permutevar8x32_epi32(table, _mm256_loadu_si256((const __m256i *) (ids + i))));
	look_up_ids(task, i);
}

AVX2 static void
run_avx2(EwahTask *task)
{
	if (task->kernel == EWAH_LOOK_UP_IDS && task->number <= AVX2_IDS)
		look_up_ids_in_register(task);
	else
		run(task);
}

static void
run_on_vectors(EwahTask *task)
{
	if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
		__builtin_cpu_supports("avx512vl"))
		run_avx512(task);
	else
		run_avx2(task);
}
#else
/* Every ARM64 has NEON, so the compiler needs no leave to use it. */
static void
run_on_vectors(EwahTask *task)
{
	run(task);
}
#endif

void
ewah_run_task(EwahTask *task)
{
	if (ewah_kernels == &ewah_scalar_kernels)
		run_scalar(task);
	else
		run_on_vectors(task);
}
