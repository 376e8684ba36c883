/*
 * A reader's view of an index: the directory at one moment, and access to the
 * streams that it lists.
 *
 * A reader holds nothing that keeps those streams in place, as it could not on a
 * standby.  Instead it checks each page's stamp under the page's lock.  A newer
 * stamp means that the stream was replaced and the page reused; the reader's
 * work is then abandoned by a jump, to be done again on a new view.
 *
 * A view has at most one page locked: the one that was read last.  Call
 * ewah_view_unlock before running any code that is not ours, except, as in
 * B-tree, the comparison function during a search.
 */
#ifndef EWAH_VIEW_H
#define EWAH_VIEW_H

#include <setjmp.h>

#include "utils/snapshot.h"

#include "bitmap/bitmap.h"
#include "storage/meta.h"

/* The server tracks a backend's first eight pins in an array, and more in a slow hash table. */
#define EWAH_VIEW_PINS 6

typedef struct EwahView
{
	Relation index;
	Snapshot snapshot;		   /* optional; for old_snapshot_threshold */
	bool sums_afresh;		   /* see ewah_page_check */
	BufferAccessStrategy ring; /* optional; see ewah_ring */
	MemoryContext context;	   /* holds the entries and the work on them; reset by each load */

	EwahMeta meta;
	EwahEntry *entries;
	int nentries;

	BlockNumber pinned_blocks[EWAH_VIEW_PINS];
	Buffer pinned[EWAH_VIEW_PINS];
	int next_pin;
	Buffer locked;

	sigjmp_buf *abandon; /* set during an attempt */
	int restarts;
	bool blocks_reuse;
} EwahView;

/* A stream of a view, as a source of bytes. */
typedef struct EwahStream
{
	EwahSource source;
	EwahView *view;
	const EwahStreamRef *ref;
	EwahPageKind kind;
} EwahStream;

typedef void (*EwahViewWork)(EwahView *view, void *argument);

extern void ewah_view_begin(EwahView *view, Relation index);
extern void ewah_view_end(EwahView *view);

/* Reads the current directory. */
extern void ewah_view_load(EwahView *view);

/*
 * Runs `work` in the view's memory context and releases the view's buffers.
 * Returns false if the work was abandoned.  Whenever it reads a stream, the
 * work must hold no resource but memory.
 *
 * A writer that owns the streams it reads needs no attempt.
 */
extern bool ewah_view_attempt(EwahView *view, EwahViewWork work, void *argument);

/* Loads and attempts until the work is done. */
extern void ewah_view_read(EwahView *view, EwahViewWork work, void *argument);

/* Abandons the work under way. */
extern EWAH_NORETURN void ewah_view_abandon(EwahView *view);

/* Ends a read that has needed restarts, so that pages may be reused again. */
extern void ewah_view_allow_reuse(EwahView *view);

extern void ewah_view_unlock(EwahView *view);
extern void ewah_view_release(EwahView *view);

/* For after an error, when the server has released them. */
extern void ewah_view_forget_buffers(EwahView *view);

/* The entry whose data has this stamp, or NULL. */
extern EwahEntry *ewah_view_find(const EwahView *view, uint64 stamp);

/* The segments, smallest first: those are replaced soonest, so readers take them first. */
extern List *ewah_view_segments(const EwahView *view);

extern EwahStream ewah_stream(EwahView *view, const EwahStreamRef *ref, EwahPageKind kind);

/* Locks and checks one of the stream's pages. */
extern Page ewah_stream_page(const EwahStream *stream, uint64 ordinal);

#endif
