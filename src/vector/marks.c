/* The kernels for bit sets of ids.  NEON has no gather, so there the scalar ones run. */
#include "vector/marks.h"

#include <string.h>

#include "bitmap/kernels.h"

static uint32_t
scalar_keep(const EwahMarks *marks, EwahIdRows rows, uint32_t from, uint32_t *kept)
{
	EwahMarks set = *marks;
	uint32_t n = 0;

	for (uint32_t i = from; i < rows.count; i++)
	{
		kept[n] = rows.positions != NULL ? rows.positions[i] : rows.first + i;
		n += ewah_is_marked(&set, rows.ids[i]);
	}
	return n;
}

static uint32_t
scalar_word(const uint32_t *numbers)
{
	uint32_t word = 0;

	for (int i = 0; i < EWAH_WORD_BITS; i++)
		word |= (uint32_t) (numbers[i] == 0) << i;
	return word;
}

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi2,popcnt")))
#define AVX512 __attribute__((target("avx512f,popcnt")))

/* The numbers of the lanes that are set in an 8-bit mask, in order. */
static EWAH_INLINE AVX2 __m256i
avx2_lanes(uint32_t mask)
{
	uint64_t bytes = _pdep_u64(mask, 0x0101010101010101) * 0xFF;

	return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t) _pext_u64(0x0706050403020100, bytes)));
}

static AVX2 uint32_t
avx2_keep(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
	const int *table = (const int *) marks->words;
	uint32_t n = 0;
	uint32_t i = 0;

	for (; i + 8 <= rows.count; i += 8)
	{
		__m256i ids = _mm256_loadu_si256((const __m256i_u *) (rows.ids + i));
		__m256i words = _mm256_i32gather_epi32(table, _mm256_srli_epi32(ids, 5), 4);
		__m256i signs = _mm256_sllv_epi32(words, ~ids & _mm256_set1_epi32(31));
		uint32_t mask = (uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(signs));
		__m256i lanes = avx2_lanes(mask);
		__m256i positions =
			rows.positions == NULL
				? _mm256_add_epi32(lanes, _mm256_set1_epi32((int) (rows.first + i)))
				: _mm256_permutevar8x32_epi32(
					  _mm256_loadu_si256((const __m256i_u *) (rows.positions + i)), lanes);

		_mm256_storeu_si256((__m256i_u *) (kept + n), positions);
		n += (uint32_t) __builtin_popcount(mask);
	}
	return n + scalar_keep(marks, rows, i, kept + n);
}

static AVX2 uint32_t
avx2_word(const uint32_t *numbers)
{
	uint32_t word = 0;

	for (int i = 0; i < EWAH_WORD_BITS; i += 8)
	{
		__m256i zeros = _mm256_cmpeq_epi32(_mm256_loadu_si256((const __m256i_u *) (numbers + i)),
										   _mm256_setzero_si256());

		word |= (uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(zeros)) << i;
	}
	return word;
}

/* Each permutation picks among 32 words, and the higher bits of the places pick among those. */
static EWAH_INLINE AVX512 __m512i
avx512_pick(const __m512i *table, __m512i places)
{
	__mmask16 odd = _mm512_test_epi32_mask(places, _mm512_set1_epi32(32));
	__mmask16 high = _mm512_test_epi32_mask(places, _mm512_set1_epi32(64));
	__m512i first = _mm512_permutex2var_epi32(table[0], places, table[1]);
	__m512i second = _mm512_permutex2var_epi32(table[2], places, table[3]);
	__m512i third = _mm512_permutex2var_epi32(table[4], places, table[5]);
	__m512i fourth = _mm512_permutex2var_epi32(table[6], places, table[7]);

	return _mm512_mask_blend_epi32(high, _mm512_mask_blend_epi32(odd, first, second),
								   _mm512_mask_blend_epi32(odd, third, fourth));
}

static EWAH_INLINE AVX512 uint32_t
avx512_loop(const EwahMarks *marks, EwahIdRows rows, bool few, uint32_t *kept)
{
	const uint32_t *set = marks->words;
	__m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
	__m512i table[EWAH_FEW_MARKS / 512];
	uint32_t n = 0;
	uint32_t i = 0;

	memcpy(table, set, sizeof(table));
	for (; i + 16 <= rows.count; i += 16)
	{
		__m512i ids = _mm512_loadu_si512(rows.ids + i);
		__m512i places = _mm512_srli_epi32(ids, 5);
		__m512i words = few ? avx512_pick(table, places) : _mm512_i32gather_epi32(places, set, 4);
		__mmask16 mask =
			_mm512_test_epi32_mask(_mm512_rorv_epi32(words, ids), _mm512_set1_epi32(1));
		__m512i positions =
			rows.positions != NULL
				? _mm512_loadu_si512(rows.positions + i)
				: _mm512_add_epi32(lanes, _mm512_set1_epi32((int) (rows.first + i)));

		/* Some CPUs compress into memory far more slowly than into a register. */
		_mm512_storeu_si512(kept + n, _mm512_mask_compress_epi32(positions, mask, positions));
		n += (uint32_t) __builtin_popcount(mask);
	}
	return n + scalar_keep(marks, rows, i, kept + n);
}

static AVX512 uint32_t
avx512_keep(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
	return marks->ids <= EWAH_FEW_MARKS ? avx512_loop(marks, rows, true, kept)
										: avx512_loop(marks, rows, false, kept);
}

#endif

uint32_t
ewah_keep_marked(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
#ifdef __x86_64__
	if (strcmp(ewah_kernels->name, "avx512") == 0)
		return avx512_keep(marks, rows, kept);
	if (ewah_kernels != &ewah_scalar_kernels && __builtin_cpu_supports("bmi2"))
		return avx2_keep(marks, rows, kept);
#endif
	return scalar_keep(marks, rows, 0, kept);
}

void
ewah_mark_numbers(const uint32_t *numbers, uint32_t words, bool zeros, uint32_t *out)
{
	uint32_t (*word_of_zeros)(const uint32_t *) = scalar_word;

#ifdef __x86_64__
	if (ewah_kernels != &ewah_scalar_kernels && __builtin_cpu_supports("bmi2"))
		word_of_zeros = avx2_word;
#endif
	for (size_t w = 0; w < words; w++)
		out[w] = word_of_zeros(numbers + w * EWAH_WORD_BITS) ^ (zeros ? 0 : UINT32_MAX);
}
