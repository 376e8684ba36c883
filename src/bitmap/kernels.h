/*
 * Loops over stretches of literal words.  Each instruction set has one table
 * of them, and the best that the CPU supports is chosen at run time.
 */
#ifndef EWAH_KERNELS_H
#define EWAH_KERNELS_H

#include "bitmap/bitmap.h"

typedef enum EwahOp
{
	EWAH_AND,
	EWAH_OR,
	EWAH_XOR,
	EWAH_AND_NOT
} EwahOp;

#define EWAH_CHUNK_WORDS 64

typedef struct EwahKernels
{
	const char *name;

	/* out = a op b, where out may be a or b.  Returns whether any bit came out set. */
	bool (*combine)(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n);

	/*
	 * out = a AND b, or a AND NOT b, in the chunks whose bits are set in `chunks`; in those that
	 * are in `adding` too, out |= that.  out may be a.  Returns those that came out with a bit.
	 */
	uint64_t (*sift)(uint32_t *out, const uint32_t *a, const uint32_t *b, bool negated,
					 uint64_t chunks, uint64_t adding);

	/* The set bits of a AND b.  To count one stretch, pass it twice. */
	uint64_t (*count_and)(const uint32_t *a, const uint32_t *b, size_t n);

	/* About what `sift` takes for each word that is in the CPU's second-level cache. */
	double sift_nanoseconds;
} EwahKernels;

#define EWAH_MAX_KERNEL_SETS 3

extern const EwahKernels ewah_scalar_kernels;

/* The kernels in use: scalar until ewah_choose_kernels is called. */
extern const EwahKernels *ewah_kernels;
extern void ewah_choose_kernels(bool allow_vectors);

/* Every CPU with vector kernels has an instruction that counts bits, and so can run such code. */
#ifdef __x86_64__
#define EWAH_POPCOUNT_TARGET __attribute__((target("popcnt")))
#else
#define EWAH_POPCOUNT_TARGET
#endif

static inline bool
ewah_has_popcount(void)
{
	return ewah_kernels != &ewah_scalar_kernels;
}

/* Lists the sets that this CPU can run, slowest first, and returns their number. */
extern int ewah_supported_kernels(const EwahKernels *sets[EWAH_MAX_KERNEL_SETS]);

/* One for each architecture; appends to `sets`. */
extern int ewah_x86_kernels(const EwahKernels **sets);
extern int ewah_neon_kernels(const EwahKernels **sets);

static EWAH_INLINE uint32_t
ewah_apply(EwahOp op, uint32_t a, uint32_t b)
{
	switch (op)
	{
		case EWAH_AND:
			return a & b;
		case EWAH_OR:
			return a | b;
		case EWAH_XOR:
			return a ^ b;
		case EWAH_AND_NOT:
			break;
	}
	return a & ~b;
}

static EWAH_INLINE bool
ewah_combine_words(EwahOp op, uint32_t *out, const uint32_t *a, const uint32_t *b, size_t n)
{
	uint32_t any = 0;

	for (size_t i = 0; i < n; i++)
	{
		out[i] = ewah_apply(op, a[i], b[i]);
		any |= out[i];
	}
	return any != 0;
}

/* Sifts one chunk with b XOR `flip`, and returns whether any bit came out set. */
typedef bool (*EwahSiftChunk)(uint32_t *out, const uint32_t *a, const uint32_t *b, uint32_t flip,
							  bool adds);

/* The loop of each sift kernel, around its own inline function. */
static EWAH_INLINE uint64_t
ewah_sift_chunks(EwahSiftChunk sift, uint32_t *out, const uint32_t *a, const uint32_t *b,
				 bool negated, uint64_t chunks, uint64_t adding)
{
	uint32_t flip = negated ? EWAH_ALL_ONES : 0;
	uint64_t live = 0;

	for (; chunks != 0; chunks &= chunks - 1)
	{
		int chunk = __builtin_ctzll(chunks);
		size_t i = (size_t) chunk * EWAH_CHUNK_WORDS;
		bool any = (adding >> chunk & 1) != 0 ? sift(out + i, a + i, b + i, flip, true)
											  : sift(out + i, a + i, b + i, flip, false);

		live |= (uint64_t) any << chunk;
	}
	return live;
}

/* Calls an inline loop with a constant operator, so that each gets a loop of its own. */
#define EWAH_FOR_OP(loop, op, ...)                                                                 \
	((op) == EWAH_AND	? loop(EWAH_AND, __VA_ARGS__)                                              \
	 : (op) == EWAH_OR	? loop(EWAH_OR, __VA_ARGS__)                                               \
	 : (op) == EWAH_XOR ? loop(EWAH_XOR, __VA_ARGS__)                                              \
						: loop(EWAH_AND_NOT, __VA_ARGS__))

#endif
