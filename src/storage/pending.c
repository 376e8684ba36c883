/* Appending to the pending list, and reading it. */
#include "postgres.h"

#include "access/htup_details.h"

#include "storage/change.h"
#include "storage/pause.h"
#include "storage/pending.h"

static uint32
pack_row(const EwahRow *row, int ncolumns, char *bytes)
{
	char *next = bytes + sizeof(ItemPointerData);

	memcpy(bytes, &row->tid, sizeof(ItemPointerData));
	for (int c = 0; c < ncolumns; c++)
	{
		uint16 length = (uint16) row->keys[c].length;

		memcpy(next, &length, sizeof(length));
		next += sizeof(length);
		if (row->keys[c].length > 0)
		{
			memcpy(next, row->keys[c].bytes, length);
			next += length;
		}
	}
	return next - bytes;
}

/*
 * Keeps the metapage's share lock until the row is in.  So whoever closes the
 * run, under the exclusive lock, knows that it will not grow any more.
 */
static bool
append_to_tail(Relation index, const char *bytes, uint32 size, EwahMeta *meta)
{
	Buffer meta_buffer = ewah_meta_lock(index, meta, false);
	bool fits = false;

	if (meta->tail_stamp != 0)
	{
		if (meta->tail_block == EWAH_META_BLOCK || meta->tail_block > MaxBlockNumber)
			ewah_damaged("the pending list's last page is impossible");
		ewah_pause("pending_tail_found");

		Buffer buffer = ewah_page_read(index, meta->tail_block);
		Page page = BufferGetPage(buffer);

		LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
		ewah_page_check(index, buffer, false);
		if (ewah_page_label(page)->stamp != meta->tail_stamp)
			ewah_damaged("the page is not the pending list's last");
		fits = ewah_payload_size(page) + size <= EWAH_PAYLOAD_BYTES;
		if (fits)
			ewah_page_append(index, buffer, bytes, size);
		UnlockReleaseBuffer(buffer);
	}
	UnlockReleaseBuffer(meta_buffer);
	return fits;
}

static void
close_run(EwahChange *change)
{
	EwahMeta *meta = &change->view.meta;

	if (meta->tail_stamp != 0)
		ewah_change_edit(change, meta->tail_stamp)->pages = meta->tail_pages;
	meta->tail_stamp = 0;
	meta->tail_pages = 0;
	meta->tail_block = 0;
}

static void
add_tail_page(EwahChange *change, const EwahEntry *run, const char *bytes, uint32 size)
{
	EwahMeta *meta = &change->view.meta;
	PGAlignedBlock image;

	meta->tail_stamp = run->data.stamp;
	meta->tail_block = ewah_stream_block(&run->data, meta->tail_pages);
	ewah_page_init(image.data, EWAH_PAGE_PENDING, meta->tail_stamp, meta->tail_pages++);
	ewah_page_add(image.data, bytes, size);
	ewah_page_write(change->view.index, MAIN_FORKNUM, meta->tail_block, image.data);
}

#define LOST_RACE (-1)

/*
 * Puts the row on a new last page, so that a wide row need not compete for it, and
 * returns as ewah_pending_append; unless someone has added a page since `full` was read.
 */
static int
append_on_new_page(Relation index, const char *bytes, uint32 size, const EwahMeta *full,
				   uint32 run_pages)
{
	EwahChange change;
	const EwahView *view = &change.view;
	int closed = 0;

	ewah_change_begin(&change, index);
	if (view->meta.tail_stamp != full->tail_stamp || view->meta.tail_pages != full->tail_pages)
	{
		ewah_change_cancel(&change);
		return LOST_RACE;
	}

	const EwahEntry *run = ewah_view_find(view, view->meta.tail_stamp);

	if (run != NULL && view->meta.tail_pages < ewah_stream_pages(&run->data))
	{
		add_tail_page(&change, run, bytes, size);
		ewah_change_commit_metapage(&change);
		return 0;
	}
	close_run(&change);
	add_tail_page(
		&change,
		ewah_change_add(&change, EWAH_PENDING_RUN, (uint64) run_pages * EWAH_PAYLOAD_BYTES), bytes,
		size);
	for (int i = 0; i < view->nentries; i++)
		closed += ewah_is_closed_run(view, &view->entries[i]);
	ewah_change_commit(&change);
	return closed;
}

