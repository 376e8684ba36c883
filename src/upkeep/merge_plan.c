/* Tiers for inserts, batches for VACUUM, and cuts by heap block. */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "build/builder.h"
#include "storage/parameters.h"
#include "storage/pending.h"
#include "storage/scratch.h"
#include "storage/tids.h"
#include "upkeep/estimate.h"
#include "upkeep/merge_plan.h"

/* An insert merges 2^3 segments of a tier, or fewer if time or these rows run out. */
#define TIER_BITS 3
#define MOST_ROWS_FOR_AN_INSERT (1U << 19)

/*
 * VACUUM rewrites a segment when one row in this many is dead.  Autovacuum comes by
 * default when one in six is, and should then leave none.
 */
#define ROWS_PER_DEAD_ROW 8

/* VACUUM merges a segment only with others that add at least this share to it. */
#define LEAST_GROWTH 0.5

/* Cuts are chosen from a histogram of the rows over this many ranges of heap blocks. */
#define CUT_BUCKETS 4096

/* A sum of loads may be this much too large from rounding. */
#define ROUNDING 1e-9

Size
ewah_merge_memory(void)
{
	Size memory = ewah_maintenance_memory();

	return Min(memory - memory / EWAH_READING_SHARE, EWAH_MOST_BUILDER_MEMORY);
}

/* The share of the largest segment that we can build now which this one's live rows would fill. */
static double
load_of(Relation index, const EwahEntry *segment)
{
	double by_rows = (double) segment->rows / ewah_parameters(index).segment_rows;
	double by_memory = 1024.0 * segment->build_kb / (double) ewah_merge_memory();

	return Max(by_rows, by_memory) * ewah_live_rows(segment) / segment->rows;
}

static double
segments_for(double load)
{
	return ceil(load - ROUNDING);
}

List *
ewah_owned_by(const EwahView *view, EwahEntryKind kind, EwahRole owner)
{
	List *entries = NIL;

	for (EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == kind && entry->owner == owner &&
			(kind != EWAH_PENDING_RUN || ewah_is_closed_run(view, entry)))
			entries = lappend(entries, entry);
	}
	ewah_sort_by_heap(entries);
	return entries;
}

static List *
add_batch(List *batches, List *batch)
{
	return batch != NIL ? lappend(batches, batch) : batches;
}

/* The members of a tier that should be merged now, if any. */
static List *
ripe_in_tier(EwahEstimator *estimator, List *segments, int tier, double allowed, double *total)
{
	List *batch = NIL;
	double load = 0;
	ListCell *cell;

	*total = 0;
	foreach(cell, segments)
	{
		EwahEntry *segment = lfirst(cell);
		uint32 rows = ewah_live_rows(segment);
		double own =
			Max(load_of(estimator->view->index, segment), (double) rows / MOST_ROWS_FOR_AN_INSERT);

		if (pg_leftmost_one_pos32(rows) / TIER_BITS != tier || own > 0.5)
			continue;

		double nanoseconds = ewah_merge_nanoseconds(estimator, segment);

		if (nanoseconds > allowed / 2)
			continue;
		load += own;
		if (load > 1 || *total + nanoseconds > allowed)
			return batch;
		*total += nanoseconds;
		batch = lappend(batch, segment);
		if (list_length(batch) == 1 << TIER_BITS)
			return batch;
	}
	return NIL;
}

/* A seal adds one small segment, and a merge takes away at least one; so one merge keeps up. */
List *
ewah_plan_small_merge(EwahView *view, double allowed_nanoseconds, double *nanoseconds)
{
	List *segments = ewah_owned_by(view, EWAH_SEGMENT, EWAH_NO_ROLE);
	EwahEstimator estimator = {.view = view};
	List *batch = NIL;

	for (int tier = 0; batch == NIL && 1U << (tier * TIER_BITS) < MOST_ROWS_FOR_AN_INSERT; tier++)
		batch = ripe_in_tier(&estimator, segments, tier, allowed_nanoseconds, nanoseconds);
	return batch;
}

static bool
needs_rewrite(const EwahEntry *segment, bool thorough)
{
	return segment->dead_rows > 0 &&
		   (thorough || segment->dead_rows * ROWS_PER_DEAD_ROW >= segment->rows);
}

