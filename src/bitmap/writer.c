/* Runs, single words and growth for the bitmap writer. */
#include "bitmap/writer.h"

#include <string.h>

#define FIRST_CAPACITY 64

/* Plain words become a run in blocks of this many; shorter runs slow later operations. */
#define BLOCK_WORDS 16

/* Like blocks are put together, while they are still in the CPU's cache. */
#define MOST_WORDS_AT_ONCE 2048

void
ewah_writer_grow(EwahWriter *writer, uint32_t more)
{
	uint32_t doubled = EWAH_MAX(FIRST_CAPACITY, writer->capacity * 2);

	writer->capacity = EWAH_MAX(doubled, writer->nwords + more);
	writer->words = ewah_realloc(writer->words, (size_t) writer->capacity * sizeof(uint32_t));
}

static bool
can_extend_run(const EwahWriter *writer, bool ones)
{
	if (writer->nwords == 0)
		return false;

	uint32_t marker = writer->words[writer->marker];

	return ewah_marker_literals(marker) == 0 && ewah_marker_ones(marker) == ones &&
		   ewah_marker_run(marker) < EWAH_MAX_RUN;
}

static void
append_run(EwahWriter *writer, bool ones, uint32_t count)
{
	writer->end += count;
	while (count > 0)
	{
		if (!can_extend_run(writer, ones))
		{
			if (writer->nwords == writer->capacity)
				ewah_writer_grow(writer, 1);
			writer->marker = writer->nwords++;
			writer->words[writer->marker] = ewah_marker(ones, 0);
		}

		uint32_t room = EWAH_MAX_RUN - ewah_marker_run(writer->words[writer->marker]);
		uint32_t taken = EWAH_MIN(count, room);

		writer->words[writer->marker] += taken * EWAH_RUN_UNIT;
		count -= taken;
	}
}

void
ewah_put_run(EwahWriter *writer, uint32_t place, bool ones, uint32_t count)
{
	append_run(writer, false, place - writer->end);
	append_run(writer, ones, count);
}

/* Writes full markers of zeros until one more marker can reach `place`. */
void
ewah_open_long_gap(EwahWriter *writer, uint32_t place)
{
	append_run(writer, false, (place - writer->end - 1) / EWAH_MAX_RUN * EWAH_MAX_RUN);
}

void
ewah_put_word(EwahWriter *writer, uint32_t place, uint32_t word)
{
	if (word == EWAH_ALL_ONES)
		ewah_put_run(writer, place, true, 1);
	else if (word != 0)
	{
		bool new_marker;

		*ewah_room_for_literals(writer, place, 1, &new_marker) = word;
		ewah_keep_literals(writer, place, 1, new_marker);
	}
}

void
ewah_put_markers(EwahWriter *writer, uint32_t place, uint32_t end, const uint32_t *first,
				 const uint32_t *last)
{
	uint32_t count = (uint32_t) (last - first) + 1 + ewah_marker_literals(*last);

	append_run(writer, false, place - writer->end);
	if (writer->capacity - writer->nwords < count)
		ewah_writer_grow(writer, count);
	memcpy(writer->words + writer->nwords, first, count * sizeof(uint32_t));
	writer->marker = writer->nwords + (uint32_t) (last - first);
	writer->nwords += count;
	writer->end = end;
}

EwahBitmap
ewah_writer_finish(const EwahWriter *writer)
{
	for (uint32_t offset = 0; offset < writer->nwords; offset++)
	{
		uint32_t marker = writer->words[offset];

		if (ewah_marker_ones(marker) || ewah_marker_literals(marker) > 0)
			return (EwahBitmap){.words = writer->words, .nwords = writer->nwords};
	}
	return (EwahBitmap){.words = writer->words};
}

typedef enum BlockKind
{
	BLOCK_OF_ZEROS,
	BLOCK_OF_ONES,
	BLOCK_OF_LITERALS
} BlockKind;

static EWAH_INLINE BlockKind
kind_of_words(const uint32_t *words, uint32_t n)
{
	uint32_t any = 0;
	uint32_t all = EWAH_ALL_ONES;

	for (uint32_t i = 0; i < n; i++)
	{
		any |= words[i];
		all &= words[i];
	}
	return any == 0 ? BLOCK_OF_ZEROS : all == EWAH_ALL_ONES ? BLOCK_OF_ONES : BLOCK_OF_LITERALS;
}

/* Of the block that starts at `words`, of which there are `left`. */
static EWAH_INLINE BlockKind
kind_of_block(const uint32_t *words, uint32_t left)
{
	uint64_t pairs[BLOCK_WORDS / 2];
	uint64_t differing = 0;

	if (left < BLOCK_WORDS)
		return kind_of_words(words, left);

	/* A block is clean if its words are all as the first bit is. */
	uint64_t clean = -(uint64_t) (words[0] & 1);

	memcpy(pairs, words, sizeof(pairs));
#pragma GCC unroll 8
	for (int i = 0; i < BLOCK_WORDS / 2; i++)
		differing |= pairs[i] ^ clean;
	return differing != 0 ? BLOCK_OF_LITERALS : clean != 0 ? BLOCK_OF_ONES : BLOCK_OF_ZEROS;
}

void
ewah_put_words(EwahWriter *writer, uint32_t place, const uint32_t *words, uint32_t n)
{
	for (uint32_t first = 0, end; first < n; first = end)
	{
		BlockKind kind = kind_of_block(words + first, n - first);
		uint32_t stop = EWAH_MIN(n, first + MOST_WORDS_AT_ONCE);
		bool new_marker;

		for (end = first + BLOCK_WORDS; end < stop && kind_of_block(words + end, n - end) == kind;)
			end += BLOCK_WORDS;
		end = EWAH_MIN(end, n);
		if (kind == BLOCK_OF_ONES)
			ewah_put_run(writer, place + first, true, end - first);
		else if (kind == BLOCK_OF_LITERALS)
		{
			memcpy(ewah_room_for_literals(writer, place + first, end - first, &new_marker),
				   words + first, (end - first) * sizeof(uint32_t));
			ewah_keep_literals(writer, place + first, end - first, new_marker);
		}
	}
}

EwahBitmap
ewah_bit_ranges(const uint32_t *bounds, uint32_t n)
{
	EwahWriter writer = {0};

	/* The last word so far is held back, since the next range may begin in it. */
	uint32_t place = 0;
	uint32_t word = 0;

	for (; n > 0; n--, bounds += 2)
	{
		if (bounds[0] >= bounds[1])
			continue;

		uint32_t low = bounds[0] / EWAH_WORD_BITS;
		uint32_t high = (bounds[1] - 1) / EWAH_WORD_BITS;
		uint32_t head = EWAH_ALL_ONES << (bounds[0] % EWAH_WORD_BITS);
		uint32_t tail = EWAH_ALL_ONES >> (EWAH_WORD_BITS - 1 - (bounds[1] - 1) % EWAH_WORD_BITS);

		if (low > place)
		{
			ewah_put_word(&writer, place, word);
			word = 0;
		}
		if (low < high)
		{
			ewah_put_word(&writer, low, word | head);
			ewah_put_run(&writer, low + 1, true, high - low - 1);
		}
		word = low < high ? tail : word | (head & tail);
		place = high;
	}
	ewah_put_word(&writer, place, word);
	return ewah_writer_finish(&writer);
}

EwahBitmap
ewah_bit_range(uint32_t first, uint32_t end)
{
	return ewah_bit_ranges((uint32_t[]){first, end}, 1);
}
