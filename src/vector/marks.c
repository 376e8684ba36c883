/* The kernels for bit sets of ids.  On ARM64 the scalar ones run. */
#include "vector/marks.h"

#include <string.h>

#include "bitmap/kernels.h"
#include "bitmap/listing.h"

/* More bytes than this would miss the CPU's nearest cache too often. */
#define MOST_BYTES 65536

/* Making a byte takes as long as it saves on so many rows. */
#define ROWS_FOR_EACH_BYTE 4.0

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

#define AVX2 __attribute__((target("avx2,popcnt")))
#define AVX512 __attribute__((target("avx512f,popcnt")))
#define AVX2_IDS 8
#define STRIP_BITS 64
#define STRIP_WORDS 16

/* Two ids come with each load, which is what limits this. */
static EWAH_INLINE uint32_t
mask_by_bytes(const uint8_t *bytes, const uint32_t *ids)
{
	uint32_t mask = 0;

#pragma GCC unroll 4
	for (int i = AVX2_IDS - 2; i >= 0; i -= 2)
	{
		uint64_t pair;

		memcpy(&pair, ids + i, sizeof(pair));
		mask = 4 * mask + (2 * bytes[pair >> 32] + bytes[(uint32_t) pair]);
	}
	return mask;
}

static EWAH_INLINE AVX2 __m256i
avx2_two_words(const uint32_t *words, const uint32_t *ids)
{
	return _mm256_blend_epi32(_mm256_set1_epi32((int) words[ids[0] / EWAH_WORD_BITS]),
							  _mm256_set1_epi32((int) words[ids[1] / EWAH_WORD_BITS]), 0xAA);
}

static EWAH_INLINE AVX2 __m256i
avx2_four_words(const uint32_t *words, const uint32_t *ids)
{
	return _mm256_blend_epi32(avx2_two_words(words, ids), avx2_two_words(words, ids + 2), 0xCC);
}

/* On most CPUs a gather takes longer than single loads, and on some more than twice as long. */
static EWAH_INLINE AVX2 uint32_t
avx2_mask_by_words(const uint32_t *words, const uint32_t *ids)
{
	__m256i found =
		_mm256_blend_epi32(avx2_four_words(words, ids), avx2_four_words(words, ids + 4), 0xF0);
	__m256i shifts = ~_mm256_loadu_si256((const __m256i_u *) ids) & _mm256_set1_epi32(31);

	return (uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(found, shifts)));
}

static AVX2 uint32_t
avx2_keep_by_bytes(EwahMarks marks, EwahIdRows rows, uint32_t *kept)
{
	const EwahLanes *lanes_of = ewah_bits_of_bytes();
	EwahLanes first = (EwahLanes) _mm256_set1_epi32((int) rows.first);
	uint32_t *out = kept;
	size_t i = 0;

	for (; i + AVX2_IDS <= rows.count; i += AVX2_IDS, first += AVX2_IDS)
	{
		uint32_t mask = mask_by_bytes(marks.bytes, rows.ids + i);
		__m256i positions = rows.positions == NULL
								? (__m256i) (first + lanes_of[mask])
								: _mm256_permutevar8x32_epi32(
									  _mm256_loadu_si256((const __m256i_u *) (rows.positions + i)),
									  (__m256i) lanes_of[mask]);

		_mm256_storeu_si256((__m256i_u *) out, positions);
		out += __builtin_popcount(mask);
	}
	return (uint32_t) (out - kept) + scalar_keep(&marks, rows, (uint32_t) i, out);
}

