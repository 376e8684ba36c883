/* Changes of the directory. */
#include "postgres.h"

#include "storage/lmgr.h"

#include "storage/change.h"
#include "storage/stream_writer.h"

void
ewah_change_begin(EwahChange *change, Relation index)
{
	LockPage(index, EWAH_DIRECTORY_LOCK, ExclusiveLock);
	ewah_view_begin(&change->view, index);
	ewah_view_load(&change->view);
	change->most_added = 1;
	change->has_space = false;
}

void
ewah_change_cancel(EwahChange *change)
{
	ewah_view_end(&change->view);
	UnlockPage(change->view.index, EWAH_DIRECTORY_LOCK, ExclusiveLock);
}

static bool
may_reuse_pages(Relation index)
{
	if (!ConditionalLockPage(index, EWAH_REUSE_LOCK, ExclusiveLock))
		return false;
	UnlockPage(index, EWAH_REUSE_LOCK, ExclusiveLock);
	return true;
}

/*
 * Runs before the first edit, so that nothing in the old directory counts as
 * free.  The new directory gets its pages first: were it to follow a pending run
 * at the end of the file, the file would grow by that whole run at once.  It gets
 * its stamp first too, so that a reader who meets it early knows it (view.c).
 */
static void
find_space(EwahChange *change)
{
	EwahView *view = &change->view;

	if (change->has_space)
		return;

	MemoryContext outer = MemoryContextSwitchTo(view->context);

	change->space = ewah_free_space(view);
	MemoryContextSwitchTo(outer);
	if (change->space.overlap != InvalidBlockNumber)
		ewah_corrupt(view->index, change->space.overlap, "the directory lists the block twice");
	if (!may_reuse_pages(view->index))
	{
		BlockNumber file_end = RelationGetNumberOfBlocks(view->index);

		change->space.nholes = 0;
		change->space.end = Max(change->space.end, file_end);
	}

	Size bytes = ((Size) view->nentries + change->most_added) * sizeof(EwahEntry);

	change->directory = (EwahStreamRef){.stamp = view->meta.next_stamp++, .bytes = bytes};
	ewah_space_take(&change->space, &change->directory, EWAH_MAX_EXTENTS);
	change->has_space = true;
}

static EwahEntry *
append_entry(EwahChange *change)
{
	EwahView *view = &change->view;

	Assert((view->nentries + 1) * sizeof(EwahEntry) <= change->directory.bytes);
	view->entries = repalloc(view->entries, change->directory.bytes);
	return &view->entries[view->nentries++];
}

EwahEntry *
ewah_change_add(EwahChange *change, EwahEntryKind kind, uint64 bytes)
{
	find_space(change);

	EwahEntry *entry = append_entry(change);

	*entry = (EwahEntry){.kind = kind,
						 .data = {.stamp = change->view.meta.next_stamp++, .bytes = bytes}};
	ewah_space_take(&change->space, &entry->data, EWAH_MAX_EXTENTS);
	return entry;
}

void
ewah_change_put(EwahChange *change, const EwahEntry *entry)
{
	EwahEntry *old = ewah_view_find(&change->view, entry->data.stamp);

	find_space(change);
	*(old != NULL ? old : append_entry(change)) = *entry;
}

EwahEntry *
ewah_change_edit_at(EwahChange *change, int i)
{
	find_space(change);
	return &change->view.entries[i];
}

EwahEntry *
ewah_change_edit(EwahChange *change, uint64 stamp)
{
	EwahEntry *entry = ewah_view_find(&change->view, stamp);

	if (entry == NULL)
		ewah_corrupt(change->view.index, EWAH_META_BLOCK,
					 "the directory lacks a stream that is in use");
	find_space(change);
	return entry;
}

void
ewah_change_remove(EwahChange *change, uint64 stamp)
{
	EwahEntry *entry = ewah_change_edit(change, stamp);
	EwahView *view = &change->view;

	view->nentries--;
	memmove(entry, entry + 1, (view->entries + view->nentries - entry) * sizeof(EwahEntry));
}

/* Writes the entries to the pages in meta->directory, and then the metapage. */
static void
publish(Relation index, EwahMeta *meta, const EwahEntry *entries, int n)
{
	EwahStreamWriter writer;
	EwahSink *sink =
		ewah_stream_writer_begin(&writer, index, &meta->directory, EWAH_PAGE_DIRECTORY);

	meta->directory.bytes = n * sizeof(EwahEntry);
	sink->write(sink, entries, meta->directory.bytes);
	ewah_stream_writer_end(&writer);
	ewah_meta_write(index, meta);
}

void
ewah_change_commit(EwahChange *change)
{
	EwahView *view = &change->view;

	if (change->has_space)
	{
		view->meta.directory = change->directory;
		publish(view->index, &view->meta, view->entries, view->nentries);
	}
	ewah_change_cancel(change);
}

void
ewah_change_commit_metapage(EwahChange *change)
{
	Assert(!change->has_space);
	ewah_meta_write(change->view.index, &change->view.meta);
	ewah_change_cancel(change);
}

void
ewah_publish_build(Relation index, EwahEntry *segments, int n, BlockNumber end, uint64 next_stamp)
{
	EwahMeta meta = ewah_meta_read(index);

	meta.directory.stamp = next_stamp;
	meta.next_stamp = next_stamp + 1;
	meta.directory.extents[0] =
		ewah_extent(index, end, ewah_pages_for(n * sizeof(EwahEntry), EWAH_PAYLOAD_BYTES));
	publish(index, &meta, segments, n);
}

void
ewah_announce_vacuum(Relation index)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	change.view.meta.vacuums++;
	ewah_change_commit_metapage(&change);
}
