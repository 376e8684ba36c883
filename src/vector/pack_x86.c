/* Unpacking with AVX2 and AVX-512.  Only these functions are compiled for those extensions. */
#include "vector/pack.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,bmi2,popcnt")))
#define AVX2_IDS 8
#define AVX2_PICKS 256
#define AVX512_IDS 16
#define AVX512_NUMBERS 8
#define AVX512_BYTES 64

static const EwahPackKernels *const scalar = &ewah_scalar_pack_kernels;

static EWAH_INLINE AVX2 __m256i
avx2_load(const void *bytes)
{
	return _mm256_loadu_si256(bytes);
}

static EWAH_INLINE AVX2 __m256i
avx2_lanes(const char *bytes, const uint32_t *offsets, __m256i shuffle)
{
	return _mm256_shuffle_epi8(_mm256_loadu2_m128i((const void *) (bytes + offsets[1]),
												   (const void *) (bytes + offsets[0])),
							   shuffle);
}

static AVX2 uint32_t
avx2_unpack_ids(const EwahBits *bits, uint32_t first, uint32_t count, uint32_t *out)
{
	EwahUnpackPlan plan;

	ewah_plan_unpack(bits, first, count, false, &plan);

	const uint32_t offsets[] = {plan.offsets[0], plan.offsets[1]};
	const uint32_t done = plan.groups * EWAH_PLANNED_NUMBERS;
	const uint32_t width = bits->width;
	const __m256i shuffle = avx2_load(plan.shuffles.narrow);
	const __m256i shifts = avx2_load(plan.shifts.narrow);
	const __m256i mask = _mm256_set1_epi32((int) ewah_pack_mask(width));
	const __m256i base = _mm256_set1_epi32((int) bits->base);
	const char *bytes = bits->bytes;

#pragma GCC unroll 4
	for (size_t i = 0; i < done; i += EWAH_PLANNED_NUMBERS, bytes += width)
		_mm256_storeu_si256(
			(void *) (out + i),
			_mm256_add_epi32(_mm256_srlv_epi32(avx2_lanes(bytes, offsets, shuffle), shifts) & mask,
							 base));
	return done + scalar->unpack_ids(bits, first + done, count - done, out + done);
}

static AVX2 uint32_t
avx2_unpack_numbers(const EwahBits *bits, uint32_t first, uint32_t count, int64_t *out)
{
	EwahUnpackPlan plan;

	ewah_plan_unpack(bits, first, count, true, &plan);

	const uint32_t offsets[] = {plan.offsets[0], plan.offsets[1], plan.offsets[2], plan.offsets[3]};
	const uint32_t done = plan.groups * EWAH_PLANNED_NUMBERS;
	const uint32_t width = bits->width;
	const __m256i shuffles[] = {avx2_load(plan.shuffles.wide), avx2_load(plan.shuffles.wide + 4)};
	const __m256i shifts[] = {avx2_load(plan.shifts.wide), avx2_load(plan.shifts.wide + 4)};
	const __m256i mask = _mm256_set1_epi64x((int64_t) ewah_pack_mask(width));
	const __m256i base = _mm256_set1_epi64x(bits->base);
	const char *bytes = bits->bytes;

	for (uint32_t i = 0; i < done; i += EWAH_PLANNED_NUMBERS, bytes += width)
	{
#pragma GCC unroll 2
		for (size_t half = 0; half < 2; half++)
		{
			__m256i words = avx2_lanes(bytes, offsets + 2 * half, shuffles[half]);

			_mm256_storeu_si256(
				(void *) (out + i + 4 * half),
				_mm256_add_epi64(_mm256_srlv_epi64(words, shifts[half]) & mask, base));
		}
	}
	return done + scalar->unpack_numbers(bits, first + done, count - done, out + done);
}

