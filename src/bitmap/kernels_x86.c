/* The AVX2 and AVX-512 kernels.  Only these functions are compiled for those extensions. */
#include "bitmap/kernels.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,popcnt")))
#define AVX512 __attribute__((target("avx512f,avx512vpopcntdq")))
#define AVX2_WORDS 8
#define AVX512_WORDS 16
#define WORTH_ALIGNING 64

static EWAH_INLINE AVX2 __m256i
avx2_load(const uint32_t *words)
{
	return _mm256_loadu_si256((const __m256i_u *) words);
}

static EWAH_INLINE AVX2 bool
avx2_loop(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	__m256i any = _mm256_setzero_si256();
	size_t i = 0;

	for (; i + AVX2_WORDS <= n; i += AVX2_WORDS)
	{
		__m256i x = avx2_load(a + i);
		__m256i y = avx2_load(b + i);
		__m256i result = op == EWAH_AND	  ? x & y
						 : op == EWAH_OR  ? x | y
						 : op == EWAH_XOR ? x ^ y
										  : x & ~y;

		_mm256_storeu_si256((__m256i_u *) (out + i), result);
		any |= result;
	}
	return ewah_combine_words(op, out + i, a + i, b + i, n - i) || !_mm256_testz_si256(any, any);
}

static AVX2 bool
avx2_combine(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	return EWAH_FOR_OP(avx2_loop, op, out, a, b, n);
}

static EWAH_INLINE AVX2 bool
avx2_chunk(uint32_t *out, const uint32_t *a, const uint32_t *b, uint32_t flip, bool adds)
{
	__m256i any = _mm256_setzero_si256();

#pragma GCC unroll 8
	for (size_t i = 0; i < EWAH_CHUNK_WORDS; i += AVX2_WORDS)
	{
		__m256i rows = avx2_load(a + i) & (avx2_load(b + i) ^ _mm256_set1_epi32((int) flip));

		if (adds)
			rows |= avx2_load(out + i);
		_mm256_storeu_si256((__m256i_u *) (out + i), rows);
		any |= rows;
	}
	return !_mm256_testz_si256(any, any);
}

static AVX2 uint64_t
avx2_sift(uint32_t *out, const uint32_t *a, const uint32_t *b, bool negated, uint64_t chunks,
		  uint64_t adding)
{
	return ewah_sift_chunks(avx2_chunk, out, a, b, negated, chunks, adding);
}

/* AVX2 has no population count, so a byte shuffle looks up each nibble's. */
static AVX2 uint64_t
avx2_count_and(const uint32_t *a, const uint32_t *b, size_t n)
{
	const __m256i table =
		_mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
	const __m256i nibble = _mm256_set1_epi8(0x0F);
	__m256i sums = _mm256_setzero_si256();
	uint64_t count = 0;
	size_t i = 0;

	for (; i + AVX2_WORDS <= n; i += AVX2_WORDS)
	{
		__m256i both = avx2_load(a + i) & avx2_load(b + i);
		__m256i low = _mm256_shuffle_epi8(table, both & nibble);
		__m256i high = _mm256_shuffle_epi8(table, _mm256_srli_epi16(both, 4) & nibble);

		sums += _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
	}
	for (; i < n; i++)
		count += (uint64_t) __builtin_popcount(a[i] & b[i]);
	return count + (uint64_t) (sums[0] + sums[1] + sums[2] + sums[3]);
}

static EWAH_INLINE __mmask16
avx512_first_lanes(size_t n)
{
	return (__mmask16) ((1U << n) - 1);
}

static EWAH_INLINE AVX512 __m512i
avx512_step(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, __mmask16 lanes)
{
	__m512i x = _mm512_maskz_loadu_epi32(lanes, a);
	__m512i y = _mm512_maskz_loadu_epi32(lanes, b);
	__m512i result = op == EWAH_AND	  ? x & y
					 : op == EWAH_OR  ? x | y
					 : op == EWAH_XOR ? x ^ y
									  : x & ~y;

	_mm512_mask_storeu_epi32(out, lanes, result);
	return result;
}

static EWAH_INLINE AVX512 bool
avx512_loop(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	__m512i any = _mm512_setzero_si512();
	size_t i = 0;

	for (; i + AVX512_WORDS <= n; i += AVX512_WORDS)
		any |= avx512_step(op, out + i, a + i, b + i, avx512_first_lanes(AVX512_WORDS));
	if (i < n)
		any |= avx512_step(op, out + i, a + i, b + i, avx512_first_lanes(n - i));
	return _mm512_test_epi32_mask(any, any) != 0;
}

static AVX512 bool
avx512_combine(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	return EWAH_FOR_OP(avx512_loop, op, out, a, b, n);
}

static EWAH_INLINE AVX512 bool
avx512_chunk(uint32_t *out, const uint32_t *a, const uint32_t *b, uint32_t flip, bool adds)
{
	__m512i any = _mm512_setzero_si512();

#pragma GCC unroll 4
	for (size_t i = 0; i < EWAH_CHUNK_WORDS; i += AVX512_WORDS)
	{
		__m512i rows =
			_mm512_loadu_si512(a + i) & (_mm512_loadu_si512(b + i) ^ _mm512_set1_epi32((int) flip));

		if (adds)
			rows |= _mm512_loadu_si512(out + i);
		_mm512_storeu_si512(out + i, rows);
		any |= rows;
	}
	return _mm512_test_epi32_mask(any, any) != 0;
}

static AVX512 uint64_t
avx512_sift(uint32_t *out, const uint32_t *a, const uint32_t *b, bool negated, uint64_t chunks,
			uint64_t adding)
{
	return ewah_sift_chunks(avx512_chunk, out, a, b, negated, chunks, adding);
}

static EWAH_INLINE AVX512 __m512i
avx512_count_few(const uint32_t *a, const uint32_t *b, size_t n)
{
	__mmask16 lanes = avx512_first_lanes(n);

	return _mm512_popcnt_epi64(_mm512_maskz_loadu_epi32(lanes, a) &
							   _mm512_maskz_loadu_epi32(lanes, b));
}

static AVX512 uint64_t
avx512_count_and(const uint32_t *a, const uint32_t *b, size_t n)
{
	__m512i sums = _mm512_setzero_si512();
	size_t i = 0;

	/* A load that straddles two cache lines costs two, so a long loop starts at a boundary. */
	if (n >= WORTH_ALIGNING)
	{
		i = -(uintptr_t) a / sizeof(uint32_t) % AVX512_WORDS;
		sums = avx512_count_few(a, b, i);
	}
	for (; i + AVX512_WORDS <= n; i += AVX512_WORDS)
		sums += _mm512_popcnt_epi64(_mm512_loadu_si512(a + i) & _mm512_loadu_si512(b + i));
	return (uint64_t) _mm512_reduce_add_epi64(sums + avx512_count_few(a + i, b + i, n - i));
}

int
ewah_x86_kernels(const EwahKernels **sets)
{
	static const EwahKernels avx2 = {"avx2", avx2_combine, avx2_sift, avx2_count_and, 0.15};
	static const EwahKernels avx512 = {"avx512", avx512_combine, avx512_sift, avx512_count_and,
									   0.05};
	int n = 0;

	if (!__builtin_cpu_supports("popcnt"))
		return 0;
	if (__builtin_cpu_supports("avx2"))
		sets[n++] = &avx2;
	if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vpopcntdq"))
		sets[n++] = &avx512;
	return n;
}

#else

int
ewah_x86_kernels(const EwahKernels **sets)
{
	(void) sets;
	return 0;
}

#endif
