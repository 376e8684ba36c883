/* Seals and merges. */
#include "postgres.h"

#include "build/builder.h"
#include "storage/change.h"
#include "storage/pause.h"
#include "storage/pending.h"
#include "storage/scratch.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"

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

/* The role's lock or claim keeps the inputs, and their dead rows, as the view has them. */
static List *
merge_entries(EwahView *view, EwahRole role, List *inputs)
{
	MemoryContext outer = ewah_enter_scratch();
	bool is_seal = ((const EwahEntry *) linitial(inputs))->kind == EWAH_PENDING_RUN;
	Merge merge = {role, is_seal, outer, NIL};
	EwahPieces pieces = ewah_plan_pieces(view, inputs);

	for (int i = 0; i < pieces.count; i++)
	{
		EwahBuilder *builder = ewah_builder(view->index, ewah_merge_memory(), write_output, &merge);

		ewah_builder_add_entries(builder, view, inputs,
								 (EwahRange){pieces.cuts[i], pieces.cuts[i + 1]},
								 role == EWAH_MERGER);
		ewah_builder_finish(builder);
	}
	ewah_pause(is_seal ? "seal_written" : "merge_written");
	publish(view->index, inputs, merge.outputs);
	ewah_pause(is_seal ? "seal_published" : "merge_published");
	ewah_leave_scratch(outer);
	return merge.outputs;
}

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

static void
seal_closed_runs(EwahView *view, void *unused)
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
	ewah_with_directory(index, seal_closed_runs, NULL);
}

static void
merge_tiers(EwahView *view, void *unused)
{
	List *batches = ewah_plan_small_merges(view);
	ListCell *cell;

	foreach(cell, batches)
		merge_entries(view, EWAH_SEALER, lfirst(cell));
}

void
ewah_merge_small(Relation index)
{
	ewah_with_directory(index, merge_tiers, NULL);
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

static void
merge_claimed(EwahView *view, void *thorough)
{
	List *batches = ewah_plan_claimed_merges(view, *(bool *) thorough);
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, batches)
	{
		List *batch = lfirst(cell);

		if (outputs != NIL && ewah_joins_batch(llast(outputs), batch))
			batch = lappend(batch, llast(outputs));
		outputs = merge_entries(view, EWAH_MERGER, batch);
	}
}

void
ewah_merge_claimed(Relation index, bool thorough)
{
	ewah_with_directory(index, merge_claimed, &thorough);
}
