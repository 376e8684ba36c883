/* Loading the directory, reading streams, and starting again when one has gone. */
#include "postgres.h"

#include "access/htup_details.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"

#include "compat.h"
#include "bitmap/stored.h"
#include "encoding/table.h"
#include "storage/pause.h"
#include "storage/view.h"

/* After this many restarts a reader stops the reuse of pages, so that it is sure to finish. */
#define PATIENCE 3

void
ewah_view_begin(EwahView *view, Relation index)
{
	*view = (EwahView){
		.index = index,
		.context = AllocSetContextCreate(CurrentMemoryContext, "ewah view", ALLOCSET_DEFAULT_SIZES),
	};
}

void
ewah_view_end(EwahView *view)
{
	ewah_view_release(view);
	ewah_view_allow_reuse(view);
	MemoryContextDelete(view->context);
}

void
ewah_view_unlock(EwahView *view)
{
	if (BufferIsValid(view->locked))
		LockBuffer(view->locked, BUFFER_LOCK_UNLOCK);
	view->locked = InvalidBuffer;
}

void
ewah_view_release(EwahView *view)
{
	ewah_view_unlock(view);
	for (int i = 0; i < EWAH_VIEW_PINS; i++)
	{
		if (BufferIsValid(view->pinned[i]))
			ReleaseBuffer(view->pinned[i]);
	}
	ewah_view_forget_buffers(view);
}

void
ewah_view_forget_buffers(EwahView *view)
{
	view->locked = InvalidBuffer;
	for (int i = 0; i < EWAH_VIEW_PINS; i++)
		view->pinned[i] = InvalidBuffer;
}

/* Readers go to and fro between a few pages, and a lock is much cheaper than a pin. */
static Buffer
pin_block(EwahView *view, BlockNumber block)
{
	for (int i = 0; i < EWAH_VIEW_PINS; i++)
	{
		if (view->pinned_blocks[i] == block && BufferIsValid(view->pinned[i]))
			return view->pinned[i];
	}

	int i = view->next_pin;

	view->next_pin = (i + 1) % EWAH_VIEW_PINS;
	if (BufferIsValid(view->pinned[i]))
		ReleaseBuffer(view->pinned[i]);
	view->pinned[i] = view->ring != NULL ? ewah_page_read_through(view->index, block, view->ring)
										 : ewah_page_read(view->index, block);
	view->pinned_blocks[i] = block;
	return view->pinned[i];
}

void
ewah_view_abandon(EwahView *view)
{
	Assert(view->abandon != NULL);
	siglongjmp(*view->abandon, 1);
}

/*
 * A page that was reused bears a stamp issued after the view was loaded.  That
 * may be the stamp of a directory being written, which is at most one beyond the
 * metapage's next.  Or it bears that of the view's open run, which takes more pages
 * as it grows.  Any other stranger is damage.
 */
static EWAH_NORETURN void
meet_foreign_page(EwahView *view, BlockNumber block, uint64 stamp)
{
	ewah_view_release(view);

	uint64 next_stamp = ewah_meta_read(view->index).next_stamp;
	bool is_newer = stamp >= view->meta.next_stamp && stamp <= next_stamp + 1;
	bool is_open_run = stamp != 0 && stamp == view->meta.tail_stamp;

	if (view->abandon != NULL && next_stamp > view->meta.next_stamp && (is_newer || is_open_run))
		ewah_view_abandon(view);
	ewah_corrupt(view->index, block, "the page does not belong where the directory has it");
}

static inline bool
is_page_of(const EwahStream *stream, uint64 ordinal, Buffer buffer)
{
	const EwahLabel *label = ewah_page_label(BufferGetPage(buffer));

	return label->stamp == stream->ref->stamp && label->ordinal == ordinal &&
		   label->kind == stream->kind;
}