/* Is a sound segment worth merging into a batch that has the load `total` with it? */
static bool
gains_by_merging(double own, double total, bool thorough)
{
	return segments_for(total) < 1 + segments_for(total - own) &&
		   (thorough || total >= own * (1 + LEAST_GROWTH));
}

/* Leaves out the largest sound segments while they would gain nothing, so merging comes to rest. */
static List *
trimmed(Relation index, List *batch, bool thorough)
{
	for (;;)
	{
		EwahEntry *largest = NULL;
		double load = 0;
		ListCell *cell;

		foreach(cell, batch)
		{
			EwahEntry *segment = lfirst(cell);

			load += load_of(index, segment);
			if (!needs_rewrite(segment, thorough) &&
				(largest == NULL || load_of(index, segment) > load_of(index, largest)))
				largest = segment;
		}
		if (largest == NULL || gains_by_merging(load_of(index, largest), load, thorough))
			return batch;
		batch = list_delete_ptr(batch, largest);
	}
}

/* Fills batches in heap order, passing over sound segments that have no room to grow. */
List *
ewah_plan_claimed_merges(const EwahView *view, bool thorough)
{
	List *segments = ewah_owned_by(view, EWAH_SEGMENT, EWAH_MERGER);
	List *batches = NIL;
	List *batch = NIL;
	double load = 0;
	ListCell *cell;

	foreach(cell, segments)
	{
		EwahEntry *segment = lfirst(cell);
		double own = load_of(view->index, segment);

		CHECK_FOR_INTERRUPTS();
		if (!needs_rewrite(segment, thorough) && own * (thorough ? 1 : 1 + LEAST_GROWTH) >= 1)
			continue;
		if (segments_for(load + own) >= EWAH_MOST_PIECES)
		{
			batches = add_batch(batches, trimmed(view->index, batch, thorough));
			batch = NIL;
			load = 0;
		}
		batch = lappend(batch, segment);
		load += own;
	}
	return add_batch(batches, trimmed(view->index, batch, thorough));
}

bool
ewah_joins_batch(const EwahEntry *output, List *batch)
{
	ListCell *cell;

	foreach(cell, batch)
	{
		if (((const EwahEntry *) lfirst(cell))->span.last_block < output->span.last_block)
			return true;
	}
	return false;
}

static void
place_cuts(EwahPieces *pieces, EwahView *view, List *batch, BlockNumber first, BlockNumber last)
{
	int shift = pg_leftmost_one_pos32((last - first) / (CUT_BUCKETS / 2) | 1);
	uint32 *counts = palloc0(CUT_BUCKETS * sizeof(uint32));
	uint64 rows = 0;
	ListCell *cell;

	foreach(cell, batch)
	{
		MemoryContext outer = ewah_enter_scratch();
		EwahSegment *segment = ewah_segment_open(view, lfirst(cell));
		EwahBitmap live = ewah_segment_live(segment);

		ewah_count_by_block(segment, &live, first, shift, counts);
		rows += ewah_live_rows(segment->entry);
		ewah_leave_scratch(outer);
	}

	uint64 before = 0;
	uint32 bucket = 0;

	for (int i = 1; i < pieces->count; i++)
	{
		while (bucket < (last - first) >> shift &&
			   before + counts[bucket] / 2 < rows * i / pieces->count)
			before += counts[bucket++];
		pieces->cuts[i] = first + (bucket << shift);
	}
	pfree(counts);
}

/*
 * New versions of rows land all over the heap.  Without cuts by block, every
 * segment of a table that is updated would come to cover all of it.
 */
EwahPieces
ewah_plan_pieces(EwahView *view, List *batch)
{
	BlockNumber first = MaxBlockNumber;
	BlockNumber last = 0;
	double load = 0;
	ListCell *cell;

	foreach(cell, batch)
	{
		const EwahEntry *entry = lfirst(cell);

		first = Min(first, entry->span.first_block);
		last = Max(last, entry->span.last_block);
		load += entry->kind == EWAH_SEGMENT ? load_of(view->index, entry) : 0;
	}

	EwahPieces pieces = {.count = (int) fmax(1, fmin(segments_for(load), EWAH_MOST_PIECES))};

	if (pieces.count > 1)
		place_cuts(&pieces, view, batch, first, last);
	pieces.cuts[pieces.count] = InvalidBlockNumber;
	return pieces;
}
