/*
 * Which parts a reader has given out, and which it has yet to give.
 *
 * Every directory that is younger than the snapshot lists each visible row exactly
 * once, and a stream keeps its rows for as long as it is listed.  So across a restart
 * what was read of the streams that are still listed holds, and the rest of the
 * rows are in the streams that are new.
 */
#include "postgres.h"

#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/memutils.h"

#include "search/reader_part.h"
#include "storage/pause.h"
#include "storage/pending.h"

/* After this many restarts in a row that bring the end no nearer, the heap is read instead. */
#define MOST_SETBACKS 6

#define HEAP_STAMP 0

/* A segment, some pages of a pending run, or some blocks of the heap. */
typedef struct Piece
{
	uint64 stamp;
	EwahRange range;
	uint32 rows;  /* of a segment */
	uint32 pages; /* of the whole run, when it was listed */
	bool was_finished;
	bool is_void; /* of a piece that was given out */
} Piece;

struct EwahReader
{
	EwahReading reading;
	MemoryContext context;
	EwahView view;
	bool is_loaded;
	uint64 new_stamp; /* the streams of the first directory have lower ones */
	int setbacks;

	List *ahead; /* the pieces to come, the next one last */
	List *given; /* the piece of each part */
	bool has_part;
	EwahOpenPart part;
	MemoryContext part_context;

	EwahVisibility visibility;
	EwahRowLog *log;
	bool picks;
	EwahReadStatistics unwanted;
};

EwahReader *
ewah_reader_begin(const EwahReading *reading)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah reader", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	EwahReader *reader = palloc0(sizeof(EwahReader));

	Assert(IsMVCCSnapshot(reading->snapshot));
	reader->reading = *reading;
	if (reading->statistics == NULL)
		reader->reading.statistics = &reader->unwanted;
	reader->context = context;
	reader->part_context = AllocSetContextCreate(context, "ewah part", ALLOCSET_DEFAULT_SIZES);
	reader->log = reading->streams ? ewah_log_begin() : NULL;
	reader->visibility.check =
		(EwahHeapCheck){reading->heap, reading->index, reading->snapshot, context};
	ewah_view_begin(&reader->view, reading->index);
	reader->view.snapshot = reading->snapshot;
	MemoryContextSwitchTo(outer);

	/*
	 * Rows that are counted unseen cannot be locked one by one.  The index's lock is
	 * for a writer whose row is in the heap already and not yet in the index.
	 */
	PredicateLockRelation(reading->heap, reading->snapshot);
	PredicateLockRelation(reading->index, reading->snapshot);
	pgstat_count_index_scan(reading->index);
	return reader;
}

void
ewah_reader_end(EwahReader *reader)
{
	if (reader->log != NULL)
		ewah_log_end(reader->log);
	ewah_view_end(&reader->view);
	MemoryContextDelete(reader->context);
}

static void
add_piece(EwahReader *reader, List **pieces, Piece piece)
{
	MemoryContext outer = MemoryContextSwitchTo(reader->context);

	*pieces = lappend(*pieces, memcpy(palloc(sizeof(Piece)), &piece, sizeof(Piece)));
	MemoryContextSwitchTo(outer);
}

static void
drop_part(EwahReader *reader)
{
	reader->has_part = false;
	MemoryContextReset(reader->part_context);
}

static void
mark_void(EwahReader *reader, int number)
{
	((Piece *) list_nth(reader->given, number))->is_void = true;
	reader->part.is_void |= reader->part.base.number == number;
	if (reader->log != NULL)
		ewah_log_void(reader->log, number);
}

bool
ewah_part_is_void(const EwahReader *reader, int number)
{
	return ((const Piece *) list_nth(reader->given, number))->is_void;
}

void
ewah_void_part(EwahReader *reader, int number)
{
	if (ewah_part_is_void(reader, number))
		return;
	add_piece(reader, &reader->ahead, *(const Piece *) list_nth(reader->given, number));
	mark_void(reader, number);
}

