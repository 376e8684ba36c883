/* Changes of the directory, and the roles that make them. */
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
 * at the end of the file, the file would grow by that whole run at once.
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
	change->directory = (EwahStreamRef){.bytes = (view->nentries + 1) * sizeof(EwahEntry)};
	ewah_space_take(&change->space, &change->directory);
	change->has_space = true;
}

EwahEntry *
ewah_change_add(EwahChange *change, EwahEntryKind kind, uint64 bytes)
{
	EwahView *view = &change->view;

	find_space(change);
	view->entries = repalloc(view->entries, (view->nentries + 1) * sizeof(EwahEntry));

	EwahEntry *entry = &view->entries[view->nentries++];

	*entry = (EwahEntry){.kind = kind, .data = {.stamp = view->meta.next_stamp++, .bytes = bytes}};
	ewah_space_take(&change->space, &entry->data);
	return entry;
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

	meta->directory.stamp = meta->next_stamp++;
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

	meta.next_stamp = next_stamp;
	meta.directory.extents[0] =
		ewah_extent(index, end, ewah_pages_for(n * sizeof(EwahEntry), EWAH_PAYLOAD_BYTES));
	publish(index, &meta, segments, n);
}

EwahStreamRef
ewah_stage_stream(Relation index, EwahRole role, uint64 bytes)
{
	EwahChange change;

	ewah_change_begin(&change, index);

	EwahEntry *entry = ewah_change_add(&change, EWAH_STAGED, bytes);
	EwahStreamRef ref = entry->data;

	entry->owner = role;
	ewah_change_commit(&change);
	return ref;
}

bool
ewah_role_acquire(Relation index, EwahRole role, bool wait)
{
	EwahChange change;

	if (wait)
		LockPage(index, role, ExclusiveLock);
	else if (!ConditionalLockPage(index, role, ExclusiveLock))
		return false;
	ewah_change_begin(&change, index);
	for (int i = change.view.nentries - 1; i >= 0; i--)
	{
		const EwahEntry *entry = &change.view.entries[i];

		if (entry->kind == EWAH_STAGED && entry->owner == role)
			ewah_change_remove(&change, entry->data.stamp);
	}
	ewah_change_commit(&change);
	return true;
}

void
ewah_role_release(Relation index, EwahRole role)
{
	UnlockPage(index, role, ExclusiveLock);
}

void
ewah_claim_segments(Relation index, bool claim)
{
	EwahRole owner = claim ? EWAH_MERGER : EWAH_NO_ROLE;
	EwahChange change;

	ewah_change_begin(&change, index);
	for (int i = 0; i < change.view.nentries; i++)
	{
		EwahEntry *entry = &change.view.entries[i];

		if (entry->kind == EWAH_SEGMENT && entry->owner != owner)
		{
			find_space(&change);
			entry->owner = owner;
		}
	}
	ewah_change_commit(&change);
}

void
ewah_announce_vacuum(Relation index)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	change.view.meta.vacuums++;
	ewah_change_commit_metapage(&change);
}
