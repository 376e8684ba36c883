/* Keeping the positions whose ids are in a bit set. */
#ifndef EWAH_MARKS_H
#define EWAH_MARKS_H

#include "bitmap/bitmap.h"

/* A kernel may write this many positions beyond those that it keeps. */
#define EWAH_MARKS_SLACK 16

/* A set of up to this many ids may be held in registers, and is read whole. */
#define EWAH_FEW_MARKS 4096

typedef struct EwahMarks
{
	uint32_t *words; /* ewah_mark_words(ids) of them */
	uint32_t ids;
	uint8_t *bytes; /* the same, a byte for each id; or NULL */
} EwahMarks;

static inline size_t
ewah_mark_words(uint32_t ids)
{
	return ewah_places_for(ids > EWAH_FEW_MARKS ? ids : EWAH_FEW_MARKS);
}

static inline bool
ewah_is_marked(const EwahMarks *marks, uint32_t id)
{
	return (marks->words[id / EWAH_WORD_BITS] >> (id % EWAH_WORD_BITS) & 1) != 0;
}

/* Rows with their ids.  Without `positions` they are consecutive, from `first`. */
typedef struct EwahIdRows
{
	const uint32_t *ids;
	const uint32_t *positions;
	uint32_t first;
	uint32_t count;
} EwahIdRows;

/* Adds the bytes, for the caller to free, if they would repay their making over so many rows. */
extern void ewah_widen_marks(EwahMarks *marks, double rows);

/* The time for each row that is tested against a set of so many ids. */
extern double ewah_keeping_nanoseconds(uint32_t ids);

/* Writes the positions of the rows whose ids are marked, and returns their number. */
extern uint32_t ewah_keep_marked(const EwahMarks *marks, EwahIdRows rows, uint32_t *kept);

/* Sets a bit for each of 32 * `words` numbers: whether it is 0, or else whether it is not. */
extern void ewah_mark_numbers(const uint32_t *numbers, uint32_t words, bool zeros, uint32_t *out);

#endif
