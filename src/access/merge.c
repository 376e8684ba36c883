/* Seals and merges. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "access/builder.h"
#include "access/merge.h"
#include "access/options.h"
#include "storage/change.h"
#include "storage/pause.h"
#include "storage/pending.h"
#include "storage/scratch.h"

/* An insert merges 2^3 segments of a tier, but never more rows than it can in a moment. */
#define TIER_BITS 3
#define MOST_ROWS_FOR_AN_INSERT (1U << 19)

/* VACUUM rewrites a segment when one row in this many is dead. */
#define ROWS_PER_DEAD_ROW 5

/* VACUUM merges a segment only with others that add at least this share to it. */
#define LEAST_GROWTH 0.5

typedef struct Merge
{
	EwahRole role;
	bool is_seal;
	MemoryContext context;
	List *outputs;
} Merge;

static void
write_output(EwahDraft *draft, EwahEntry *entry, void *argument)
{
	Merge *merge = argument;

	entry->data = ewah_stage_stream(draft->index, merge->role, ewah_measure_segment(draft));
	entry->owner = merge->role == EWAH_MERGER ? EWAH_MERGER : EWAH_NO_ROLE;
	ewah_pause(merge->is_seal ? "seal_staged" : "merge_staged");
	ewah_write_segment(draft, &entry->data);

	MemoryContext outer = MemoryContextSwitchTo(merge->context);

	merge->outputs = lappend(merge->outputs, memcpy(palloc(sizeof(*entry)), entry, sizeof(*entry)));
	MemoryContextSwitchTo(outer);
}

/* One change, so a reader sees each row in the inputs or in the outputs and never in both. */
static void
publish(Relation index, List *inputs, List *outputs)
{
	EwahChange change;
	ListCell *cell;

	ewah_change_begin(&change, index);
	foreach(cell, inputs)
		ewah_change_remove(&change, ((const EwahEntry *) lfirst(cell))->data.stamp);
	foreach(cell, outputs)
	{
		const EwahEntry *output = lfirst(cell);

		*ewah_change_edit(&change, output->data.stamp) = *output;
	}
	ewah_change_commit(&change);
}

static Size
builder_memory(void)
{
	return ewah_maintenance_memory() - ewah_maintenance_memory() / EWAH_READING_SHARE;
}

/* The role's lock or claim keeps the inputs, and their dead rows, as the view has them. */
static void
merge_entries(EwahView *view, EwahRole role, List *inputs)
{
	MemoryContext outer = ewah_enter_scratch();
	bool is_seal = ((const EwahEntry *) linitial(inputs))->kind == EWAH_PENDING_RUN;
	Merge merge = {role, is_seal, CurrentMemoryContext, NIL};
	EwahBuilder *builder = ewah_builder(view->index, builder_memory(), write_output, &merge);

	ewah_builder_add_entries(builder, view, inputs, ewah_maintenance_memory() / EWAH_READING_SHARE,
							 role == EWAH_MERGER);
	ewah_builder_finish(builder);
	ewah_pause(is_seal ? "seal_written" : "merge_written");
	publish(view->index, inputs, merge.outputs);
	ewah_pause(is_seal ? "seal_published" : "merge_published");
	ewah_leave_scratch(outer);
}

/* Runs `work` on the current directory.  It may read only streams that are the caller's. */
static void
with_directory(Relation index, void (*work)(EwahView *view, bool thorough), bool thorough)
{
	MemoryContext outer = ewah_enter_scratch();
	EwahView view;

	ewah_view_begin(&view, index);
	ewah_view_load(&view);
	ewah_view_allow_reuse(&view);
	work(&view, thorough);
	ewah_view_end(&view);
	ewah_leave_scratch(outer);
}

static void
seal_closed_runs(EwahView *view, bool unused)
{
	List *runs = NIL;

	for (int i = 0; i < view->nentries; i++)
	{
		if (ewah_is_closed_run(view, &view->entries[i]))
			runs = lappend(runs, &view->entries[i]);
	}
	if (runs != NIL)
		merge_entries(view, EWAH_SEALER, runs);
}

void
ewah_seal(Relation index)
{
	with_directory(index, seal_closed_runs, false);
}

/* The share of the largest segment that we can build now which this one's live rows would fill. */
static double
load_of(Relation index, const EwahEntry *segment)
{
	double by_rows = (double) segment->rows / ewah_parameters(index).segment_rows;
	double by_memory = 1024.0 * segment->build_kb / (double) builder_memory();

	return Max(by_rows, by_memory) * ewah_live_rows(segment) / segment->rows;
}

