/* The oracle of the bitmap tests: a plain bit set, with a word-by-word codec of its own. */
#ifndef TEST_PLAIN_H
#define TEST_PLAIN_H

#include "bitmap/kernels.h"
#include "check.h"

typedef struct Plain
{
	uint32_t *words;
	uint32_t bits;
	uint32_t places;
} Plain;

extern Plain plain_zeros(uint32_t bits);
extern Plain plain_range(uint32_t bits, uint32_t first, uint32_t end);

/* Runs and stretches of literals, each of up to 2^scale words. */
extern Plain plain_random(uint32_t bits, uint32_t scale);
extern void plain_free(Plain *plain);

static inline bool
plain_get(const Plain *plain, uint32_t bit)
{
	return (plain->words[bit / 32] >> bit % 32 & 1) != 0;
}

static inline void
plain_set(Plain *plain, uint32_t bit)
{
	plain->words[bit / 32] |= 1U << bit % 32;
}

extern uint32_t plain_count(const Plain *plain);

/* Has the length of the longer operand. */
extern Plain plain_combine(EwahOp op, const Plain *a, const Plain *b);

/* The shortest form that covers every place. */
extern EwahBitmap plain_compress(const Plain *plain);

/* A valid form with clean literals, split runs and empty markers. */
extern EwahBitmap plain_compress_loosely(const Plain *plain);

/* Checks that a bitmap in memory is well formed and has just these bits. */
extern void check_bitmap(const EwahBitmap *bitmap, const Plain *expected);

/* The same, and frees the bitmap. */
extern void check_result(EwahBitmap bitmap, const Plain *expected);

#endif
