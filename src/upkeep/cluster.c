/*
 * The order for CLUSTER.  All rows, pending ones too, go through the builder,
 * which sorts them in the same batches that will be the rebuilt index's segments.
 */
#include "postgres.h"

#include "build/builder.h"
#include "upkeep/cluster.h"

typedef struct Clustering
{
	MemoryContext context;
	BufFile *file;
} Clustering;

static void
write_tids(EwahDraft *draft, EwahEntry *entry, void *file)
{
	for (uint32 position = 0; position < entry->rows; position++)
	{
		uint64 slot = draft->table->slots[position];
		ItemPointerData tid;

		CHECK_FOR_INTERRUPTS();
		ItemPointerSet(&tid, ewah_slot_block(&entry->span, slot),
					   ewah_slot_line(&entry->span, slot));
		BufFileWrite(file, &tid, sizeof(tid));
	}
}

static void
sort_rows(EwahView *view, void *argument)
{
	Clustering *clustering = argument;
	MemoryContext outer = MemoryContextSwitchTo(clustering->context);
	List *entries = NIL;

	if (clustering->file != NULL)
		BufFileClose(clustering->file);
	clustering->file = BufFileCreateTemp(false);
	MemoryContextSwitchTo(outer);

	/* The builder gets all that a build's would, or its batches would not be the same. */
	EwahBuilder *builder =
		ewah_builder(view->index, ewah_maintenance_memory(), write_tids, clustering->file);

	view->ring = ewah_ring(view->index, 0);
	builder->options.reorders_heap = true;
	for (int i = 0; i < view->nentries; i++)
		entries = lappend(entries, &view->entries[i]);
	ewah_sort_by_heap(entries);
	ewah_builder_add_entries(builder, view, entries, EWAH_ALL_BLOCKS, false);
	ewah_builder_finish(builder);
}

BufFile *
ewah_cluster_order(EwahView *view)
{
	Clustering clustering = {CurrentMemoryContext, NULL};

	ewah_view_read(view, sort_rows, &clustering);
	if (BufFileSeek(clustering.file, 0, 0, SEEK_SET) != 0)
		ereport(ERROR, (errcode_for_file_access(), errmsg("could not rewind temporary file")));
	return clustering.file;
}
