/* A set of heap blocks that lie in some range. */
#ifndef EWAH_BLOCK_SET_H
#define EWAH_BLOCK_SET_H

#include "port/pg_bitutils.h"
#include "storage/block.h"

#define EWAH_BLOCKS_PER_WORD 32

typedef struct EwahBlockSet
{
	BlockNumber first; /* the block of bit 0; a multiple of EWAH_BLOCKS_PER_WORD */
	uint32 nwords;
	uint32 *words; /* may be NULL if there is no member */
	uint32 count;
} EwahBlockSet;

/* The set has words, and the block is in its range. */
static inline bool
ewah_has_block(const EwahBlockSet *set, BlockNumber block)
{
	return (set->words[(block - set->first) / EWAH_BLOCKS_PER_WORD] >>
				(block % EWAH_BLOCKS_PER_WORD) &
			1) != 0;
}

/* The block is a member. */
static inline void
ewah_remove_block(EwahBlockSet *set, BlockNumber block)
{
	set->words[(block - set->first) / EWAH_BLOCKS_PER_WORD] ^= 1U << block % EWAH_BLOCKS_PER_WORD;
	set->count--;
}

/* The first member from a block on, which is not before the range; or InvalidBlockNumber. */
static inline BlockNumber
ewah_next_block(const EwahBlockSet *set, BlockNumber block)
{
	uint32 i = (block - set->first) / EWAH_BLOCKS_PER_WORD;
	uint32 word =
		i < set->nwords ? set->words[i] & PG_UINT32_MAX << block % EWAH_BLOCKS_PER_WORD : 0;

	for (; word == 0; word = set->words[i])
	{
		if (++i >= set->nwords)
			return InvalidBlockNumber;
	}
	return set->first + i * EWAH_BLOCKS_PER_WORD + pg_rightmost_one_pos32(word);
}

#endif
