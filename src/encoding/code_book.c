/* The code book, and the step from rows to dirty words. */
#include "encoding/code_book.h"

EwahCodeBook
ewah_code_book(EwahCoding coding)
{
	EwahCodeBook book = {coding, NULL, ewah_alloc_zeroed(coding.bitmaps * sizeof(uint32_t))};

	if (coding.k > 1)
	{
		uint32_t code[EWAH_MAX_K];
		uint16_t *out = ewah_alloc((size_t) coding.values * (size_t) coding.k * sizeof(uint16_t));

		book.codes = out;
		ewah_code_of(&coding, 0, code);
		for (uint32_t rank = 0; rank < coding.values; rank++, ewah_next_code(&coding, code))
		{
			for (int level = 0; level < coding.k; level++)
				*out++ = (uint16_t) code[level];
		}
	}
	return book;
}

void
ewah_code_book_free(EwahCodeBook *book)
{
	ewah_free(book->codes);
	ewah_free(book->omega);
}

static bool
is_one_run(const uint32_t *ranks)
{
	uint32_t differences = 0;

	for (int i = 0; i < EWAH_WORD_BITS; i++)
		differences |= ranks[i] ^ ranks[0];
	return differences == 0;
}

static EWAH_INLINE int
set_bits(const EwahCodeBook *book, uint32_t k, const uint32_t *ranks, uint32_t rows,
		 uint32_t *bitmaps)
{
	const uint16_t *codes = book->codes;
	uint32_t *omega = book->omega;
	int count = 0;

	for (uint32_t i = 0, bit = 1; i < rows; i++, bit <<= 1)
	{
		size_t rank = ranks[i];

#pragma GCC unroll 4
		for (uint32_t level = 0; level < k; level++)
		{
			uint32_t bitmap = k == 1 ? (uint32_t) rank : codes[rank * k + level];
			uint32_t word = omega[bitmap];

			/* Written always and kept only if new: a branch here would be unpredictable. */
			bitmaps[count] = bitmap;
			count += word == 0;
			omega[bitmap] = word | bit;
		}
	}
	return count;
}

void
ewah_dirty_words(const EwahCodeBook *book, const uint32_t *ranks, uint32_t rows,
				 EwahDirtied *dirtied)
{
	int k = book->coding.k;

	if (rows == EWAH_WORD_BITS && is_one_run(ranks))
	{
		for (int level = 0; level < k; level++)
		{
			dirtied->bitmaps[level] = ewah_book_bitmap(book, ranks[0], level);
			dirtied->words[level] = EWAH_ALL_ONES;
		}
		dirtied->count = k;
		return;
	}
	dirtied->count = k == 1	  ? set_bits(book, 1, ranks, rows, dirtied->bitmaps)
					 : k == 2 ? set_bits(book, 2, ranks, rows, dirtied->bitmaps)
					 : k == 3 ? set_bits(book, 3, ranks, rows, dirtied->bitmaps)
							  : set_bits(book, 4, ranks, rows, dirtied->bitmaps);
	for (int i = 0; i < dirtied->count; i++)
	{
		dirtied->words[i] = book->omega[dirtied->bitmaps[i]];
		book->omega[dirtied->bitmaps[i]] = 0;
	}
}
