/* Marking dead rows, and tidying the segments afterwards. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "build/builder.h"
#include "storage/change.h"
#include "storage/group.h"
#include "storage/pause.h"
#include "storage/scratch.h"
#include "storage/tids.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"
#include "upkeep/vacuum.h"

static EwahDeadRows
describe_dead(EwahSegment *segment, EwahBitmap positions)
{
	EwahDeadRows dead = {.positions = positions};

	for (int c = 0; c < (int) segment->header.ncolumns; c++)
	{
		const EwahColumnHeader *column = &segment->header.columns[c];
		Size size = ewah_dead_counts_size(column);

		if (size == 0)
			continue;
		dead.counts = ewah_realloc(dead.counts, dead.counts_size + size);

		uint32 *before = memset(dead.counts + dead.counts_size / sizeof(uint32), 0, size);

		ewah_count_by_id(segment, &positions, c, before + 1);
		for (uint32 id = 0; id < column->ids; id++)
			before[id + 1] += before[id];
		dead.counts_size += size;
	}
	return dead;
}

/* Shows the callback each live row once, and returns how many it called dead. */
static uint32
mark_dead_rows(EwahView *view, const EwahEntry *entry, IndexBulkDeleteCallback is_dead, void *state)
{
	EwahSegment *segment = ewah_segment_open(view, entry);
	EwahBitmap live = ewah_segment_live(segment);
	EwahTids *tids =
		ewah_tids_begin(segment, &live, ewah_maintenance_memory() / EWAH_READING_SHARE);
	uint32 removed = 0;

	while (ewah_tids_next(tids))
	{
		ewah_vacuum_delay_point();
		for (int i = 0; i < tids->block.count; i++)
		{
			ItemPointerData tid;

			ItemPointerSet(&tid, tids->block.number, tids->block.lines[i]);
			if (is_dead(&tid, state))
			{
				ewah_tids_mark(tids, i);
				removed++;
			}
		}
	}
	if (removed > 0)
	{
		EwahBitmap marked = ewah_tids_marked(tids);
		EwahBitmap survivors = ewah_and_not(&live, &marked);
		EwahDeadRows dead = describe_dead(segment, ewah_not(&survivors, entry->rows));

		ewah_replace_dead(view->index, entry, &dead);
	}
	return removed;
}

typedef struct Marking
{
	IndexBulkDeleteResult *stats;
	IndexBulkDeleteCallback is_dead;
	void *state;
} Marking;

static void
mark_claimed_segments(EwahView *view, void *argument)
{
	const Marking *marking = argument;
	List *segments = ewah_segments_owned_by(view, EWAH_MERGER);
	ListCell *cell;

	foreach(cell, segments)
	{
		MemoryContext outer = ewah_enter_scratch();

		marking->stats->tuples_removed +=
			mark_dead_rows(view, lfirst(cell), marking->is_dead, marking->state);
		ewah_leave_scratch(outer);
	}
}

static IndexBulkDeleteResult *
stats_or_new(IndexBulkDeleteResult *stats)
{
	return stats != NULL ? stats : palloc0(sizeof(IndexBulkDeleteResult));
}

/*
 * A row that the callback knows was indexed before this call began, and so is in
 * a claimed segment.  Rows that arrive later need not be looked at.
 */
IndexBulkDeleteResult *
ewah_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				 IndexBulkDeleteCallback is_dead, void *state)
{
	stats = stats_or_new(stats);
	ewah_maintenance_begin(info->index);
	ewah_with_directory(info->index, mark_claimed_segments, &(Marking){stats, is_dead, state});
	ewah_pause("vacuum_marked");

	/* Even if nothing was marked: a pass that was cancelled may have marked rows in silence. */
	ewah_announce_vacuum(info->index);
	ewah_maintenance_end(info->index);
	return stats;
}

static void
take_stock(EwahView *view, void *argument)
{
	IndexBulkDeleteResult *stats = argument;

	stats->num_pages = RelationGetNumberOfBlocks(view->index);
	stats->pages_free = stats->pages_deleted = ewah_free_pages(view);
	stats->num_index_tuples = 0;
	for (int i = 0; i < view->nentries; i++)
		stats->num_index_tuples += ewah_live_rows(&view->entries[i]);
}

IndexBulkDeleteResult *
ewah_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	EwahView view;

	if (info->analyze_only)
		return stats;
	stats = stats_or_new(stats);
	ewah_maintenance_begin(info->index);
	ewah_merge_claimed(info->index, false);
	ewah_maintenance_end(info->index);
	ewah_view_begin(&view, info->index);
	ewah_view_read(&view, take_stock, stats);
	ewah_view_end(&view);
	return stats;
}