int
ewah_pending_append(Relation index, const EwahRow *row, uint32 run_pages)
{
	char bytes[EWAH_PAYLOAD_BYTES];
	uint32 size = pack_row(row, ewah_stored_columns(index), bytes);
	EwahMeta meta;

	while (!append_to_tail(index, bytes, size, &meta))
	{
		ewah_pause("pending_page_full");

		int closed = append_on_new_page(index, bytes, size, &meta, run_pages);

		if (closed != LOST_RACE)
		{
			ewah_pause("pending_page_added");
			return closed;
		}
	}
	return 0;
}

void
ewah_pending_close(Relation index)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	close_run(&change);
	ewah_change_commit(&change);
}

uint32
ewah_run_pages(const EwahView *view, const EwahEntry *run)
{
	return ewah_is_closed_run(view, run) ? run->pages : view->meta.tail_pages;
}

/* Returns the end of the row that starts at `next`, or NULL if it makes no sense. */
static const char *
unpack_row(const EwahRowMaker *shape, const char *next, const char *end, EwahRow *row)
{
	if (end - next < (ptrdiff_t) sizeof(ItemPointerData))
		return NULL;
	memcpy(&row->tid, next, sizeof(ItemPointerData));
	next += sizeof(ItemPointerData);
	if (!ItemPointerIsValid(&row->tid) || row->tid.ip_posid > MaxHeapTuplesPerPage ||
		ItemPointerGetBlockNumber(&row->tid) > MaxBlockNumber)
		return NULL;
	for (int c = 0; c < shape->ncolumns; c++)
	{
		int32 width = shape->types[c].width;
		int16 length;

		if (end - next < (ptrdiff_t) sizeof(length))
			return NULL;
		memcpy(&length, next, sizeof(length));
		next += sizeof(length);
		row->keys[c] = (EwahKey){next, length};
		if (length == EWAH_NULL_KEY)
			continue;
		if (length < 0 || length > end - next || (width != EWAH_VARYING_WIDTH && length != width))
			return NULL;
		next += length;
	}
	return next;
}

void
ewah_run_page_each_row(EwahView *view, const EwahEntry *run, uint32 ordinal,
					   EwahRowCallback callback, void *argument)
{
	EwahStream stream = ewah_stream(view, &run->data, EWAH_PAGE_PENDING);
	Page page = ewah_stream_page(&stream, ordinal);
	char bytes[EWAH_PAYLOAD_BYTES];
	const char *end = bytes + ewah_payload_size(page);
	EwahRowMaker shape;

	memcpy(bytes, ewah_page_payload(page), end - bytes);
	ewah_view_unlock(view);
	ewah_row_maker_init(&shape, view->index);
	for (const char *next = bytes; next < end;)
	{
		next = unpack_row(&shape, next, end, &shape.row);
		if (next == NULL)
			ewah_corrupt(view->index, ewah_stream_block(&run->data, ordinal),
						 "a pending row is malformed");
		callback(&shape.row, argument);
	}
}

void
ewah_run_each_row(EwahView *view, const EwahEntry *run, EwahRowCallback callback, void *argument)
{
	for (uint32 ordinal = 0; ordinal < ewah_run_pages(view, run); ordinal++)
		ewah_run_page_each_row(view, run, ordinal, callback, argument);
}

void
ewah_pending_each_row(EwahView *view, EwahRowCallback callback, void *argument)
{
	for (int i = 0; i < view->nentries; i++)
	{
		if (view->entries[i].kind == EWAH_PENDING_RUN)
			ewah_run_each_row(view, &view->entries[i], callback, argument);
	}
}
