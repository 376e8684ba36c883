/*
 * A roster is the way back through a row map: for each of some heap blocks, the lines
 * that a segment has there and their positions.  With it a query pays for the changed
 * blocks, and not for the matches.  It also remembers which of a page's rows were
 * hidden, for as long as the page stays as it was.
 *
 * A backend keeps rosters between queries, within ewah.visibility_cache.
 */
#ifndef EWAH_ROSTER_H
#define EWAH_ROSTER_H

#include "search/heap_blocks.h"

/* A line in multiples of EWAH_LINE_UNIT, and a position. */
#if BLCKSZ <= 16384
typedef uint32 EwahRosterRow;
#else
typedef uint64 EwahRosterRow;
#endif

#define EWAH_LINE_UNIT ((EwahRosterRow) EWAH_MAX_SEGMENT_ROWS)

StaticAssertDecl(MaxHeapTuplesPerPage <= (EwahRosterRow) -1 / EWAH_LINE_UNIT, "every line fits");

typedef struct EwahRosterBlock
{
	BlockNumber number;
	uint32 first; /* of its rows */
	uint16 count;
	uint16 hidden;		 /* so many of the first are */
	Buffer buffer;		 /* that had it last */
	EwahPageState state; /* in which that holds */
} EwahRosterBlock;

typedef struct EwahRoster
{
	EwahBlockSet covered; /* has no words if all the blocks are */
	uint32 nblocks;		  /* those of them that have a live row */
	EwahRosterBlock *blocks;
	EwahRosterRow *rows;
} EwahRoster;

/* In kB. */
extern int ewah_visibility_cache;

extern void ewah_define_visibility_cache(void);

/* A roster that covers the span's changed blocks, or NULL.  It lasts until the next call. */
extern EwahRoster *ewah_kept_roster(EwahSegment *segment, const EwahBlockSet *changed);

/* Where none was kept: makes one if the time that it would have saved so far justifies that. */
extern EwahRoster *ewah_roster_for(EwahSegment *segment, const EwahBlockSet *changed,
								   double saved_nanoseconds);

#endif
