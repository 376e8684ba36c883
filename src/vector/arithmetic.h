/*
 * Kernels on arrays of numbers.  Each loop is written once, and compiled for AVX-512,
 * for AVX2 or NEON, and without vectors; the choice follows that of the bitmaps' kernels.
 * None checks for overflow, and `out` may be an operand.
 */
#ifndef EWAH_ARITHMETIC_H
#define EWAH_ARITHMETIC_H

#include "bitmap/host.h"

/* A divisor and a dividend below this divide exactly as doubles. */
#define EWAH_MOST_DIVIDED ((int64_t) 1 << 51)

/* A comparison is true for a set of these. */
#define EWAH_LESS 1
#define EWAH_EQUAL 2
#define EWAH_GREATER 4

typedef enum EwahKernel
{
	/* out = a op b, on int64. */
	EWAH_ADD,
	EWAH_SUBTRACT,
	EWAH_MULTIPLY,
	EWAH_TRUNCATE, /* these four divide */
	EWAH_FLOOR,
	EWAH_CEILING,
	EWAH_REMAINDER,
	EWAH_COMPARE, /* 1 if the order is in the set `number`, or else 0 */

	/* The same on doubles.  Sets `number` if a result overflowed, underflowed or is not finite. */
	EWAH_ADD_FLOATS,
	EWAH_SUBTRACT_FLOATS,
	EWAH_MULTIPLY_FLOATS,
	EWAH_DIVIDE_FLOATS,

	EWAH_FILL,		  /* out = number */
	EWAH_SCALE,		  /* out = a * number */
	EWAH_CHOOSE,	  /* out = a where the bool b is set */
	EWAH_TRUTHS,	  /* the bools out = a != 0 */
	EWAH_TO_FLOATS,	  /* out = a / number */
	EWAH_FLOAT_ORDER, /* out = integers that are ordered as the server orders the doubles a */
	EWAH_BOUNDS,	  /* of a, in least and greatest */
	EWAH_WIDEN,		  /* out = the int32s a; sets the bounds */
	EWAH_SUM,		  /* of a, in number */
	EWAH_SUM_FLOATS,  /* of a, in *out */

	/* b is an array of uint32, whose elements are below `number`. */
	EWAH_LOOK_UP,	  /* out = a[b], on int64; sets the bounds */
	EWAH_LOOK_UP_IDS, /* the same on uint32; sets only the greatest */
	EWAH_APPEND_BITS, /* out |= b << number, on uint32 */

	/* The uint32s out = a[b - least], or a[number] for an int64 b that lies outside a. */
	EWAH_LOOK_UP_KEYS
} EwahKernel;

typedef struct EwahTask
{
	EwahKernel kernel;
	uint32_t count; /* at least 1 */
	void *out;
	const void *a;
	const void *b;
	int64_t number;
	int64_t least;
	int64_t greatest;
} EwahTask;

extern void ewah_run_task(EwahTask *task);

/* Returns the task as the kernel left it. */
static inline EwahTask
ewah_run(EwahKernel kernel, uint32_t count, void *out, const void *a, const void *b, int64_t number)
{
	EwahTask task = {kernel, count, out, a, b, number, 0, 0};

	ewah_run_task(&task);
	return task;
}

/* Undoes EWAH_FLOAT_ORDER, which keeps -0 just below 0 if its `number` is set. */
static inline int64_t
ewah_flip_float_order(int64_t bits)
{
	return bits ^ (int64_t) ((uint64_t) (bits >> 63) >> 1);
}

#endif
