/*
 * Loops over bit-packed numbers.  Each is stored as its distance from a base, in a fixed
 * number of bits, lowest first, with no gaps; the bytes are little-endian everywhere.
 */
#ifndef EWAH_PACK_H
#define EWAH_PACK_H

#include <string.h>

#include "bitmap/kernels.h"

/* Positions, at least one.  They never descend, but may repeat. */
typedef struct EwahPositionList
{
	uint32_t count;
	uint32_t first;			   /* the lowest */
	const uint32_t *positions; /* NULL when they are consecutive */
} EwahPositionList;

/* A number is read by one load of this many bytes, from the byte that has its first bit. */
#define EWAH_LOAD_BYTES 8

/* The widths that such a load covers are these and 64.  Ids are covered by half of one. */
#define EWAH_WIDEST_SHIFTED 57
#define EWAH_WIDEST_ID 25

/* The bytes that hold the numbers of some consecutive positions. */
typedef struct EwahBits
{
	const char *bytes;
	uint32_t size;	 /* this many may be read; the load of each position below `end` fits */
	uint32_t origin; /* a position's first bit is position * width - origin, modulo 2^32 */
	uint32_t width;
	uint32_t end;
	int64_t base;
} EwahBits;

#define EWAH_STEP_SHIFT 29
#define EWAH_STEPS (1 << (32 - EWAH_STEP_SHIFT))

/* Each of the first four reads a list's rows up to bits->end, and returns their number. */
typedef struct EwahPackKernels
{
	uint32_t (*unpack_ids)(const EwahBits *bits, uint32_t first, uint32_t count, uint32_t *out);
	uint32_t (*unpack_numbers)(const EwahBits *bits, uint32_t first, uint32_t count, int64_t *out);
	uint32_t (*pick_ids)(const EwahBits *bits, const uint32_t *positions, uint32_t count,
						 uint32_t *out);
	uint32_t (*pick_numbers)(const EwahBits *bits, const uint32_t *positions, uint32_t count,
							 int64_t *out);
	uint32_t (*greatest_id)(const uint32_t *ids, uint32_t count);

	/* Sets zeros[i] to whether ids[i] is 0.  Is any? */
	bool (*find_zeros)(const uint32_t *ids, uint32_t count, bool *zeros);

	/* Modulo 2^64. */
	void (*multiply)(int64_t *numbers, uint32_t count, int64_t factor);

	/* For each set bit of some words: adds to its sum the step that the sum's top bits pick. */
	void (*add_steps)(uint32_t *sums, const uint32_t *words, uint32_t nwords,
					  const uint32_t steps[EWAH_STEPS]);
} EwahPackKernels;

extern const EwahPackKernels ewah_scalar_pack_kernels;

/* The best that the CPU supports, or the scalar ones while the bitmaps' kernels are. */
extern const EwahPackKernels *ewah_pack_kernels(void);

/* Lists the sets that this CPU can run, slowest first, and returns their number. */
extern int ewah_supported_pack_kernels(const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS]);

/* One for each architecture; appends to `sets`. */
extern int ewah_x86_pack_kernels(const EwahPackKernels **sets);
extern int ewah_neon_pack_kernels(const EwahPackKernels **sets);

/* The width for numbers that lie this far apart. */
static inline uint32_t
ewah_pack_width(uint64_t range)
{
	uint32_t width = range == 0 ? 0 : 64 - (uint32_t) __builtin_clzll(range);

	return width > EWAH_WIDEST_SHIFTED ? 64 : width;
}

static inline uint64_t
ewah_pack_mask(uint32_t width)
{
	return width == 64 ? UINT64_MAX : ((uint64_t) 1 << width) - 1;
}

static inline uint32_t
ewah_packed_words(uint32_t count, uint32_t width)
{
	return (uint32_t) (((uint64_t) count * width + 63) / 64);
}

/* Writes ewah_packed_words() words. */
extern void ewah_pack(const int64_t *numbers, uint32_t count, int64_t base, uint32_t width,
					  uint64_t *words);

static inline uint64_t
ewah_little_endian(uint64_t word)
{
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
	return __builtin_bswap64(word);
#else
	return word;
#endif
}

static inline uint32_t
ewah_first_bit(const EwahBits *bits, uint32_t position)
{
	return position * bits->width - bits->origin;
}

static inline uint32_t
ewah_position_at(const EwahPositionList *rows, uint32_t i)
{
	return rows->positions != NULL ? rows->positions[i] : rows->first + i;
}

/* Takes `count` rows off the front of a list, which may leave none. */
static inline void
ewah_drop_positions(EwahPositionList *rows, uint32_t count)
{
	if (count < rows->count)
		rows->first = ewah_position_at(rows, count);
	if (rows->positions != NULL)
		rows->positions += count;
	rows->count -= count;
}

/* The compiler makes vector code of a loop of this constant length, for whatever CPU it is told. */
#define EWAH_STRIP 64

static EWAH_INLINE bool
ewah_find_zeros(const uint32_t *restrict ids, size_t count, bool *restrict zeros)
{
	size_t i = 0;

	for (; i + EWAH_STRIP <= count; i += EWAH_STRIP)
	{
		for (size_t j = 0; j < EWAH_STRIP; j++)
			zeros[i + j] = ids[i + j] == 0;
	}
	for (; i < count; i++)
		zeros[i] = ids[i] == 0;
	return memchr(zeros, true, count) != NULL;
}

static EWAH_INLINE void
ewah_multiply(int64_t *numbers, size_t count, int64_t factor)
{
	uint64_t *words = (uint64_t *) numbers;
	size_t i = 0;

	for (; i + EWAH_STRIP <= count; i += EWAH_STRIP)
	{
		for (size_t j = 0; j < EWAH_STRIP; j++)
			words[i + j] *= (uint64_t) factor;
	}
	for (; i < count; i++)
		words[i] *= (uint64_t) factor;
}

/*
 * For CPUs that shuffle bytes only within 16.  Eight numbers take `width` whole bytes, so one
 * plan serves every eight: each 16 bytes of output come from one load, a shuffle and a shift.
 */
#define EWAH_LANE_BYTES 16
#define EWAH_PLANNED_NUMBERS 8

typedef struct EwahUnpackPlan
{
	uint32_t offsets[4]; /* of the loads */
	union
	{
		uint32_t narrow[EWAH_PLANNED_NUMBERS];
		uint64_t wide[EWAH_PLANNED_NUMBERS];
	} shuffles, shifts;
	uint32_t groups; /* of eight, that can be read like this */
} EwahUnpackPlan;

/* For results of 8 bytes if `wide`, and otherwise of 4.  Needs a little-endian CPU. */
extern void ewah_plan_unpack(const EwahBits *bits, uint32_t first, uint32_t count, bool wide,
							 EwahUnpackPlan *plan);

#endif
