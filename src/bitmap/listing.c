/* From a bitmap to batches of positions.  There is one loop, compiled for each instruction set. */
#include "bitmap/listing.h"

#include <string.h>

#include "bitmap/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#endif

/* A run of this many words is worth a batch of its own, though that cuts the one before short. */
#define LONG_RUN 16

#define PAIR_BITS (2 * EWAH_WORD_BITS)

/* Lists the bits of two words, the first at `base`.  It may write all of out[0 .. PAIR_BITS). */
typedef uint32_t *(*ListPair)(uint32_t *out, uint64_t bits, uint32_t base);

static EWAH_INLINE uint32_t *
list_one_by_one(uint32_t *out, uint64_t bits, uint32_t base)
{
	for (; bits != 0; bits &= bits - 1)
		*out++ = base + (uint32_t) __builtin_ctzll(bits);
	return out;
}

static EWAH_INLINE uint32_t *
list_piece(ListPair list, const uint32_t *literals, uint32_t *place, uint32_t end, uint32_t *out,
		   const uint32_t *full)
{
	uint32_t at = *place;

	for (; literals != NULL && at + 2 <= end && out <= full; at += 2, literals += 2)
		out =
			list(out, (uint64_t) literals[1] << EWAH_WORD_BITS | literals[0], at * EWAH_WORD_BITS);
	for (; at < end && out <= full; at++)
		out = list(out, literals != NULL ? *literals : EWAH_ALL_ONES, at * EWAH_WORD_BITS);
	*place = at;
	return out;
}

/* Lists bits until the batch is full, the bitmap ends or a long run begins. */
static EWAH_INLINE void
fill(ListPair list, EwahListing *listing)
{
	uint32_t *out = listing->positions;
	const uint32_t *full = out + EWAH_MIN(listing->enough, EWAH_LISTING_BATCH - PAIR_BITS);
	EwahCursor cursor = listing->cursor;
	uint32_t place = listing->place;

	while (out <= full && (place = ewah_cursor_pass_zeros(&cursor, place)) != EWAH_NO_END)
	{
		uint32_t end = EWAH_NO_END;
		const uint32_t *literals = ewah_cursor_piece(&cursor, place, &end);

		if (literals == NULL && end - place >= LONG_RUN)
			break;
		out = list_piece(list, literals, &place, end, out, full);
	}
	listing->cursor = cursor;
	listing->place = place;
	listing->count = (uint32_t) (out - listing->positions);
}

static EWAH_INLINE uint32_t *
list_words(ListPair list, const uint64_t *words, uint32_t nwords, uint32_t base, uint32_t *out)
{
	uint32_t used = 0;

	for (uint32_t w = 0; w < nwords; w++)
		used += words[w] != 0;

	/* Where nearly all words are zeros, the CPU predicts as much. */
	for (uint32_t w = 0; w < nwords; w++)
	{
		if (4 * used > nwords || words[w] != 0)
			out = list(out, words[w], base + w * PAIR_BITS);
	}
	return out;
}

typedef struct Lister
{
	void (*fill)(EwahListing *listing);
	uint32_t *(*list_words)(const uint64_t *words, uint32_t nwords, uint32_t base, uint32_t *out);
} Lister;

#define DEFINE_LISTER(name, target, list)                                                          \
	static target void name##_fill(EwahListing *listing)                                           \
	{                                                                                              \
		fill(list, listing);                                                                       \
	}                                                                                              \
	static target uint32_t *name##_list(const uint64_t *words, uint32_t nwords, uint32_t base,     \
										uint32_t *out)                                             \
	{                                                                                              \
		return list_words(list, words, nwords, base, out);                                         \
	}                                                                                              \
	static const Lister name##_lister = {name##_fill, name##_list}

DEFINE_LISTER(scalar, , list_one_by_one);

#ifdef __x86_64__
#define VECTORS __attribute__((target("avx2,bmi,popcnt")))
#define COMPRESS __attribute__((target("avx512f,avx512bw,avx512vbmi2,popcnt")))
#else
#define VECTORS
#endif

#define BYTE_BITS 8

static EwahLanes bits_of_byte[UINT8_MAX + 1];

const EwahLanes *
ewah_bits_of_bytes(void)
{
	static bool is_filled;

	for (uint32_t byte = 0; !is_filled && byte <= UINT8_MAX; byte++)
		list_one_by_one((uint32_t *) &bits_of_byte[byte], byte, 0);
	is_filled = true;
	return bits_of_byte;
}