static EWAH_INLINE AVX2 __m256i
avx2_first_bits(const EwahBits *bits, const uint32_t *positions)
{
	return _mm256_sub_epi32(
		_mm256_mullo_epi32(avx2_load(positions), _mm256_set1_epi32((int) bits->width)),
		_mm256_set1_epi32((int) bits->origin));
}

static EWAH_INLINE AVX2 __m256i
avx2_spread(const char *bytes)
{
	int32_t word;

	memcpy(&word, bytes, sizeof(word));
	return _mm256_set1_epi32(word);
}

static EWAH_INLINE AVX2 __m256i
avx2_four_words(const char *bytes, const uint32_t *offsets)
{
	return _mm256_blend_epi32(
		_mm256_blend_epi32(avx2_spread(bytes + offsets[0]), avx2_spread(bytes + offsets[1]), 0xAA),
		_mm256_blend_epi32(avx2_spread(bytes + offsets[2]), avx2_spread(bytes + offsets[3]), 0xAA),
		0xCC);
}

static EWAH_INLINE AVX2 void
avx2_store_distances(__m256i distances, int64_t base, uint32_t *ids, int64_t *numbers, size_t i)
{
	if (numbers == NULL)
	{
		_mm256_storeu_si256((void *) (ids + i),
							_mm256_add_epi32(distances, _mm256_set1_epi32((int) base)));
		return;
	}

	__m256i low = _mm256_cvtepu32_epi64(_mm256_castsi256_si128(distances));
	__m256i high = _mm256_cvtepu32_epi64(_mm256_extracti128_si256(distances, 1));

	_mm256_storeu_si256((void *) (numbers + i), _mm256_add_epi64(low, _mm256_set1_epi64x(base)));
	_mm256_storeu_si256((void *) (numbers + i + AVX2_IDS / 2),
						_mm256_add_epi64(high, _mm256_set1_epi64x(base)));
}

/*
 * Picks whole eights of numbers that are no wider than ids.  Single loads are quicker than a
 * gather, and twice as quick when they miss the cache.  Their offsets are worked out beforehand.
 */
static EWAH_INLINE AVX2 uint32_t
avx2_pick(const EwahBits bits, const uint32_t *positions, uint32_t count, uint32_t *ids,
		  int64_t *numbers)
{
	const __m256i mask = _mm256_set1_epi32((int) ewah_pack_mask(bits.width));
	uint32_t offsets[AVX2_PICKS];
	__m256i shifts[AVX2_PICKS / AVX2_IDS];
	size_t done = 0;

	for (size_t n = AVX2_PICKS; n == AVX2_PICKS; done += n)
	{
		size_t most = EWAH_MIN(count - done, AVX2_PICKS);

		for (n = 0; n + AVX2_IDS <= most && positions[done + n + AVX2_IDS - 1] < bits.end;
			 n += AVX2_IDS)
		{
			__m256i first_bits = avx2_first_bits(&bits, positions + done + n);

			_mm256_storeu_si256((void *) (offsets + n), _mm256_srli_epi32(first_bits, 3));
			shifts[n / AVX2_IDS] = first_bits & _mm256_set1_epi32(7);
		}
		for (size_t i = 0; i < n; i += AVX2_IDS)
		{
			__m256i words = _mm256_blend_epi32(avx2_four_words(bits.bytes, offsets + i),
											   avx2_four_words(bits.bytes, offsets + i + 4), 0xF0);

			avx2_store_distances(_mm256_srlv_epi32(words, shifts[i / AVX2_IDS]) & mask, bits.base,
								 ids, numbers, done + i);
		}
	}
	return (uint32_t) done;
}

static AVX2 uint32_t
avx2_pick_ids(const EwahBits *bits, const uint32_t *positions, uint32_t count, uint32_t *out)
{
	uint32_t i = avx2_pick(*bits, positions, count, out, NULL);

	return i + scalar->pick_ids(bits, positions + i, count - i, out + i);
}

