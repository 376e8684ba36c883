/* Appending to the pending list, and reading it. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "utils/snapmgr.h"

#include "storage/comparison.h"
#include "storage/pause.h"
#include "storage/pending.h"

/* A run's pages are reserved in steps, so that a large limit does not make a large file. */
#define FIRST_RUN_PAGES (256 * 1024 / BLCKSZ)
#define RUN_GROWTH 4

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

/* No one has read the pages that the run never reached, so this very change may use them. */
void
ewah_close_run(EwahChange *change)
{
	EwahMeta *meta = &change->view.meta;
	EwahEntry *run = ewah_view_find(&change->view, meta->tail_stamp);

	if (meta->tail_stamp == 0)
		return;
	if (run != NULL)
		ewah_stream_shorten(&run->data, meta->tail_pages);
	ewah_change_edit(change, meta->tail_stamp)->pages = meta->tail_pages;
	meta->tail_stamp = 0;
	meta->tail_pages = 0;
	meta->tail_block = 0;
}

/* Reserves the run's next step, and leaves an extent for each that is to follow. */
static void
grow_run(EwahChange *change, EwahStreamRef *run, uint32 run_pages)
{
	uint64 pages = Min(Max(FIRST_RUN_PAGES, ewah_stream_pages(run) * RUN_GROWTH), run_pages);
	int most_extents = EWAH_MAX_EXTENTS;

	for (uint64 later = pages; later < run_pages; later *= RUN_GROWTH)
		most_extents--;
	run->bytes = pages * EWAH_PAYLOAD_BYTES;
	ewah_space_take(&change->space, run, Max(most_extents, ewah_extents_in(run) + 1));
}

/* The run that has room for another page: the open one, grown if need be, or a new one. */
static const EwahEntry *
run_with_room(EwahChange *change, uint32 run_pages)
{
	const EwahMeta *meta = &change->view.meta;
	EwahEntry *run = ewah_view_find(&change->view, meta->tail_stamp);
	bool goes_on = run != NULL && meta->tail_pages < run_pages;

	if (goes_on && meta->tail_pages < ewah_stream_pages(&run->data))
		return run;
	if (goes_on && ewah_extents_in(&run->data) < EWAH_MAX_EXTENTS)
		run = ewah_change_edit(change, meta->tail_stamp);
	else
	{
		ewah_close_run(change);
		run = ewah_change_add(change, EWAH_PENDING_RUN, 0);
	}
	grow_run(change, &run->data, run_pages);
	return run;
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
	add_tail_page(&change, run_with_room(&change, run_pages), bytes, size);
	for (int i = 0; i < view->nentries; i++)
		closed += ewah_awaits_sealer(view, &view->entries[i]);
	if (change.has_space)
		ewah_change_commit(&change);
	else
		ewah_change_commit_metapage(&change);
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

/* A private copy of a run's page. */
typedef struct PendingPage
{
	BlockNumber block;
	EwahRowMaker shape;
	const char *end;
	char bytes[EWAH_PAYLOAD_BYTES];
} PendingPage;

static void
copy_page(EwahView *view, const EwahEntry *run, uint32 ordinal, PendingPage *copy)
{
	EwahStream stream = ewah_stream(view, &run->data, EWAH_PAGE_PENDING);
	Page page = ewah_stream_page(&stream, ordinal);

	memcpy(copy->bytes, ewah_page_payload(page), ewah_payload_size(page));
	copy->end = copy->bytes + ewah_payload_size(page);
	ewah_view_unlock(view);
	copy->block = ewah_stream_block(&run->data, ordinal);
	ewah_row_maker_init(&copy->shape, view->index);
}

/* Unpacks a row into the page's shape, and returns its end. */
static inline const char *
next_row(PendingPage *page, const char *start)
{
	const char *end = unpack_row(&page->shape, start, page->end, &page->shape.row);

	if (end == NULL)
		ewah_corrupt(page->shape.index, page->block, "a pending row is malformed");
	return end;
}

static uint32
remove_rows(PendingPage *page, IndexBulkDeleteCallback unwanted, void *state)
{
	char *kept = page->bytes;
	uint32 removed = 0;

	for (const char *start = page->bytes, *end; start < page->end; start = end)
	{
		end = next_row(page, start);
		if (unwanted(&page->shape.row.tid, state))
			removed++;
		else
			kept = (char *) memmove(kept, start, end - start) + (end - start);
	}
	page->end = kept;
	return removed;
}

typedef struct HeapProbe
{
	IndexFetchTableData *fetch;
	TupleTableSlot *slot;
	Snapshot snapshot;
} HeapProbe;

static bool
is_invisible(ItemPointer tid, void *argument)
{
	const HeapProbe *probe = argument;
	bool call_again = false;

	return !table_index_fetch_tuple(probe->fetch, tid, probe->snapshot, probe->slot, &call_again,
									NULL);
}

static void
remove_invisible(const EwahView *view, PendingPage *page)
{
	Relation heap = table_open(view->index->rd_index->indrelid, NoLock);
	HeapProbe probe = {table_index_fetch_begin(heap), table_slot_create(heap, NULL),
					   view->snapshot};

	remove_rows(page, is_invisible, &probe);
	ExecDropSingleTupleTableSlot(probe.slot);
	table_index_fetch_end(probe.fetch);
	table_close(heap, NoLock);
}

/* A query must not fail on comparing a row that it would not meet without the index. */
void
ewah_run_page_each_row(EwahView *view, const EwahEntry *run, uint32 ordinal,
					   EwahRowCallback callback, void *argument)
{
	PendingPage page;

	copy_page(view, run, ordinal, &page);
	if (view->snapshot != NULL && IsMVCCSnapshot(view->snapshot) &&
		ewah_index_hazards(view->index) != 0)
		remove_invisible(view, &page);
	for (const char *next = page.bytes; next < page.end;)
	{
		next = next_row(&page, next);
		callback(&page.shape.row, argument);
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

/* In place, so that it needs no space.  A reader copies a page whole, and can do with either. */
uint32
ewah_run_remove_dead(EwahView *view, const EwahEntry *run, IndexBulkDeleteCallback is_dead,
					 void *state)
{
	uint32 removed = 0;

	for (uint32 ordinal = 0; ordinal < run->pages; ordinal++)
	{
		PendingPage page;
		PGAlignedBlock image;

		ewah_vacuum_delay_point();
		copy_page(view, run, ordinal, &page);

		uint32 dead = remove_rows(&page, is_dead, state);

		if (dead == 0)
			continue;
		ewah_page_init(image.data, EWAH_PAGE_PENDING, run->data.stamp, ordinal);
		ewah_page_add(image.data, page.bytes, page.end - page.bytes);
		ewah_page_write_through(view->index, MAIN_FORKNUM, page.block, image.data, view->ring);
		removed += dead;
	}
	return removed;
}
