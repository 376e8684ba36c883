/* Incompressible words: each set of kernels, and the cost of markers over plain arrays. */
#include "bitmap/kernels.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "race.h"

typedef struct Words
{
	const EwahKernels *kernels;
	uint32_t n;
	uint32_t *plain[2];
	EwahBitmap bitmaps[2];
	uint32_t *out;
} Words;

static Words
random_words(uint32_t n)
{
	Words words = {.kernels = ewah_kernels, .n = n, .out = ewah_alloc(n * sizeof(uint32_t))};

	for (int side = 0; side < 2; side++)
	{
		EwahWriter writer = {0};

		words.plain[side] = ewah_alloc(n * sizeof(uint32_t));
		for (uint32_t place = 0; place < n; place++)
			ewah_put_word(&writer, place, words.plain[side][place] = (uint32_t) random_bits());
		words.bitmaps[side] = ewah_writer_finish(&writer);
	}
	return words;
}

static void
words_free(Words *words)
{
	for (int side = 0; side < 2; side++)
	{
		ewah_free(words->plain[side]);
		ewah_bitmap_free(&words->bitmaps[side]);
	}
	ewah_free(words->out);
}

static uint64_t
plain_and(const void *input, bool verifying)
{
	const Words *words = input;

	words->kernels->combine(EWAH_AND, words->out, words->plain[0], words->plain[1], words->n);
	return verifying ? ewah_scalar_kernels.count_and(words->out, words->out, words->n) : 0;
}

static uint64_t
plain_and_count(const void *input, bool verifying)
{
	const Words *words = input;

	(void) verifying;
	return words->kernels->count_and(words->plain[0], words->plain[1], words->n);
}

static uint64_t
compressed_and(const void *input, bool verifying)
{
	const Words *words = input;
	EwahBitmap result = ewah_and(&words->bitmaps[0], &words->bitmaps[1]);
	uint64_t count = verifying ? ewah_count(&result) : 0;

	ewah_bitmap_free(&result);
	return count;
}

static uint64_t
compressed_and_count(const void *input, bool verifying)
{
	const Words *words = input;

	(void) verifying;
	return ewah_and_count(&words->bitmaps[0], &words->bitmaps[1]);
}

static void
race_sets(const char *operation, uint64_t (*run)(const void *, bool), const Words *words)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	Words inputs[EWAH_MAX_KERNEL_SETS];
	Contender contenders[EWAH_MAX_KERNEL_SETS];
	int n = ewah_supported_kernels(sets);
	char name[64];

	for (int i = 0; i < n; i++)
	{
		inputs[i] = *words;
		inputs[i].kernels = sets[i];
		contenders[i] = (Contender){sets[i]->name, run, &inputs[i]};
	}
	snprintf(name, sizeof(name), "%s, %u words", operation, words->n);
	race("kernels", name, 1, contenders, n);
}

void
race_kernels(void)
{
	/* A short stretch, about a page, and a full segment's bitmap. */
	for (uint32_t n = 32; n <= 131072; n *= 64)
	{
		Words words = random_words(n);

		race_sets("and", plain_and, &words);
		race_sets("and count", plain_and_count, &words);
		words_free(&words);
	}
}

void
race_dense(uint32_t rows)
{
	Words words = random_words(ewah_places_for(rows));

	race("dense", "and", 1,
		 (Contender[]){{"plain vector", plain_and, &words}, {"ewah", compressed_and, &words}}, 2);
	race("dense", "and count", 1,
		 (Contender[]){{"plain vector", plain_and_count, &words},
					   {"ewah", compressed_and_count, &words}},
		 2);
	words_free(&words);
}
