/*
 * Every code of a column, ready to be looked up by rank; and the inner step of
 * Algorithm 1, which turns up to 32 rows into the words that they dirty.
 */
#ifndef EWAH_CODE_BOOK_H
#define EWAH_CODE_BOOK_H

#include "bitmap/bitmap.h"
#include "encoding/code.h"

typedef struct EwahCodeBook
{
	EwahCoding coding;
	uint16_t *codes; /* k for each rank; NULL for k = 1, where the bitmap is the rank */
	uint32_t *omega; /* the paper's word in the making for each bitmap; zero between steps */
} EwahCodeBook;

/* The paper's set N, and each member's word. */
typedef struct EwahDirtied
{
	int count;
	uint32_t bitmaps[EWAH_WORD_BITS * EWAH_MAX_K + 1];
	uint32_t words[EWAH_WORD_BITS * EWAH_MAX_K];
} EwahDirtied;

extern EwahCodeBook ewah_code_book(EwahCoding coding);
extern void ewah_code_book_free(EwahCodeBook *book);

static EWAH_INLINE uint32_t
ewah_book_bitmap(const EwahCodeBook *book, uint32_t rank, int level)
{
	return book->codes != NULL ? book->codes[rank * (uint32_t) book->coding.k + (uint32_t) level]
							   : rank;
}

/* For 1 to 32 rows. */
extern void ewah_dirty_words(const EwahCodeBook *book, const uint32_t *ranks, uint32_t rows,
							 EwahDirtied *dirtied);

#endif