static AVX2 __attribute__((nonnull)) uint32_t
avx2_pick_numbers(const EwahBits *bits, const uint32_t *positions, uint32_t count, int64_t *out)
{
	uint32_t i = bits->width <= EWAH_WIDEST_ID ? avx2_pick(*bits, positions, count, NULL, out) : 0;

	return i + scalar->pick_numbers(bits, positions + i, count - i, out + i);
}

static AVX2 uint32_t
avx2_greatest_id(const uint32_t *ids, uint32_t count)
{
	__m256i greatest = _mm256_setzero_si256();
	uint32_t rest[2 * AVX2_IDS];
	uint32_t i = 0;

	for (; i + 4 * AVX2_IDS <= count; i += 4 * AVX2_IDS)
	{
		const __m256i_u *four = (const __m256i_u *) (ids + i);

		greatest = _mm256_max_epu32(greatest, _mm256_max_epu32(_mm256_max_epu32(four[0], four[1]),
															   _mm256_max_epu32(four[2], four[3])));
	}
	for (; i + AVX2_IDS <= count; i += AVX2_IDS)
		greatest = _mm256_max_epu32(greatest, avx2_load(ids + i));
	_mm256_storeu_si256((void *) rest, greatest);
	memcpy(rest + AVX2_IDS, ids + i, (count - i) * sizeof(uint32_t));
	return scalar->greatest_id(rest, AVX2_IDS + count - i);
}

static AVX2 bool
avx2_find_zeros(const uint32_t *ids, uint32_t count, bool *zeros)
{
	return ewah_find_zeros(ids, count, zeros);
}

static AVX2 void
avx2_multiply(int64_t *numbers, uint32_t count, int64_t factor)
{
	ewah_multiply(numbers, count, factor);
}

static AVX2 void
avx2_add_steps(uint32_t *sums, const uint32_t *words, uint32_t nwords,
			   const uint32_t steps[EWAH_STEPS])
{
	const __m256i table = avx2_load(steps);

	for (uint32_t i = 0; i < nwords; i++)
	{
		__m256i word = _mm256_set1_epi32((int) words[i]);
		__m256i bits = _mm256_set_epi32(128, 64, 32, 16, 8, 4, 2, 1);

#pragma GCC unroll 4
		for (int part = 0; part < EWAH_WORD_BITS / AVX2_IDS; part++, sums += AVX2_IDS)
		{
			__m256i before = avx2_load(sums);
			__m256i step =
				_mm256_permutevar8x32_epi32(table, _mm256_srli_epi32(before, EWAH_STEP_SHIFT));

			_mm256_storeu_si256(
				(void *) sums,
				_mm256_add_epi32(before, step & _mm256_cmpeq_epi32(word & bits, bits)));
			bits = _mm256_slli_epi32(bits, AVX2_IDS);
		}
	}
}

/* The 64 bytes at an offset, with zeros for those that may not be read. */
static EWAH_INLINE AVX512 __m512i
avx512_bytes(const EwahBits *bits, uint32_t offset)
{
	if (EWAH_UNLIKELY(offset + AVX512_BYTES > bits->size))
		return _mm512_maskz_loadu_epi8(_bzhi_u64(UINT64_MAX, bits->size - offset),
									   bits->bytes + offset);
	return _mm512_loadu_si512(bits->bytes + offset);
}

static EWAH_INLINE AVX512 __mmask16
avx512_first_lanes(uint32_t count)
{
	return (__mmask16) _bzhi_u32(UINT16_MAX, EWAH_MIN(count, AVX512_IDS));
}

/* The indexes of the four bytes from each of sixteen offsets on, which are below 253. */
static EWAH_INLINE AVX512 __m512i
avx512_four_bytes(__m512i offsets)
{
	const __m512i spread = _mm512_set4_epi32(0x0C0C0C0C, 0x08080808, 0x04040404, 0);

	return _mm512_add_epi8(_mm512_shuffle_epi8(offsets, spread), _mm512_set1_epi32(0x03020100));
}

