/* Marking dead rows, and tidying the segments afterwards. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "build/builder.h"
#include "storage/group.h"
#include "storage/pause.h"
#include "storage/pending.h"
#include "storage/role.h"
#include "storage/scratch.h"
#include "storage/stream_writer.h"
#include "storage/tids.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"
#include "upkeep/tidy.h"
#include "upkeep/vacuum.h"

/* What comes before the bitmap in a segment's stream of dead rows. */
typedef struct DeadCounts
{
	uint32 *counts;
	Size counts_size; /* in bytes */
} DeadCounts;

static DeadCounts
count_dead(EwahSegment *segment, EwahBitmap positions)
{
	DeadCounts dead = {0};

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

/* A segment with no live row is dropped. */
static void
replace_dead(EwahReplacement *replacement, EwahSegment *segment, EwahBitmap positions)
{
	EwahEntry entry = *segment->entry;

	entry.dead_rows = ewah_count(&positions);
	if (entry.dead_rows == entry.rows)
	{
		ewah_drop_entry(replacement, entry.data.stamp);
		return;
	}

	DeadCounts dead = count_dead(segment, positions);
	EwahStreamWriter writer;

	ewah_view_release(segment->view);
	entry.dead = ewah_stage(
		replacement,
		dead.counts_size + ewah_measure_stored(positions.words, positions.nwords) * sizeof(uint32));

	EwahSink *sink =
		ewah_stream_writer_begin(&writer, replacement->index, &entry.dead, EWAH_PAGE_DEAD);

	sink->write(sink, dead.counts, dead.counts_size);
	ewah_write_stored(sink, positions.words, positions.nwords);
	ewah_stream_writer_end(&writer);
	ewah_put_entry(replacement, &entry);
}

/* Shows the callback each live row once, and returns how many it called dead. */
static uint32
mark_dead_rows(EwahView *view, EwahReplacement *replacement, const EwahEntry *entry,
			   IndexBulkDeleteCallback is_dead, void *state)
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

		replace_dead(replacement, segment, ewah_not(&survivors, entry->rows));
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
mark_claimed(EwahView *view, void *argument)
{
	const Marking *marking = argument;
	EwahReplacement replacement = ewah_replacement(view, EWAH_MERGER);

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->owner != EWAH_MERGER)
			continue;

		MemoryContext outer = ewah_enter_scratch();

		marking->stats->tuples_removed +=
			entry->kind == EWAH_SEGMENT
				? mark_dead_rows(view, &replacement, entry, marking->is_dead, marking->state)
				: ewah_run_remove_dead(view, entry, marking->is_dead, marking->state);
		ewah_view_release(view);
		ewah_publish_if_due(&replacement);
		ewah_leave_scratch(outer);
	}
	ewah_publish(&replacement);
}

static IndexBulkDeleteResult *
stats_or_new(IndexBulkDeleteResult *stats)
{
	return stats != NULL ? stats : palloc0(sizeof(IndexBulkDeleteResult));
}

/*
 * A row that the callback knows was indexed before this call began, and so is
 * claimed.  Rows that arrive later need not be looked at.  No key is compared here,
 * so no row's value can keep the dead ones from going.
 */
IndexBulkDeleteResult *
ewah_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				 IndexBulkDeleteCallback is_dead, void *state)
{
	stats = stats_or_new(stats);
	ewah_maintenance_begin(info->index);
	ewah_with_directory(info->index, mark_claimed, &(Marking){stats, is_dead, state});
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
	ewah_tidy(info->index, false);
	ewah_view_begin(&view, info->index);
	ewah_view_read(&view, take_stock, stats);
	ewah_view_end(&view);
	return stats;
}
