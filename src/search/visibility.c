/* Reading the visibility map in bulk, and checking rows in the heap. */
#include "postgres.h"

#include "access/visibilitymap.h"

#include "bitmap/logic.h"
#include "search/evaluate.h"
#include "search/heap_blocks.h"
#include "search/reader.h"
#include "search/visibility.h"
#include "storage/pause.h"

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

void
ewah_visibility_release(EwahVisibility *visibility)
{
	if (BufferIsValid(visibility->map_buffer))
		ReleaseBuffer(visibility->map_buffer);
	visibility->map_buffer = InvalidBuffer;
}

static void
check_for_vacuum(EwahView *view)
{
	ewah_view_unlock(view);
	pg_read_barrier();
	if (ewah_meta_read(view->index).vacuums != view->meta.vacuums)
		ewah_view_abandon(view);
}

static bool
is_all_visible(EwahVisibility *visibility, EwahSegment *segment)
{
	ewah_view_unlock(segment->view);
	ewah_pause("count_before_visibility");
	return ewah_span_is_visible(visibility, &segment->entry->span);
}

static void
remove_by_rows(EwahVisibility *visibility, EwahSegment *segment, EwahBitmap *rows)
{
	EwahTids *tids = ewah_tids_begin(segment, rows, (Size) work_mem * 1024 / 2);
	OffsetNumber visible[MaxHeapTuplesPerPage];

	while (ewah_tids_next(tids))
	{
		CHECK_FOR_INTERRUPTS();
		if (ewah_block_is_visible(visibility, tids->block.number))
			continue;
		ewah_check_in_heap(visibility, &tids->block, InvalidBuffer, visible);
		for (int i = 0; i < tids->block.count; i++)
		{
			if (visible[i] == InvalidOffsetNumber)
				ewah_tids_mark(tids, i);
		}
	}

	EwahBitmap hidden = ewah_tids_marked(tids);

	if (hidden.nwords > 0)
		ewah_bitmap_replace(rows, ewah_and_not(rows, &hidden));
}

void
ewah_remove_invisible(EwahVisibility *visibility, EwahSegment *segment, EwahBitmap *rows)
{
	if (!is_all_visible(visibility, segment))
		remove_by_rows(visibility, segment, rows);
	check_for_vacuum(segment->view);
}

uint32
ewah_count_visible(EwahVisibility *visibility, EwahSegment *segment, const EwahSelection *selection)
{
	if (is_all_visible(visibility, segment))
	{
		check_for_vacuum(segment->view);
		return ewah_count_live(segment, selection);
	}

	EwahBitmap rows = ewah_evaluate_live(segment, selection);

	remove_by_rows(visibility, segment, &rows);
	check_for_vacuum(segment->view);
	return ewah_count(&rows);
}

double
ewah_visibility_nanoseconds(Relation heap, Relation index, double rows)
{
	double pages = Max(1, heap->rd_rel->relpages);
	double share = Max(0, 1 - heap->rd_rel->relallvisible / pages);

	return share * (Min(pages, rows) * 200 + rows * 15);
}