static AVX512 uint32_t
avx512_unpack_ids(const EwahBits *source, uint32_t first, uint32_t count, uint32_t *out)
{
	const EwahBits bits = *source;
	const uint32_t bit = ewah_first_bit(&bits, first);
	const __m512i first_bits = _mm512_add_epi32(
		_mm512_mullo_epi32(_mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0),
						   _mm512_set1_epi32((int) bits.width)),
		_mm512_set1_epi32((int) (bit % 8)));
	const __m512i shuffle = avx512_four_bytes(_mm512_srli_epi32(first_bits, 3));
	const __m512i shifts = first_bits & _mm512_set1_epi32(7);
	const __m512i mask = _mm512_set1_epi32((int) ewah_pack_mask(bits.width));
	const __m512i base = _mm512_set1_epi32((int) bits.base);

	count = EWAH_MIN(count, bits.end - first);
	for (uint32_t i = 0, offset = bit / 8; i < count; i += AVX512_IDS, offset += 2 * bits.width)
	{
		__m512i words = _mm512_permutexvar_epi8(shuffle, avx512_bytes(&bits, offset));
		__m512i ids = _mm512_add_epi32(_mm512_srlv_epi32(words, shifts) & mask, base);

		if (EWAH_UNLIKELY(count - i < AVX512_IDS))
			_mm512_mask_storeu_epi32(out + i, avx512_first_lanes(count - i), ids);
		else
			_mm512_storeu_si512(out + i, ids);
	}
	return count;
}

/* The indexes of the eight bytes from each of eight offsets on, which are below 128. */
static EWAH_INLINE AVX512 __m512i
avx512_eight_bytes(__m512i offsets)
{
	const __m512i spread = _mm512_set4_epi32(0x08080808, 0x08080808, 0, 0);

	return _mm512_add_epi8(_mm512_shuffle_epi8(offsets, spread),
						   _mm512_set1_epi64(0x0706050403020100));
}

static AVX512 uint32_t
avx512_unpack_numbers(const EwahBits *source, uint32_t first, uint32_t count, int64_t *out)
{
	const EwahBits bits = *source;
	const uint32_t bit = ewah_first_bit(&bits, first);
	const __m512i first_bits = _mm512_add_epi64(
		_mm512_mul_epu32(_mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), _mm512_set1_epi64(bits.width)),
		_mm512_set1_epi64(bit % 8));
	const __m512i shuffle = avx512_eight_bytes(_mm512_srli_epi64(first_bits, 3));
	const __m512i shifts = first_bits & _mm512_set1_epi64(7);
	const __m512i mask = _mm512_set1_epi64((int64_t) ewah_pack_mask(bits.width));
	const __m512i base = _mm512_set1_epi64(bits.base);

	count = EWAH_MIN(count, bits.end - first);
	for (uint32_t i = 0, offset = bit / 8; i < count; i += AVX512_NUMBERS, offset += bits.width)
	{
		__m512i words = _mm512_permutexvar_epi8(shuffle, avx512_bytes(&bits, offset));
		__m512i numbers = _mm512_add_epi64(_mm512_srlv_epi64(words, shifts) & mask, base);

		if (EWAH_UNLIKELY(count - i < AVX512_NUMBERS))
			_mm512_mask_storeu_epi64(out + i, (__mmask8) avx512_first_lanes(count - i), numbers);
		else
			_mm512_storeu_si512(out + i, numbers);
	}
	return count;
}

/* Sixteen rows of a list, or fewer where it or the bytes end. */
typedef struct Avx512Rows
{
	__mmask16 lanes;
	__m512i offsets;
	__m512i shifts;
} Avx512Rows;