/* Neither way has a branch that depends on a single bit. */
static EWAH_INLINE VECTORS uint32_t *
list_by_table(uint32_t *out, uint64_t bits, uint32_t base)
{
	int count = __builtin_popcountll(bits);

	if (count <= BYTE_BITS)
	{
#pragma GCC unroll 8
		for (int i = 0; i < BYTE_BITS; i++, bits &= bits - 1)
			out[i] = base + (uint32_t) __builtin_ctzll(bits | (uint64_t) 1 << (PAIR_BITS - 1));
		return out + count;
	}
#pragma GCC unroll 8
	for (uint32_t bit = 0; bit < PAIR_BITS; bit += BYTE_BITS)
	{
		uint8_t byte = (uint8_t) (bits >> bit);
		EwahLanes lanes = bits_of_byte[byte] + (base + bit);

		memcpy(out, &lanes, sizeof(lanes));
		out += __builtin_popcount(byte);
	}
	return out;
}

DEFINE_LISTER(table, VECTORS, list_by_table);

#ifdef __x86_64__

static EWAH_INLINE COMPRESS void
store_widened(uint32_t *out, __m128i bytes, __m512i base)
{
	_mm512_storeu_si512(out, _mm512_add_epi32(_mm512_cvtepu8_epi32(bytes), base));
}

static EWAH_INLINE COMPRESS uint32_t *
list_by_compressing(uint32_t *out, uint64_t bits, uint32_t base)
{
	const __m512i numbers = _mm512_set_epi64(
		0x3F3E3D3C3B3A3938, 0x3736353433323130, 0x2F2E2D2C2B2A2928, 0x2726252423222120,
		0x1F1E1D1C1B1A1918, 0x1716151413121110, 0x0F0E0D0C0B0A0908, 0x0706050403020100);
	__m512i kept = _mm512_mask_compress_epi8(numbers, bits, numbers);
	__m512i bases = _mm512_set1_epi32((int) base);
	int count = __builtin_popcountll(bits);

	store_widened(out, _mm512_castsi512_si128(kept), bases);
	if (count > 16)
	{
		store_widened(out + 16, _mm512_extracti32x4_epi32(kept, 1), bases);
		store_widened(out + 32, _mm512_extracti32x4_epi32(kept, 2), bases);
		if (count > 48)
			store_widened(out + 48, _mm512_extracti32x4_epi32(kept, 3), bases);
	}
	return out + count;
}

DEFINE_LISTER(compress, COMPRESS, list_by_compressing);

#endif

/* Follows the choice of kernels, where the CPU has the few more instructions that these need. */
static const Lister *
choose_lister(void)
{
	if (ewah_kernels == &ewah_scalar_kernels)
		return &scalar_lister;
#ifdef __x86_64__
	if (strcmp(ewah_kernels->name, "avx512") == 0 && __builtin_cpu_supports("avx512vbmi2") &&
		__builtin_cpu_supports("avx512bw"))
		return &compress_lister;
	if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi"))
		return &scalar_lister;
#endif
	ewah_bits_of_bytes();
	return &table_lister;
}

static const Lister *
lister(void)
{
	static const EwahKernels *chosen_for = &ewah_scalar_kernels;
	static const Lister *chosen = &scalar_lister;

	if (EWAH_UNLIKELY(chosen_for != ewah_kernels))
	{
		chosen = choose_lister();
		chosen_for = ewah_kernels;
	}
	return chosen;
}

uint32_t
ewah_list_words(const uint64_t *words, uint32_t nwords, uint32_t base, uint32_t *out)
{
	return (uint32_t) (lister()->list_words(words, nwords, base, out) - out);
}

void
ewah_listing_begin(EwahListing *listing, const EwahBitmap *bitmap)
{
	listing->cursor = ewah_cursor(bitmap);
	listing->enough = EWAH_LISTING_BATCH;
	listing->place = 0;
	listing->count = 0;
}

static bool
take_long_run(EwahListing *listing)
{
	const EwahCursor *cursor = &listing->cursor;
	uint32_t place = listing->place;

	if (!cursor->ones || place >= cursor->run_end || cursor->run_end - place < LONG_RUN)
		return false;
	listing->place = EWAH_MIN(cursor->run_end, place + EWAH_LISTING_BATCH / EWAH_WORD_BITS);
	listing->first = place * EWAH_WORD_BITS;
	listing->count = (listing->place - place) * EWAH_WORD_BITS;
	listing->consecutive = true;
	return true;
}

bool
ewah_listing_next(EwahListing *listing)
{
	ewah_check_interrupts();
	while (listing->place != EWAH_NO_END)
	{
		if (take_long_run(listing))
			return true;
		lister()->fill(listing);
		if (listing->count > 0)
		{
			listing->first = listing->positions[0];
			listing->consecutive =
				listing->positions[listing->count - 1] - listing->first == listing->count - 1;
			return true;
		}
	}
	return false;
}

const uint32_t *
ewah_listing_positions(EwahListing *listing)
{
	uint32_t first = listing->first;

	if (listing->consecutive)
	{
		for (uint32_t i = 0; i < EWAH_LISTING_BATCH; i++)
			listing->positions[i] = first + i;
	}
	return listing->positions;
}
