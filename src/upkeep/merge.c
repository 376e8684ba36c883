/* Seals and merges. */
#include "postgres.h"

#include "build/builder.h"
#include "storage/comparison.h"
#include "storage/pause.h"
#include "storage/pending.h"
#include "storage/role.h"
#include "storage/scratch.h"
#include "upkeep/guard.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"
#include "upkeep/pace.h"

void
ewah_with_directory(Relation index, EwahViewWork work, void *argument)
{
	MemoryContext outer = ewah_enter_scratch();
	EwahView view;

	ewah_view_begin(&view, index);
	ewah_view_load(&view);
	ewah_view_allow_reuse(&view);
	view.ring = ewah_ring(index, 0);
	work(&view, argument);
	ewah_view_end(&view);
	ewah_leave_scratch(outer);
}

static bool
is_seal(const EwahMerge *merge)
{
	return ((const EwahEntry *) linitial(merge->inputs))->kind == EWAH_PENDING_RUN;
}

/*
 * A sort may never come to the part of a key that cannot be compared.  A search of
 * the dictionary could, and would fail even after the row had died.
 */
static void
try_keys(const EwahDraft *draft)
{
	for (int c = 0; c < IndexRelationGetNumberOfKeyAttributes(draft->index); c++)
	{
		const EwahEntries *entries = &draft->entries[c];
		EwahKeyType type = ewah_key_type(draft->index, c);
		PGAlignedBlock memory;

		if (ewah_column_hazards(draft->index, c) == 0)
			continue;
		for (uint32 id = 0; id < entries->count; id++)
			ewah_try_value(draft->index, c, ewah_key_datum(type, entries->keys[id], memory.data));
	}
}

static void
write_output(EwahDraft *draft, EwahEntry *entry, void *argument)
{
	EwahMerge *merge = argument;
	EwahReplacement *replacement = merge->replacement;

	merge->gave_up |= replacement->role == EWAH_SEALER && ewah_spare_nanoseconds() == 0;
	if (merge->gave_up)
		return;
	if (is_seal(merge))
		try_keys(draft);
	entry->data = ewah_stage(replacement, ewah_measure_segment(draft));
	entry->owner = replacement->role == EWAH_MERGER ? EWAH_MERGER : EWAH_NO_ROLE;
	ewah_pause(is_seal(merge) ? "seal_staged" : "merge_staged");
	ewah_write_segment(draft, &entry->data);

	MemoryContext outer = MemoryContextSwitchTo(replacement->context);

	merge->outputs = lappend(merge->outputs, memcpy(palloc(sizeof(*entry)), entry, sizeof(*entry)));
	MemoryContextSwitchTo(outer);
}

static void
write_outputs(EwahView *view, void *argument)
{
	EwahMerge *merge = argument;
	EwahPieces pieces = ewah_plan_pieces(view, merge->inputs);
	const EwahEntry *last = llast(merge->inputs);
	List *whole = list_copy(merge->inputs);

	if (merge->pages_left > 0)
		whole = list_delete_last(whole);
	for (int i = 0; i < pieces.count && !merge->gave_up; i++)
	{
		EwahBuilder *builder = ewah_builder(view->index, ewah_merge_memory(), write_output, merge);

		ewah_builder_add_entries(builder, view, whole,
								 (EwahRange){pieces.cuts[i], pieces.cuts[i + 1]},
								 merge->replacement->role == EWAH_MERGER);
		for (uint32 page = merge->pages_left; merge->pages_left > 0 && page < last->pages; page++)
			ewah_run_page_each_row(view, last, page, ewah_builder_add, builder);
		ewah_builder_finish(builder);
	}
}

/* In one change, so that a reader sees each row in the inputs or in the outputs, never in both. */
static void
swap_entries(const EwahMerge *merge)
{
	ListCell *cell;

	foreach(cell, merge->inputs)
	{
		EwahEntry input = *(const EwahEntry *) lfirst(cell);

		input.pages = lfirst(cell) == llast(merge->inputs) ? merge->pages_left : 0;
		if (input.pages > 0)
			ewah_put_entry(merge->replacement, &input);
		else
			ewah_drop_entry(merge->replacement, input.data.stamp);
	}
	foreach(cell, merge->outputs)
		ewah_put_entry(merge->replacement, lfirst(cell));
}

bool
ewah_merge(EwahView *view, EwahMerge *merge, int level)
{
	MemoryContext outer = ewah_enter_scratch();
	bool is_done = ewah_guarded(view, write_outputs, merge, level) && !merge->gave_up;

	if (is_done)
	{
		ewah_pause(is_seal(merge) ? "seal_written" : "merge_written");
		swap_entries(merge);
		ewah_publish_if_due(merge->replacement);
		ewah_pause(is_seal(merge) ? "seal_published" : "merge_published");
	}
	ewah_leave_scratch(outer);
	return is_done;
}

void
ewah_set_aside(EwahReplacement *replacement, List *entries)
{
	ListCell *cell;

	foreach(cell, entries)
	{
		EwahEntry entry = *(const EwahEntry *) lfirst(cell);

		entry.owner = EWAH_SET_ASIDE;
		ewah_put_entry(replacement, &entry);
	}
}