/* These masks take long to come, so all are made before any store's address depends on one. */
static AVX2 uint32_t
avx2_keep_by_words(EwahMarks marks, EwahIdRows rows, uint32_t *kept)
{
	uint64_t words[STRIP_WORDS];
	uint32_t n = 0;
	uint32_t i = 0;

	for (uint32_t nwords; (nwords = EWAH_MIN((rows.count - i) / STRIP_BITS, STRIP_WORDS)) > 0;
		 i += nwords * STRIP_BITS)
	{
#pragma GCC unroll 2
		for (size_t byte = 0; byte < nwords * sizeof(uint64_t); byte++)
			((uint8_t *) words)[byte] =
				(uint8_t) avx2_mask_by_words(marks.words, rows.ids + i + byte * AVX2_IDS);
		n += ewah_list_words(words, nwords, rows.positions == NULL ? rows.first + i : i, kept + n);
	}
	for (uint32_t j = 0; j < n && rows.positions != NULL; j++)
		kept[j] = rows.positions[kept[j]];
	return n + scalar_keep(&marks, rows, i, kept + n);
}

static uint32_t
avx2_keep(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
	return marks->bytes != NULL ? avx2_keep_by_bytes(*marks, rows, kept)
								: avx2_keep_by_words(*marks, rows, kept);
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

static AVX512 uint32_t
avx512_keep(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
	__m512i lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
	__m512i table[EWAH_FEW_MARKS / 512];
	uint32_t n = 0;
	uint32_t i = 0;

	memcpy(table, marks->words, sizeof(table));
	for (; i + 16 <= rows.count; i += 16)
	{
		__m512i ids = _mm512_loadu_si512(rows.ids + i);
		__m512i words = avx512_pick(table, _mm512_srli_epi32(ids, 5));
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

#endif

typedef enum Way
{
	BY_SCALARS,
	BY_AVX2,
	BY_AVX512
} Way;

static Way
choose_way(void)
{
#ifdef __x86_64__
	if (ewah_kernels != &ewah_scalar_kernels)
		return strcmp(ewah_kernels->name, "avx512") == 0 ? BY_AVX512 : BY_AVX2;
#endif
	return BY_SCALARS;
}

static inline Way
way(void)
{
	static const EwahKernels *chosen_for;
	static Way chosen;

	if (EWAH_UNLIKELY(chosen_for != ewah_kernels))
	{
		chosen = choose_way();
		chosen_for = ewah_kernels;
	}
	return chosen;
}

/* AVX-512 is only for a set that fits in its registers. */
static inline Way
way_for(uint32_t ids)
{
	return way() == BY_AVX512 && ids > EWAH_FEW_MARKS ? BY_AVX2 : way();
}

void
ewah_widen_marks(EwahMarks *marks, double rows)
{
	if (way_for(marks->ids) != BY_AVX2 || marks->ids > MOST_BYTES ||
		rows < marks->ids * ROWS_FOR_EACH_BYTE)
		return;

	uint8_t *bytes = ewah_alloc(marks->ids);

	for (uint32_t id = 0; id < marks->ids; id++)
		bytes[id] = ewah_is_marked(marks, id);
	marks->bytes = bytes;
}

double
ewah_keeping_nanoseconds(uint32_t ids)
{
	switch (way_for(ids))
	{
		case BY_AVX512:
			return 0.1;
		case BY_AVX2:
			return ids <= MOST_BYTES ? 0.25 : 0.3;
		default:
			return 0.8;
	}
}

uint32_t
ewah_keep_marked(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept)
{
#ifdef __x86_64__
	if (way() != BY_SCALARS)
		return way_for(marks->ids) == BY_AVX512 ? avx512_keep(marks, rows, kept)
												: avx2_keep(marks, rows, kept);
#endif
	return scalar_keep(marks, rows, 0, kept);
}

void
ewah_mark_numbers(const uint32_t *numbers, uint32_t words, bool zeros, uint32_t *out)
{
	uint32_t (*word_of_zeros)(const uint32_t *) = scalar_word;

#ifdef __x86_64__
	if (way() != BY_SCALARS)
		word_of_zeros = avx2_word;
#endif
	for (size_t w = 0; w < words; w++)
		out[w] = word_of_zeros(numbers + w * EWAH_WORD_BITS) ^ (zeros ? 0 : UINT32_MAX);
}
