/* Algorithm 1. */
#include "encoding/construct.h"

#include "encoding/code_book.h"

/* Words held at once; a column that needs more takes several passes over its rows. */
#define BUFFER_WORDS_PER_ROW (EWAH_WORK_BYTES_PER_ROW / sizeof(uint32_t))

/* A bitmap in the making.  There may be millions, so it is leaner than an EwahWriter. */
typedef struct Growing
{
	uint32_t places; /* the paper's |B_i| */
	uint32_t nwords;
	uint32_t marker; /* the last marker's value */
	uint32_t nskips;
} Growing;

/* One pass over the rows, for the bitmaps in a range. */
typedef struct Pass
{
	EwahRange bitmaps;
	Growing *growing;
	const uint32_t *starts;
	uint32_t *buffer; /* NULL when only measuring */
	uint32_t markers;
} Pass;

static EWAH_INLINE uint32_t
marker_offset(const Growing *bitmap)
{
	return bitmap->nwords - 1 - ewah_marker_literals(bitmap->marker);
}

static EWAH_INLINE void
store_marker(const Growing *bitmap, uint32_t *words)
{
	if (words != NULL && bitmap->nwords > 0)
		words[marker_offset(bitmap)] = bitmap->marker;
}

static EWAH_INLINE void
start_marker(Pass *pass, Growing *bitmap, uint32_t *words, bool ones)
{
	store_marker(bitmap, words);
	bitmap->nskips +=
		bitmap->nwords > 0 && ewah_marker_gets_skip(marker_offset(bitmap), bitmap->nwords);
	bitmap->marker = ewah_marker(ones, 0);
	bitmap->nwords++;
	pass->markers++;
}

static EWAH_INLINE void
add_clean_words(Pass *pass, Growing *bitmap, uint32_t *words, bool ones, uint32_t count)
{
	bitmap->places += count;
	while (count > 0)
	{
		if (bitmap->nwords == 0 || ewah_marker_literals(bitmap->marker) > 0 ||
			ewah_marker_ones(bitmap->marker) != ones ||
			ewah_marker_run(bitmap->marker) == EWAH_MAX_RUN)
			start_marker(pass, bitmap, words, ones);

		uint32_t taken = EWAH_MIN(count, EWAH_MAX_RUN - ewah_marker_run(bitmap->marker));

		bitmap->marker += taken * EWAH_RUN_UNIT;
		count -= taken;
	}
}

static EWAH_INLINE void
add_word(Pass *pass, Growing *bitmap, uint32_t *words, uint32_t word)
{
	if (word == EWAH_ALL_ONES)
	{
		add_clean_words(pass, bitmap, words, true, 1);
		return;
	}
	if (bitmap->nwords == 0 || ewah_marker_literals(bitmap->marker) == EWAH_MAX_LITERALS)
		start_marker(pass, bitmap, words, false);
	if (words != NULL)
		words[bitmap->nwords] = word;
	bitmap->marker += EWAH_LITERAL_UNIT;
	bitmap->nwords++;
	bitmap->places++;
}

static EWAH_INLINE uint32_t *
words_of(const Pass *pass, uint32_t b)
{
	if (pass->buffer == NULL)
		return NULL;
	return pass->buffer + (pass->starts[b] - pass->starts[pass->bitmaps.first]);
}

static void
add_dirtied(Pass *pass, const EwahDirtied *dirtied, uint32_t place)
{
	for (int i = 0; i < dirtied->count; i++)
	{
		uint32_t b = dirtied->bitmaps[i];

		if (b >= pass->bitmaps.first && b < pass->bitmaps.end)
		{
			Growing *bitmap = &pass->growing[b];
			uint32_t *words = words_of(pass, b);

			add_clean_words(pass, bitmap, words, false, place - bitmap->places);
			add_word(pass, bitmap, words, dirtied->words[i]);
		}
	}
}

static void
run_algorithm_1(Pass *pass, const EwahCodeBook *book, EwahIds ids, uint32_t rows)
{
	uint32_t ranks[EWAH_ID_BATCH];
	EwahDirtied dirtied;

	for (uint32_t first = 0; first < rows; first += EWAH_ID_BATCH)
	{
		uint32_t n = EWAH_MIN(rows - first, EWAH_ID_BATCH);

		ewah_check_interrupts();
		ewah_ids_load(ids, NULL, first, n, ranks);
		for (uint32_t i = 0; i < n; i += EWAH_WORD_BITS)
		{
			ewah_dirty_words(book, ranks + i, EWAH_MIN(n - i, EWAH_WORD_BITS), &dirtied);
			add_dirtied(pass, &dirtied, (first + i) / EWAH_WORD_BITS);
		}
	}
	for (uint32_t b = pass->bitmaps.first; b < pass->bitmaps.end; b++)
	{
		Growing *bitmap = &pass->growing[b];

		add_clean_words(pass, bitmap, words_of(pass, b), false,
						ewah_places_for(rows) - bitmap->places);
		store_marker(bitmap, words_of(pass, b));
	}
}

EwahBitmapSizes
ewah_measure_bitmaps(const EwahColumn *column, uint32_t rows)
{
	uint32_t bitmaps = column->coding.bitmaps;
	EwahCodeBook book = ewah_code_book(column->coding);
	Pass pass = {.bitmaps = {0, bitmaps}, .growing = ewah_alloc_zeroed(bitmaps * sizeof(Growing))};
	EwahBitmapSizes sizes = {.starts = ewah_alloc_zeroed((bitmaps + 1) * sizeof(uint32_t))};

	run_algorithm_1(&pass, &book, column->ids, rows);
	for (uint32_t b = 0; b < bitmaps; b++)
	{
		const Growing *bitmap = &pass.growing[b];

		sizes.starts[b + 1] = sizes.starts[b] + ewah_stored_size(bitmap->nwords, bitmap->nskips);
		sizes.words += bitmap->nwords;
	}
	sizes.markers = pass.markers;
	ewah_free(pass.growing);
	ewah_code_book_free(&book);
	return sizes;
}

void
ewah_construct_bitmaps(const EwahColumn *column, uint32_t rows, const EwahBitmapSizes *sizes,
					   EwahSink *sink)
{
	uint32_t bitmaps = column->coding.bitmaps;
	const uint32_t *starts = sizes->starts;
	size_t capacity = EWAH_MIN(starts[bitmaps], rows * BUFFER_WORDS_PER_ROW);
	EwahCodeBook book = ewah_code_book(column->coding);
	Pass pass = {.growing = ewah_alloc_zeroed(bitmaps * sizeof(Growing)),
				 .starts = starts,
				 .buffer = ewah_alloc(capacity * sizeof(uint32_t))};

	/* One bitmap has at most two words for every 32 rows, so each pass takes at least one. */
	for (EwahRange *range = &pass.bitmaps; range->end < bitmaps;)
	{
		range->first = range->end;
		while (range->end < bitmaps && starts[range->end + 1] - starts[range->first] <= capacity)
			range->end++;
		run_algorithm_1(&pass, &book, column->ids, rows);
		for (uint32_t b = range->first; b < range->end; b++)
			ewah_write_stored(sink, words_of(&pass, b), pass.growing[b].nwords);
	}
	ewah_free(pass.buffer);
	ewah_free(pass.growing);
	ewah_code_book_free(&book);
}