static EWAH_INLINE AVX512 Avx512Rows
avx512_rows(const EwahBits *bits, const uint32_t *positions, uint32_t count)
{
	__mmask16 listed = avx512_first_lanes(count);
	__m512i loaded = _mm512_maskz_loadu_epi32(listed, positions);
	__m512i first_bits =
		_mm512_sub_epi32(_mm512_mullo_epi32(loaded, _mm512_set1_epi32((int) bits->width)),
						 _mm512_set1_epi32((int) bits->origin));

	return (Avx512Rows){
		_mm512_mask_cmplt_epu32_mask(listed, loaded, _mm512_set1_epi32((int) bits->end)),
		_mm512_srli_epi32(first_bits, 3), first_bits & _mm512_set1_epi32(7)};
}

/* A gather takes as long as a dozen permutations, so rows that lie near each other avoid it. */
#define NEAR_BYTES (4 * AVX512_BYTES)

/* Where sixteen rows are further apart on average, single loads are quicker. */
#define MOST_MEAN_BYTES (NEAR_BYTES * 7 / 8)

static EWAH_INLINE bool
lie_near(const EwahBits *bits, const uint32_t *positions, uint32_t count)
{
	return (uint64_t) (positions[count - 1] - positions[0]) * bits->width * AVX512_IDS <=
		   (uint64_t) count * MOST_MEAN_BYTES * 8;
}

static EWAH_INLINE AVX512 __m512i
avx512_of_two(const char *bytes, __m512i indexes)
{
	return _mm512_permutex2var_epi8(_mm512_loadu_si512(bytes), indexes,
									_mm512_loadu_si512(bytes + AVX512_BYTES));
}

static EWAH_INLINE AVX512 __m512i
avx512_near_bytes(const char *bytes, __m512i indexes)
{
	return _mm512_mask_blend_epi8(_mm512_movepi8_mask(indexes), avx512_of_two(bytes, indexes),
								  avx512_of_two(bytes + NEAR_BYTES / 2, indexes));
}

/* The distances from the base of numbers that are no wider than ids. */
static EWAH_INLINE AVX512 __m512i
avx512_distances(const EwahBits *bits, const Avx512Rows *rows, uint32_t position)
{
	uint32_t offset = ewah_first_bit(bits, position) / 8;
	__m512i apart = _mm512_sub_epi32(rows->offsets, _mm512_set1_epi32((int) offset));
	__m512i words;

	if (rows->lanes != 0 && offset + NEAR_BYTES <= bits->size &&
		_mm512_mask_cmpgt_epu32_mask(rows->lanes, apart,
									 _mm512_set1_epi32(NEAR_BYTES - sizeof(uint32_t))) == 0)
		words = avx512_near_bytes(bits->bytes + offset, avx512_four_bytes(apart));
	else
		words = _mm512_mask_i32gather_epi32(_mm512_setzero_si512(), rows->lanes, rows->offsets,
											bits->bytes, 1);
	return _mm512_srlv_epi32(words, rows->shifts) &
		   _mm512_set1_epi32((int) ewah_pack_mask(bits->width));
}

static AVX512 uint32_t
avx512_pick_ids(const EwahBits *source, const uint32_t *positions, uint32_t count, uint32_t *out)
{
	const EwahBits bits = *source;

	if (!lie_near(source, positions, count))
		return avx2_pick_ids(source, positions, count, out);
	for (uint32_t i = 0; i < count; i += AVX512_IDS)
	{
		Avx512Rows rows = avx512_rows(&bits, positions + i, count - i);

		_mm512_mask_storeu_epi32(out + i, rows.lanes,
								 _mm512_add_epi32(avx512_distances(&bits, &rows, positions[i]),
												  _mm512_set1_epi32((int) bits.base)));
		if (rows.lanes != UINT16_MAX)
			return i + ewah_word_bits(rows.lanes);
	}
	return count;
}

static EWAH_INLINE AVX512 __m256i
avx512_half(__m512i vector, int half)
{
	return half == 0 ? _mm512_castsi512_si256(vector) : _mm512_extracti64x4_epi64(vector, 1);
}

