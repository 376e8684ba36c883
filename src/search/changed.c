/* Reading the visibility map a word at a time, where the server reads it block by block. */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "miscadmin.h"
#include "port/pg_bswap.h"
#include "storage/bufmgr.h"

#include "bitmap/bitmap.h"
#include "search/changed.h"

/* The map's layout, which the server keeps to itself but pg_upgrade preserves. */
#define WORDS_PER_PAGE ((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) / sizeof(uint64))
#define BLOCKS_PER_PAGE (WORDS_PER_PAGE * EWAH_BLOCKS_PER_WORD)
#define ALL_VISIBLE UINT64CONST(0x5555555555555555)

StaticAssertDecl(BITS_PER_HEAPBLOCK == 2 && VISIBILITYMAP_ALL_VISIBLE == 1,
				 "a word of the map has the even bit of each of 32 blocks");

#define WORDS_AT_ONCE 16
#define SAMPLED_PAGES 8

/* A bit for each changed block of a word of the map. */
static inline uint32
changed_in(uint64 word)
{
#ifdef WORDS_BIGENDIAN
	word = pg_bswap64(word);
#endif
	word = ~word & ALL_VISIBLE;
	word = (word | word >> 1) & UINT64CONST(0x3333333333333333);
	word = (word | word >> 2) & UINT64CONST(0x0F0F0F0F0F0F0F0F);
	word = (word | word >> 4) & UINT64CONST(0x00FF00FF00FF00FF);
	word = (word | word >> 8) & UINT64CONST(0x0000FFFF0000FFFF);
	return (uint32) (word | word >> 16);
}

static inline bool
are_all_visible(const uint64 *words)
{
	uint64 all = ALL_VISIBLE;

#pragma GCC unroll 16
	for (int i = 0; i < WORDS_AT_ONCE; i++)
		all &= words[i];
	return all == ALL_VISIBLE;
}

/* The bits of the set's i-th word that stand for blocks of the range. */
static uint32
bits_within(const EwahBlockSet *set, uint32 i, EwahRange blocks)
{
	uint32 bits = PG_UINT32_MAX;

	if (i == 0)
		bits <<= blocks.first % EWAH_BLOCKS_PER_WORD;
	if (i == set->nwords - 1)
		bits &=
			PG_UINT32_MAX >> (EWAH_BLOCKS_PER_WORD - 1 - (blocks.end - 1) % EWAH_BLOCKS_PER_WORD);
	return bits;
}

/* Fills words [first, end) of the set from those of a map page, or from none where the map ends. */
static void
add_words(EwahBlockSet *set, uint32 first, uint32 end, const uint64 *map, EwahRange blocks)
{
	for (uint32 start = first, stop; start < end; start = stop)
	{
		stop = Min(start + WORDS_AT_ONCE, end);
		if (map != NULL && stop - start == WORDS_AT_ONCE && are_all_visible(map + (start - first)))
			continue;
		for (uint32 i = start; i < stop; i++)
		{
			uint32 bits =
				changed_in(map != NULL ? map[i - first] : 0) & bits_within(set, i, blocks);

			if (bits == 0)
				continue;
			if (set->words == NULL)
				set->words = palloc0(set->nwords * sizeof(uint32));
			set->words[i] = bits;
			set->count += ewah_popcount(bits);
		}
	}
}

/* Like the server, this reads a pinned page with no lock. */
EwahBlockSet
ewah_changed_blocks(Relation heap, EwahRange blocks, Buffer *map_buffer)
{
	uint32 first_word = blocks.first / EWAH_BLOCKS_PER_WORD;
	EwahBlockSet set = {.first = first_word * EWAH_BLOCKS_PER_WORD,
						.nwords = (blocks.end - 1) / EWAH_BLOCKS_PER_WORD + 1 - first_word};

	for (uint32 i = 0, end; i < set.nwords; i = end)
	{
		uint32 on_page = (first_word + i) % WORDS_PER_PAGE;
		const uint64 *map = NULL;

		CHECK_FOR_INTERRUPTS();
		end = Min(set.nwords, i + WORDS_PER_PAGE - on_page);
		visibilitymap_get_status(heap, (first_word + i) * EWAH_BLOCKS_PER_WORD, map_buffer);
		if (BufferIsValid(*map_buffer))
			map = (const uint64 *) PageGetContents(BufferGetPage(*map_buffer)) + on_page;
		add_words(&set, i, end, map, blocks);
	}
	return set;
}

static double
count_changed(Relation heap, uint64 first, uint64 end, Buffer *map_buffer)
{
	EwahBlockSet set =
		ewah_changed_blocks(heap, (EwahRange){(uint32) first, (uint32) end}, map_buffer);

	ewah_free(set.words);
	return set.count;
}

/* The table's end changes most, so it is always read and stands only for itself. */
double
ewah_guess_changed_blocks(Relation heap, BlockNumber blocks)
{
	uint64 sampled = SAMPLED_PAGES * BLOCKS_PER_PAGE;
	uint64 tail = blocks > 2 * sampled ? blocks - sampled : 0;
	Buffer map_buffer = InvalidBuffer;
	double changed = blocks > 0 ? count_changed(heap, tail, blocks, &map_buffer) : 0;

	for (int i = 0; tail > 0 && i < SAMPLED_PAGES; i++)
	{
		uint64 first = tail * i / SAMPLED_PAGES;

		changed += count_changed(heap, first, first + BLOCKS_PER_PAGE, &map_buffer) *
				   (double) tail / (double) sampled;
	}
	if (BufferIsValid(map_buffer))
		ReleaseBuffer(map_buffer);
	return changed;
}