Page
ewah_stream_page(const EwahStream *stream, uint64 ordinal)
{
	EwahView *view = stream->view;

	if (BufferIsValid(view->locked) && is_page_of(stream, ordinal, view->locked))
		return BufferGetPage(view->locked);

	BlockNumber block = ewah_stream_block(stream->ref, ordinal);

	if (block == EWAH_NO_BLOCK)
		ewah_damaged("a stream has too few pages");
	ewah_view_unlock(view);
	CHECK_FOR_INTERRUPTS();

	Buffer buffer = pin_block(view, block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	view->locked = buffer;
	ewah_page_check(view->index, buffer, view->sums_afresh);
	if (!is_page_of(stream, ordinal, buffer))
		meet_foreign_page(view, block, ewah_page_label(BufferGetPage(buffer))->stamp);
	return BufferGetPage(buffer);
}

/* Every stream's length is a multiple of 4, and so is every offset from which words are read. */
static const char *
map_stream(EwahSource *source, uint64_t byte, uint32_t *available)
{
	const EwahStream *stream = (const EwahStream *) source;
	uint32 offset = byte % EWAH_PAYLOAD_BYTES;

	if (byte >= stream->ref->bytes)
		ewah_damaged("an offset lies beyond the end of its stream");

	Page page = ewah_stream_page(stream, byte / EWAH_PAYLOAD_BYTES);

	if (ewah_payload_size(page) <= offset || ewah_payload_size(page) % sizeof(uint32) != 0)
		ewah_damaged("the page is shorter than its stream needs");
	*available = ewah_payload_size(page) - offset;
	return ewah_page_payload(page) + offset;
}

static const char *
guess_in_stream(EwahSource *source, uint64_t byte, uint32_t *available)
{
	const EwahStream *stream = (const EwahStream *) source;
	uint32 offset = byte % EWAH_PAYLOAD_BYTES;
	Page page = ewah_page_guess(stream->view->index,
								ewah_stream_block(stream->ref, byte / EWAH_PAYLOAD_BYTES));

	*available = EWAH_PAYLOAD_BYTES - offset;
	if (page == NULL)
		return NULL;
	__builtin_prefetch(page);
	return ewah_page_payload(page) + offset;
}

EwahStream
ewah_stream(EwahView *view, const EwahStreamRef *ref, EwahPageKind kind)
{
	return (EwahStream){{map_stream, guess_in_stream}, view, ref, kind};
}

static bool
is_sound_ref(const EwahStreamRef *ref, const EwahMeta *meta)
{
	for (int i = 0; i < EWAH_MAX_EXTENTS; i++)
	{
		const EwahExtent *extent = &ref->extents[i];

		if (extent->count > 0 && (extent->first == EWAH_META_BLOCK ||
								  (uint64) extent->first + extent->count > MaxBlockNumber))
			return false;
	}
	return ref->stamp < meta->next_stamp &&
		   ewah_pages_for(ref->bytes, EWAH_PAYLOAD_BYTES) <= ewah_stream_pages(ref);
}

/* An insert writes to the block after this one, and makes the file reach it. */
static bool
has_sound_tail(const EwahEntry *run, const EwahMeta *meta)
{
	return run->kind == EWAH_PENDING_RUN && meta->tail_pages > 0 &&
		   meta->tail_block != EWAH_NO_BLOCK &&
		   meta->tail_block == ewah_stream_block(&run->data, meta->tail_pages - 1);
}

static bool
is_sound_entry(const EwahEntry *entry, const EwahMeta *meta)
{
	const EwahHeapSpan *span = &entry->span;

	if (!is_sound_ref(&entry->data, meta) || !is_sound_ref(&entry->dead, meta))
		return false;

	/* Believing in too many pages would make the file grow past them all. */
	if (ewah_stream_pages(&entry->data) > ewah_pages_for(entry->data.bytes, EWAH_PAYLOAD_BYTES) ||
		ewah_stream_pages(&entry->dead) > ewah_pages_for(entry->dead.bytes, EWAH_PAYLOAD_BYTES))
		return false;
	if (entry->data.stamp == meta->tail_stamp)
		return has_sound_tail(entry, meta);
	if (entry->kind != EWAH_SEGMENT)
		return entry->kind == EWAH_PENDING_RUN || entry->kind == EWAH_STAGED;
	return entry->rows <= EWAH_MAX_SEGMENT_ROWS && entry->dead_rows < entry->rows &&
		   span->first_block <= span->last_block && span->last_block <= MaxBlockNumber &&
		   span->stride >= 1 && span->stride <= MaxHeapTuplesPerPage;
}

static void
read_directory(EwahView *view, void *unused)
{
	Buffer buffer = ewah_meta_lock(view->index, &view->meta, view->sums_afresh);
	const EwahStreamRef *ref = &view->meta.directory;
	EwahStream stream = ewah_stream(view, ref, EWAH_PAGE_DIRECTORY);

	UnlockReleaseBuffer(buffer);
	if (!is_sound_ref(ref, &view->meta) || ref->bytes % sizeof(EwahEntry) != 0 ||
		!AllocSizeIsValid(ref->bytes))
		ewah_damaged("the directory has an impossible size");
	view->nentries = (int) (ref->bytes / sizeof(EwahEntry));
	view->entries = palloc(ref->bytes);
	ewah_source_read(&stream.source, 0, view->entries, ref->bytes);
	for (int i = 0; i < view->nentries; i++)
	{
		if (!is_sound_entry(&view->entries[i], &view->meta))
			ewah_damaged("a directory entry is impossible");
	}
}

void
ewah_view_load(EwahView *view)
{
	do
	{
		ewah_view_release(view);
		MemoryContextReset(view->context);
		if (view->restarts >= PATIENCE && !view->blocks_reuse)
		{
			LockPage(view->index, EWAH_REUSE_LOCK, ShareLock);
			view->blocks_reuse = true;
		}
	} while (!ewah_view_attempt(view, read_directory, NULL));
}

void
ewah_view_allow_reuse(EwahView *view)
{
	if (view->blocks_reuse)
		UnlockPage(view->index, EWAH_REUSE_LOCK, ShareLock);
	view->blocks_reuse = false;
	view->restarts = 0;
}

static pg_noinline bool
run_or_abandon(EwahView *view, EwahViewWork work, void *argument)
{
	sigjmp_buf abandon;

	if (sigsetjmp(abandon, 0) != 0)
		return false;
	view->abandon = &abandon;
	work(view, argument);
	view->abandon = NULL;
	return true;
}

/*
 * Under old_snapshot_threshold VACUUM may at any time remove pending rows that the snapshot sees,
 * or call rows all-visible that it does not.  This notices if the index has changed meanwhile.
 */
static void
check_snapshot_age(const EwahView *view)
{
	EwahMeta meta;

	if (view->snapshot == NULL || !ewah_snapshots_expire())
		return;

	Buffer buffer = ewah_meta_lock(view->index, &meta, false);

	ewah_test_for_old_snapshot(view->snapshot, view->index, BufferGetPage(buffer));
	UnlockReleaseBuffer(buffer);
}

bool
ewah_view_attempt(EwahView *view, EwahViewWork work, void *argument)
{
	MemoryContext outer = MemoryContextSwitchTo(view->context);
	bool done = run_or_abandon(view, work, argument);

	MemoryContextSwitchTo(outer);
	view->abandon = NULL;
	view->restarts += !done;
	ewah_view_release(view);
	check_snapshot_age(view);
	return done;
}

void
ewah_view_read(EwahView *view, EwahViewWork work, void *argument)
{
	do
	{
		ewah_view_load(view);
		ewah_pause("scan_listed");
	} while (!ewah_view_attempt(view, work, argument));
	ewah_view_allow_reuse(view);
}

EwahEntry *
ewah_view_find(const EwahView *view, uint64 stamp)
{
	for (int i = 0; i < view->nentries; i++)
	{
		if (view->entries[i].data.stamp == stamp)
			return &view->entries[i];
	}
	return NULL;
}

static int
compare_sizes(const ListCell *a, const ListCell *b)
{
	const EwahEntry *x = lfirst(a);
	const EwahEntry *y = lfirst(b);

	if (ewah_live_rows(x) != ewah_live_rows(y))
		return ewah_live_rows(x) < ewah_live_rows(y) ? -1 : 1;
	return (x > y) - (x < y);
}

List *
ewah_view_segments(const EwahView *view)
{
	List *segments = NIL;

	for (int i = 0; i < view->nentries; i++)
	{
		if (view->entries[i].kind == EWAH_SEGMENT)
			segments = lappend(segments, &view->entries[i]);
	}
	list_sort(segments, compare_sizes);
	return segments;
}