static AVX512 uint32_t
avx512_pick_numbers(const EwahBits *source, const uint32_t *positions, uint32_t count, int64_t *out)
{
	const EwahBits bits = *source;

	if (bits.width > EWAH_WIDEST_ID || !lie_near(source, positions, count))
		return avx2_pick_numbers(source, positions, count, out);
	for (uint32_t i = 0; i < count; i += AVX512_IDS)
	{
		Avx512Rows rows = avx512_rows(&bits, positions + i, count - i);
		__m512i distances = avx512_distances(&bits, &rows, positions[i]);

#pragma GCC unroll 2
		for (int half = 0; half < 2; half++)
			_mm512_mask_storeu_epi64(
				out + i + (size_t) half * AVX512_NUMBERS,
				(__mmask8) (rows.lanes >> half * AVX512_NUMBERS),
				_mm512_add_epi64(_mm512_cvtepu32_epi64(avx512_half(distances, half)),
								 _mm512_set1_epi64(bits.base)));
		if (rows.lanes != UINT16_MAX)
			return i + ewah_word_bits(rows.lanes);
	}
	return count;
}

static AVX512 uint32_t
avx512_greatest_id(const uint32_t *ids, uint32_t count)
{
	__m512i even = _mm512_setzero_si512();
	__m512i odd = even;
	uint32_t i = 0;

	for (; i + 2 * AVX512_IDS <= count; i += 2 * AVX512_IDS)
	{
		even = _mm512_max_epu32(even, _mm512_loadu_si512(ids + i));
		odd = _mm512_max_epu32(odd, _mm512_loadu_si512(ids + i + AVX512_IDS));
	}
	for (; i < count; i += AVX512_IDS)
		odd =
			_mm512_max_epu32(odd, _mm512_maskz_loadu_epi32(avx512_first_lanes(count - i), ids + i));
	return _mm512_reduce_max_epu32(_mm512_max_epu32(even, odd));
}

static AVX512 bool
avx512_find_zeros(const uint32_t *ids, uint32_t count, bool *zeros)
{
	return ewah_find_zeros(ids, count, zeros);
}

static AVX512 void
avx512_multiply(int64_t *numbers, uint32_t count, int64_t factor)
{
	ewah_multiply(numbers, count, factor);
}

static AVX512 void
avx512_add_steps(uint32_t *sums, const uint32_t *words, uint32_t nwords,
				 const uint32_t steps[EWAH_STEPS])
{
	const __m512i table = _mm512_zextsi256_si512(_mm256_loadu_si256((const void *) steps));

	for (uint32_t i = 0; i < nwords; i++)
	{
		uint32_t word = words[i];

#pragma GCC unroll 2
		for (int half = 0; half < 2; half++, sums += AVX512_IDS, word >>= AVX512_IDS)
		{
			__m512i before = _mm512_loadu_si512(sums);
			__m512i step =
				_mm512_permutexvar_epi32(_mm512_srli_epi32(before, EWAH_STEP_SHIFT), table);

			_mm512_storeu_si512(sums,
								_mm512_mask_add_epi32(before, (__mmask16) word, before, step));
		}
	}
}

int
ewah_x86_pack_kernels(const EwahPackKernels **sets)
{
	static const EwahPackKernels avx2 = {avx2_unpack_ids,	avx2_unpack_numbers, avx2_pick_ids,
										 avx2_pick_numbers, avx2_greatest_id,	 avx2_find_zeros,
										 avx2_multiply,		avx2_add_steps};
	static const EwahPackKernels avx512 = {
		avx512_unpack_ids,	avx512_unpack_numbers, avx512_pick_ids, avx512_pick_numbers,
		avx512_greatest_id, avx512_find_zeros,	   avx512_multiply, avx512_add_steps};
	int n = 0;

	if (__builtin_cpu_supports("avx2"))
		sets[n++] = &avx2;
	if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
		__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vbmi") &&
		__builtin_cpu_supports("bmi2"))
		sets[n++] = &avx512;
	return n;
}

#else

int
ewah_x86_pack_kernels(const EwahPackKernels **sets)
{
	(void) sets;
	return 0;
}

#endif
