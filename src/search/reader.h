/*
 * The start of the pipeline: the rows of an index that pass a filter and that a
 * snapshot sees, a part at a time.  A part is a segment, or some loose rows: those
 * of the pending list, or of the heap when the index will not hold still.
 *
 * Any read of a part may be abandoned (storage/view.h).  The reader then goes on
 * from a new directory, and calls void the finished parts that are not in it.
 */
#ifndef EWAH_READER_H
#define EWAH_READER_H

#include "search/filter.h"
#include "search/ranges.h"
#include "storage/values.h"

/* For EXPLAIN ANALYZE. */
typedef struct EwahReadStatistics
{
	int64 segments;
	int64 segments_skipped;
	int64 rows_checked;
	int64 restarts;
} EwahReadStatistics;

typedef struct EwahReading
{
	Relation heap;
	Relation index;
	Snapshot snapshot; /* MVCC */
	EwahFilter *filter;
	uint32 columns;	  /* the set of those whose values will be read */
	EwahRange blocks; /* only rows in these heap blocks; EWAH_ALL_BLOCKS for all */
	bool streams;	  /* ewah_reader_commit will be called */
	EwahReadStatistics *statistics;
} EwahReading;

typedef struct EwahReader EwahReader;

/* The reader keeps its own fields after these. */
typedef struct EwahPart
{
	int number;			  /* from 0; a reader never gives one out twice */
	EwahSegment *segment; /* NULL for loose rows */
} EwahPart;

/* Takes the predicate locks, and counts an index scan.  Lives in the current memory context. */
extern EwahReader *ewah_reader_begin(const EwahReading *reading);
extern void ewah_reader_end(EwahReader *reader);

/*
 * Runs `work`, within which alone parts may be asked for and read.  A part lasts from one
 * attempt to the next, with no buffer held between them.  If the work is abandoned this
 * returns false, and the current part is void.  The work runs in the caller's memory context.
 */
typedef void (*EwahReaderWork)(EwahReader *reader, void *argument);
extern bool ewah_reader_attempt(EwahReader *reader, EwahReaderWork work, void *argument);

/*
 * Finishes the current part, and returns the next or NULL.  A part may have no row, and
 * numbers may be skipped.  Segments come first, the largest first; loose rows are in heap order.
 */
extern EwahPart *ewah_next_part(EwahReader *reader);

/*
 * The rows of a void part, unless committed, come again in later parts.  A finished
 * part turns void only when an attempt returns false, or through ewah_void_part;
 * if that is given the current part, the part has no further batch.
 */
extern bool ewah_part_is_void(const EwahReader *reader, int number);
extern void ewah_void_part(EwahReader *reader, int number);

/* No row that ewah_next_rows has given so far will come again.  Is never abandoned. */
extern void ewah_reader_commit(EwahReader *reader);

/* Call this first to have a row count as given only once ewah_part_tids has been asked for it. */
extern void ewah_reader_pick(EwahReader *reader);

#define EWAH_MOST_HEAP_PIECES 256

/*
 * Cuts the heap into pieces of like work, and counts them; piece i is [cuts[i], cuts[i + 1]).  A
 * reader that needs no TIDs wants cuts only between segments, but for small ones.
 */
extern int ewah_cut_heap(Relation index, int processes, bool between_segments, BlockNumber *cuts);

/* The share of the rows that cuts between segments leave in one piece. */
extern double ewah_largest_piece(const EwahView *view, int processes);

/* The number of the part's rows, from the dictionary alone where that is enough. */
extern uint32 ewah_part_count(EwahPart *part);

/* Their positions, in memory. */
extern const EwahBitmap *ewah_part_rows(EwahPart *part);

/* These two narrow a part before its first batch.  The column is a key; the set is tidy. */
extern void ewah_part_keep_ids(EwahPart *part, int column, EwahRanges ids);
extern void ewah_part_keep_rows(EwahPart *part, EwahBitmap rows); /* takes over a subset */

/* For a caller that may soon have enough: the first batch has this many rows, and they double. */
extern void ewah_part_start_small(EwahPart *part, uint32 rows);

/* The next batch of positions, which lasts until the next call; or false at the part's end. */
extern bool ewah_next_rows(EwahPart *part, EwahPositionList *rows);

/* As in storage/values.h.  The dictionaries of loose rows have no order. */
extern void ewah_part_values(EwahPart *part, int column, const EwahPositionList *rows,
							 EwahVector *out);
extern uint32 ewah_part_ids(EwahPart *part, int column);
extern void ewah_part_dictionary(EwahPart *part, int column, EwahRange ids, EwahVector *out);

/* One id's value, which lasts until the next call for the same column. */
extern Datum ewah_part_value(EwahPart *part, int column, uint32 id, bool *is_null);

/* Where the index has the rows: the roots of their HOT chains. */
extern void ewah_part_tids(EwahPart *part, const EwahPositionList *rows, ItemPointer tids);

/* For the planner: a guess at the time that it takes now to learn which of `rows` are visible. */
extern double ewah_visibility_nanoseconds(Relation heap, Relation index, double rows);

#endif
