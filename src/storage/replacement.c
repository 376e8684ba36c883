/* Staging pages and publishing edits in lots. */
#include "postgres.h"

#include "storage/change.h"
#include "storage/replacement.h"

/* A lot has this many pages for each of the directory's but the first. */
#define PAGES_PER_DIRECTORY_PAGE 16

static uint64
lot_for(const EwahView *view)
{
	return view->meta.directory.bytes / EWAH_PAYLOAD_BYTES * PAGES_PER_DIRECTORY_PAGE;
}

EwahReplacement
ewah_replacement(const EwahView *view, EwahRole role)
{
	return (EwahReplacement){
		.index = view->index, .role = role, .context = CurrentMemoryContext, .lot = lot_for(view)};
}

static List *
append_copy(const EwahReplacement *replacement, List *list, const void *item, Size size)
{
	MemoryContext outer = MemoryContextSwitchTo(replacement->context);

	list = lappend(list, memcpy(palloc(size), item, size));
	MemoryContextSwitchTo(outer);
	return list;
}

/* Each page may become a stream of its own, and so has a stamp reserved too. */
static void
stage_room(EwahReplacement *replacement, uint64 pages)
{
	EwahChange change;

	ewah_change_begin(&change, replacement->index);
	replacement->lot = lot_for(&change.view);
	pages = Max(pages, replacement->lot);

	EwahEntry *entry = ewah_change_add(&change, EWAH_STAGED, pages * EWAH_PAYLOAD_BYTES);

	entry->owner = replacement->role;
	replacement->room = entry->data;
	replacement->room.stamp = change.view.meta.next_stamp;
	change.view.meta.next_stamp += pages;
	ewah_drop_entry(replacement, entry->data.stamp);
	ewah_change_commit(&change);
}

EwahStreamRef
ewah_stage(EwahReplacement *replacement, uint64 bytes)
{
	uint64 pages = ewah_pages_for(bytes, EWAH_PAYLOAD_BYTES);
	EwahStreamRef *room = &replacement->room;

	Assert(pages > 0);
	if (ewah_stream_pages(room) < pages)
		stage_room(replacement, pages);
	replacement->unpublished += pages;

	EwahStreamRef ref = {.stamp = room->stamp++, .bytes = bytes};
	EwahExtent *taken = ref.extents;

	for (EwahExtent *extent = room->extents; pages > 0; extent++)
	{
		if (extent->count == 0)
			continue;
		*taken = (EwahExtent){extent->first, (uint32) Min(pages, extent->count)};
		extent->first += taken->count;
		extent->count -= taken->count;
		pages -= taken++->count;
	}
	return ref;
}

void
ewah_put_entry(EwahReplacement *replacement, const EwahEntry *entry)
{
	replacement->puts = append_copy(replacement, replacement->puts, entry, sizeof(*entry));
	replacement->unpublished++;
}

void
ewah_drop_entry(EwahReplacement *replacement, uint64 stamp)
{
	replacement->drops = append_copy(replacement, replacement->drops, &stamp, sizeof(stamp));
	replacement->unpublished++;
}

/* Drops come last, as a segment that was put may have been merged again since. */
void
ewah_publish(EwahReplacement *replacement)
{
	EwahChange change;
	ListCell *cell;

	if (replacement->unpublished == 0)
		return;
	ewah_change_begin(&change, replacement->index);
	change.most_added = list_length(replacement->puts);
	foreach(cell, replacement->puts)
		ewah_change_put(&change, lfirst(cell));
	foreach(cell, replacement->drops)
		ewah_change_remove(&change, *(const uint64 *) lfirst(cell));
	ewah_change_commit(&change);
	list_free_deep(replacement->puts);
	list_free_deep(replacement->drops);
	replacement->puts = replacement->drops = NIL;
	replacement->room = (EwahStreamRef){0};
	replacement->unpublished = 0;
}

void
ewah_publish_if_due(EwahReplacement *replacement)
{
	if (replacement->unpublished >= replacement->lot)
		ewah_publish(replacement);
}
