/*
 * Logical operations and counts on the compressed form, in time proportional
 * to its size.  Of two operands, only one may be paged.
 *
 * A result is in memory.  It may keep clean words among its literals, where
 * squeezing them out would cost more than carrying them.  So an empty result
 * nearly always has no words, but only ewah_is_empty can tell for sure.
 */
#ifndef EWAH_LOGIC_H
#define EWAH_LOGIC_H

#include "bitmap/bitmap.h"

extern EwahBitmap ewah_and(const EwahBitmap *a, const EwahBitmap *b);
extern EwahBitmap ewah_or(const EwahBitmap *a, const EwahBitmap *b);
extern EwahBitmap ewah_xor(const EwahBitmap *a, const EwahBitmap *b);
extern EwahBitmap ewah_and_not(const EwahBitmap *a, const EwahBitmap *b);

/* The complement among the first `bits` bits. */
extern EwahBitmap ewah_not(const EwahBitmap *a, uint32_t bits);
extern EwahBitmap ewah_copy(const EwahBitmap *a);

/*
 * `mask` (in memory) AND n >= 1 operands (all may be paged; they get
 * reordered).  The shortest goes first, and the zero runs of the result so far
 * leave the same places of each later operand unread.
 */
extern EwahBitmap ewah_and_many(const EwahBitmap *mask, EwahBitmap *operands, int n);

/*
 * Counts believe the total and the ranks of a stored bitmap, so such a count must
 * not size memory.  The result of an operation has neither, and is counted bit by bit.
 */
extern uint32_t ewah_count(const EwahBitmap *bitmap);
extern uint32_t ewah_and_count(const EwahBitmap *left, const EwahBitmap *right);
extern bool ewah_is_empty(const EwahBitmap *bitmap);

#endif
