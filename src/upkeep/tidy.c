/* Sealing and merging for VACUUM and ewah_compact. */
#include "postgres.h"

#include "storage/comparison.h"
#include "storage/role.h"
#include "storage/scratch.h"
#include "storage/segment.h"
#include "upkeep/guard.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"
#include "upkeep/tidy.h"

static bool
is_worth_merging(List *batch)
{
	const EwahEntry *first = linitial(batch);

	return list_length(batch) > 1 || first->kind == EWAH_PENDING_RUN || first->dead_rows > 0;
}

/* If the keys cannot be sorted together, those of each half may.  Returns the last outputs. */
static List *
merge_or_halve(EwahView *view, EwahReplacement *replacement, List *batch, int level)
{
	EwahMerge merge = {.replacement = replacement, .inputs = batch};
	int half = list_length(batch) / 2;

	if (batch == NIL || !is_worth_merging(batch))
		return NIL;
	if (ewah_merge(view, &merge, level))
		return merge.outputs;
	if (half == 0)
	{
		ewah_set_aside(replacement, batch);
		return NIL;
	}
	(void) merge_or_halve(view, replacement, list_truncate(list_copy(batch), half), DEBUG1);
	return merge_or_halve(view, replacement, list_copy_tail(batch, half), DEBUG1);
}

static void
seal_claimed(EwahView *view, void *unused)
{
	EwahReplacement replacement = ewah_replacement(view, EWAH_MERGER);

	(void) merge_or_halve(view, &replacement, ewah_owned_by(view, EWAH_PENDING_RUN, EWAH_MERGER),
						  WARNING);
	ewah_publish(&replacement);
}

static void
merge_claimed(EwahView *view, void *thorough)
{
	EwahReplacement replacement = ewah_replacement(view, EWAH_MERGER);
	List *batches = ewah_plan_claimed_merges(view, *(bool *) thorough);
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, batches)
	{
		List *batch = lfirst(cell);

		if (outputs != NIL && ewah_joins_batch(llast(outputs), batch))
			batch = lappend(batch, llast(outputs));
		outputs = merge_or_halve(view, &replacement, batch, WARNING);
	}
	ewah_publish(&replacement);
}

static void
try_dictionaries(EwahView *view, void *entry)
{
	EwahSegment *segment = ewah_segment_open(view, entry);

	for (int c = 0; c < IndexRelationGetNumberOfKeyAttributes(view->index); c++)
	{
		const EwahStoredColumn *column = ewah_segment_column(segment, c);

		ewah_view_unlock(view);
		if (ewah_column_hazards(view->index, c) == 0)
			continue;
		for (uint32 id = 0; id < column->dictionary.entries; id++)
		{
			PGAlignedBlock memory;
			Datum value = ewah_column_value(column, id, &memory);

			ewah_view_unlock(view);
			ewah_try_value(view->index, c, value);
		}
	}
}

/* However few its dead rows, a segment is rewritten if a search could fail on one of their keys. */
static void
purge_dictionaries(EwahView *view, void *unused)
{
	EwahReplacement replacement = ewah_replacement(view, EWAH_MERGER);
	List *segments = ewah_owned_by(view, EWAH_SEGMENT, EWAH_MERGER);
	ListCell *cell;

	foreach(cell, segments)
	{
		EwahEntry *segment = lfirst(cell);
		MemoryContext outer = ewah_enter_scratch();

		if (segment->dead_rows > 0 && !ewah_guarded(view, try_dictionaries, segment, DEBUG1))
			(void) merge_or_halve(view, &replacement, list_make1(segment), WARNING);
		ewah_leave_scratch(outer);
	}
	ewah_publish(&replacement);
}

void
ewah_tidy(Relation index, bool thorough)
{
	if (!ewah_may_compare(index))
		return;
	ewah_maintenance_begin(index);
	ewah_with_directory(index, seal_claimed, NULL);
	ewah_with_directory(index, merge_claimed, &thorough);
	if (ewah_index_hazards(index) != 0)
		ewah_with_directory(index, purge_dictionaries, NULL);
	ewah_maintenance_end(index);
}
