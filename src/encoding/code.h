/*
 * k-of-N codes.  A code is the ascending list of the k bitmaps in which a value
 * sets its bit; its rank is its place in lexicographic or Gray-code order.
 *
 * Both orders are k nested loops, one for each "level" of the code, so the codes
 * that share a prefix have consecutive ranks.  In Gray-code order the odd levels
 * count down (Proposition 1).
 */
#ifndef EWAH_CODE_H
#define EWAH_CODE_H

#include "bitmap/host.h"

#define EWAH_MAX_K 4

typedef struct EwahCoding
{
	uint32_t values;  /* codes in use: ranks 0 .. values - 1 */
	uint32_t bitmaps; /* N */
	int k;
	bool gray;
} EwahCoding;

/* Ranks, or other numbers, in [first, end). */
typedef struct EwahRange
{
	uint32_t first;
	uint32_t end;
} EwahRange;

/* The paper's limit on k for small columns. */
extern int ewah_limit_k(uint32_t values, int k);

/* The coding with the smallest N for values >= 1, after ewah_limit_k. */
extern EwahCoding ewah_coding(uint32_t values, int k, bool gray);

/* Proposition 1: steps `code` to the next rank in O(k), or returns false after the last. */
extern bool ewah_next_code(const EwahCoding *coding, uint32_t code[EWAH_MAX_K]);

extern void ewah_code_of(const EwahCoding *coding, uint32_t rank, uint32_t code[EWAH_MAX_K]);

/*
 * The ranks of the codes that go on with `bitmap` at `level`, after a prefix
 * whose ranks start at `first_rank` and whose bitmaps are all below `from`.
 */
extern EwahRange ewah_ranks_under(const EwahCoding *coding, uint32_t first_rank, int level,
								  uint32_t from, uint32_t bitmap);

/* A code's rank is the sum, modulo 2^32, of this term for each of its levels. */
extern uint32_t ewah_rank_term(const EwahCoding *coding, int level, uint32_t bitmap);

/* Algorithm 2: is a before b in Gray-code order?  Each lists the ones of a bit vector. */
extern bool ewah_gray_less(const uint32_t *a, int na, const uint32_t *b, int nb);

#endif
