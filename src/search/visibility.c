/* Reading the visibility map in bulk, and checking rows in the heap. */
#include "postgres.h"

#include "access/visibilitymap.h"

#include "search/heap_blocks.h"
#include "search/visibility.h"

/* The map's layout, which the server keeps to itself but pg_upgrade preserves. */
#define BLOCKS_PER_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define BLOCKS_PER_WORD (BLOCKS_PER_BYTE * sizeof(uint64))
#define BLOCKS_PER_PAGE ((BLCKSZ - MAXALIGN(SizeOfPageHeaderData)) * BLOCKS_PER_BYTE)
#define ALL_VISIBLE_WORD (UINT64CONST(0x5555555555555555) * VISIBILITYMAP_ALL_VISIBLE)

bool
ewah_block_is_visible(EwahVisibility *visibility, BlockNumber block)
{
	return visibility->uses_map && VM_ALL_VISIBLE(visibility->heap, block, &visibility->map_buffer);
}

/* Passes whole words of all-visible blocks on the pinned page, from one that starts at `block`. */
static uint64
pass_visible_words(Buffer map_buffer, uint64 block, uint64 end)
{
	const uint64 *word = (const uint64 *) PageGetContents(BufferGetPage(map_buffer)) +
						 block % BLOCKS_PER_PAGE / BLOCKS_PER_WORD;
	uint64 stop = Min(end, block - block % BLOCKS_PER_PAGE + BLOCKS_PER_PAGE);

	for (; block + BLOCKS_PER_WORD <= stop && (*word & ALL_VISIBLE_WORD) == ALL_VISIBLE_WORD;
		 word++)
		block += BLOCKS_PER_WORD;
	return block;
}

bool
ewah_span_is_visible(EwahVisibility *visibility, const EwahHeapSpan *span)
{
	uint64 end = (uint64) span->last_block + 1;

	for (uint64 block = span->first_block; block < end;)
	{
		if (!ewah_block_is_visible(visibility, (BlockNumber) block))
			return false;

		uint64 passed = block % BLOCKS_PER_WORD == 0
							? pass_visible_words(visibility->map_buffer, block, end)
							: block;

		block = Max(passed, block + 1);
	}
	return true;
}

int
ewah_check_in_heap(EwahVisibility *visibility, const EwahHeapBlock *block, Buffer recent,
				   OffsetNumber *visible)
{
	ewah_check_heap_block(visibility->index, block->number, &visibility->heap_end);

	Buffer buffer = ewah_pin_heap_block(visibility->heap, block->number, recent);
	int count = ewah_find_visible(visibility->heap, buffer, visibility->snapshot, block, visible);

	ReleaseBuffer(buffer);
	visibility->rows_checked += block->count;
	return count;
}