/* A seal may take only a run's last pages.  What is left of the run then counts as new. */
static bool
is_listed(const EwahView *view, const Piece *piece)
{
	const EwahEntry *entry = ewah_view_find(view, piece->stamp);

	return entry != NULL && entry->kind != EWAH_STAGED &&
		   (entry->kind != EWAH_PENDING_RUN || ewah_run_pages(view, entry) >= piece->pages);
}

/* With no view, none is listed. */
static void
forget_unlisted(EwahReader *reader, const EwahView *view)
{
	ListCell *cell;

	foreach(cell, reader->ahead)
	{
		if (view == NULL || !is_listed(view, lfirst(cell)))
			reader->ahead = foreach_delete_current(reader->ahead, cell);
	}
	foreach(cell, reader->given)
	{
		const Piece *piece = lfirst(cell);

		if (!piece->is_void && (view == NULL || !is_listed(view, piece)))
			mark_void(reader, foreach_current_index(cell));
	}
}

static bool
has_piece_of(List *pieces, uint64 stamp)
{
	ListCell *cell;

	foreach(cell, pieces)
	{
		const Piece *piece = lfirst(cell);

		if (piece->stamp == stamp && !piece->is_void)
			return true;
	}
	return false;
}

/*
 * The largest segments go first: they are the last to be replaced, so what is read
 * of them is seldom lost, and they have most of the rows of each heap page.
 */
static int
compare_pieces(const ListCell *a, const ListCell *b)
{
	const Piece *x = lfirst(a);
	const Piece *y = lfirst(b);

	if (x->rows != y->rows)
		return x->rows < y->rows ? -1 : 1;
	return (x->stamp < y->stamp) - (x->stamp > y->stamp);
}

static bool
meets_blocks(const EwahEntry *segment, EwahRange blocks)
{
	return segment->span.first_block < blocks.end && segment->span.last_block >= blocks.first;
}

/* Rows that join a run later are not visible, so its pages are counted only once. */
static void
add_new_streams(EwahReader *reader, bool is_first)
{
	const EwahView *view = &reader->view;

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		Piece piece = {.stamp = entry->data.stamp};

		if (entry->kind == EWAH_PENDING_RUN)
			piece.range.end = piece.pages = ewah_run_pages(view, entry);
		else if (entry->kind == EWAH_SEGMENT && meets_blocks(entry, reader->reading.blocks))
			piece.rows = entry->rows;
		else
			continue;
		if (is_first ||
			!(has_piece_of(reader->ahead, piece.stamp) || has_piece_of(reader->given, piece.stamp)))
			add_piece(reader, &reader->ahead, piece);
	}
	list_sort(reader->ahead, compare_pieces);
}

static void
load_directory(EwahReader *reader)
{
	ewah_view_load(&reader->view);
	ewah_forget_pages(&reader->visibility.check);
	if (!reader->is_loaded)
		reader->new_stamp = reader->view.meta.next_stamp;
	forget_unlisted(reader, &reader->view);
	add_new_streams(reader, !reader->is_loaded);
	reader->is_loaded = true;
	ewah_pause("scan_listed");
}

static void
turn_to_heap(EwahReader *reader)
{
	EwahRange blocks = reader->reading.blocks;
	BlockNumber heap_end = RelationGetNumberOfBlocks(reader->reading.heap);

	ewah_view_allow_reuse(&reader->view);
	forget_unlisted(reader, NULL);
	blocks.end = Min(blocks.end, heap_end);
	if (blocks.first < blocks.end)
		add_piece(reader, &reader->ahead, (Piece){.stamp = HEAP_STAMP, .range = blocks});
}

static void
restart(EwahReader *reader)
{
	reader->reading.statistics->restarts++;
	if (reader->has_part)
		ewah_void_part(reader, reader->part.base.number);
	drop_part(reader);
	if (++reader->setbacks < MOST_SETBACKS)
		load_directory(reader);
	else
		turn_to_heap(reader);
}