/* In heap order, so that neighbours merge and the outputs cover little of the heap each. */
static List *
segments_owned_by(const EwahView *view, EwahRole owner)
{
	List *segments = NIL;

	for (int i = 0; i < view->nentries; i++)
	{
		if (view->entries[i].kind == EWAH_SEGMENT && view->entries[i].owner == owner)
			segments = lappend(segments, &view->entries[i]);
	}
	ewah_sort_by_heap(segments);
	return segments;
}

/* The members of a tier that should be merged now, if any. */
static List *
ripe_in_tier(Relation index, List *segments, int tier)
{
	List *batch = NIL;
	double load = 0;
	ListCell *cell;

	foreach(cell, segments)
	{
		EwahEntry *segment = lfirst(cell);
		uint32 rows = ewah_live_rows(segment);
		double own = Max(load_of(index, segment), (double) rows / MOST_ROWS_FOR_AN_INSERT);

		if (pg_leftmost_one_pos32(rows) / TIER_BITS != tier || own > 0.5)
			continue;
		load += own;
		if (load > 1)
			return batch;
		batch = lappend(batch, segment);
		if (list_length(batch) == 1 << TIER_BITS)
			return batch;
	}
	return NIL;
}

/* One merge for each tier at most; an output that completes the next tier waits for the next seal.
 */
static void
merge_tiers(EwahView *view, bool unused)
{
	List *segments = segments_owned_by(view, EWAH_NO_ROLE);

	for (int tier = 0; 1U << (tier * TIER_BITS) < MOST_ROWS_FOR_AN_INSERT; tier++)
	{
		List *batch = ripe_in_tier(view->index, segments, tier);

		if (batch != NIL)
			merge_entries(view, EWAH_SEALER, batch);
	}
}

void
ewah_merge_small(Relation index)
{
	with_directory(index, merge_tiers, false);
}

/* The sealer's lock is held only while the pending rows are sealed, so inserts soon go on sealing.
 */
void
ewah_maintenance_begin(Relation index)
{
	ewah_role_acquire(index, EWAH_MERGER, true);
	ewah_role_acquire(index, EWAH_SEALER, true);
	ewah_pending_close(index);
	ewah_seal(index);
	ewah_claim_segments(index, true);
	ewah_role_release(index, EWAH_SEALER);
	ewah_pause("vacuum_claimed");
}

void
ewah_maintenance_end(Relation index)
{
	ewah_claim_segments(index, false);
	ewah_role_release(index, EWAH_MERGER);
}

static bool
needs_rewrite(const EwahEntry *segment, bool thorough)
{
	return segment->dead_rows > 0 &&
		   (thorough || segment->dead_rows * ROWS_PER_DEAD_ROW >= segment->rows);
}

/* Leaves out sound segments that the rest would hardly enlarge, so a row is rewritten O(log n)
 * times. */
static List *
without_giants(List *batch)
{
	for (;;)
	{
		EwahEntry *largest = NULL;
		double rows = 0;
		ListCell *cell;

		foreach(cell, batch)
		{
			EwahEntry *segment = lfirst(cell);

			rows += ewah_live_rows(segment);
			if (!needs_rewrite(segment, false) &&
				(largest == NULL || ewah_live_rows(segment) > ewah_live_rows(largest)))
				largest = segment;
		}
		if (largest == NULL || rows >= ewah_live_rows(largest) * (1 + LEAST_GROWTH))
			return batch;
		batch = list_delete_ptr(batch, largest);
	}
}

static void
merge_batch(EwahView *view, List *batch, bool thorough)
{
	if (!thorough)
		batch = without_giants(batch);
	if (list_length(batch) > 1 || (batch != NIL && needs_rewrite(linitial(batch), thorough)))
		merge_entries(view, EWAH_MERGER, batch);
}

/* Fills batches in heap order.  A large segment that does not fit is taken alone, and ends no
 * batch. */
static void
merge_in_batches(EwahView *view, bool thorough)
{
	List *segments = segments_owned_by(view, EWAH_MERGER);
	List *batch = NIL;
	double load = 0;
	ListCell *cell;

	foreach(cell, segments)
	{
		EwahEntry *segment = lfirst(cell);
		double own = load_of(view->index, segment);
		bool stays_apart =
			load + own > 1 || own >= 1 ||
			(!thorough && !needs_rewrite(segment, false) && own * (1 + LEAST_GROWTH) > 1);

		if (own > 0.5 && stays_apart)
		{
			merge_batch(view, list_make1(segment), thorough);
			continue;
		}
		if (load + own > 1)
		{
			merge_batch(view, batch, thorough);
			batch = NIL;
			load = 0;
		}
		batch = lappend(batch, segment);
		load += own;
	}
	merge_batch(view, batch, thorough);
}

void
ewah_merge_claimed(Relation index, bool thorough)
{
	with_directory(index, merge_in_batches, thorough);
}