typedef struct Attempt
{
	EwahReader *reader;
	EwahReaderWork work;
	void *argument;
	MemoryContext context;
} Attempt;

static void
run_attempt(EwahView *view, void *argument)
{
	const Attempt *attempt = argument;

	MemoryContextSwitchTo(attempt->context);
	attempt->work(attempt->reader, attempt->argument);
}

bool
ewah_reader_attempt(EwahReader *reader, EwahReaderWork work, void *argument)
{
	Attempt attempt = {reader, work, argument, CurrentMemoryContext};

	if (!reader->is_loaded)
		load_directory(reader);

	bool done = ewah_view_attempt(&reader->view, run_attempt, &attempt);

	ewah_visibility_release(&reader->visibility);
	reader->reading.statistics->rows_checked += reader->visibility.check.rows_checked;
	reader->visibility.check.rows_checked = 0;

	/* The caller may now idle for as long as it likes, and the file must not grow meanwhile. */
	if (done)
		ewah_view_allow_reuse(&reader->view);
	else
		restart(reader);
	return done;
}

/* The piece stays ahead until it is open, since opening it may be abandoned. */
static EwahRange
open_piece(EwahReader *reader, const Piece *piece)
{
	EwahOpenPart *part = &reader->part;
	const EwahReading *reading = &reader->reading;
	const EwahEntry *entry =
		piece->stamp != HEAP_STAMP ? ewah_view_find(&reader->view, piece->stamp) : NULL;
	EwahRange range = piece->range;
	MemoryContext outer = MemoryContextSwitchTo(reader->part_context);

	*part = (EwahOpenPart){.base.number = list_length(reader->given),
						   .reading = reading,
						   .visibility = &reader->visibility,
						   .log = reader->log,
						   .picks = reader->picks,
						   .context = reader->part_context};
	if (entry == NULL)
		part->loose = ewah_loose_heap(reading, &range);
	else if (entry->kind == EWAH_PENDING_RUN)
		part->loose =
			ewah_loose_pending(reading, &reader->visibility.check, &reader->view, entry, &range);
	else
	{
		part->base.segment = ewah_segment_open(&reader->view, entry);
		part->selection = ewah_select(part->base.segment, reading->filter);
		reading->statistics->segments++;
		reading->statistics->segments_skipped += part->selection->kind == EWAH_SELECT_NONE;
	}
	MemoryContextSwitchTo(outer);
	return range;
}

static void
open_next_piece(EwahReader *reader)
{
	Piece *rest = llast(reader->ahead);
	Piece taken = *rest;

	taken.range = open_piece(reader, rest);
	rest->range.first = taken.range.end;
	if (rest->range.first >= rest->range.end)
		reader->ahead = list_delete_last(reader->ahead);
	add_piece(reader, &reader->given, taken);
	reader->has_part = true;
}

/* The first directory had only so many pieces, so this forgives only so many setbacks. */
static void
finish_part(EwahReader *reader)
{
	Piece *piece = llast(reader->given);

	if (!piece->is_void && !piece->was_finished && piece->stamp < reader->new_stamp)
		reader->setbacks = 0;
	piece->was_finished = true;
	drop_part(reader);
}

EwahPart *
ewah_next_part(EwahReader *reader)
{
	const EwahOpenPart *part = &reader->part;

	for (;;)
	{
		CHECK_FOR_INTERRUPTS();
		if (reader->has_part)
			finish_part(reader);
		if (reader->ahead == NIL)
			return NULL;
		open_next_piece(reader);
		if (part->loose != NULL ? part->loose->count > 0
								: part->selection->kind != EWAH_SELECT_NONE)
			return &reader->part.base;
	}
}

void
ewah_reader_pick(EwahReader *reader)
{
	Assert(reader->given == NIL);
	reader->picks = true;
}

/* The snapshot has only so many rows, so this too forgives only so many setbacks. */
void
ewah_reader_commit(EwahReader *reader)
{
	if (ewah_log_commit(reader->log))
		reader->setbacks = 0;
}
