/*
 * Free space.  It is stored nowhere, but is whatever a directory leaves
 * unlisted; so no crash can lose a page.
 */
#ifndef EWAH_SPACE_H
#define EWAH_SPACE_H

#include "storage/view.h"

typedef struct EwahSpace
{
	Relation index;
	EwahExtent *holes;
	int nholes;
	BlockNumber end;	 /* every block from here on is free */
	BlockNumber overlap; /* a block that is listed twice, or InvalidBlockNumber */
} EwahSpace;

extern EwahSpace ewah_free_space(const EwahView *view);

/* How many pages of the file are free. */
extern BlockNumber ewah_free_pages(const EwahView *view);

/* The number of extents that the stream uses. */
extern int ewah_extents_in(const EwahStreamRef *ref);

/* Takes the pages that the stream lacks for ref->bytes, until it has at most so many extents. */
extern void ewah_space_take(EwahSpace *space, EwahStreamRef *ref, int most_extents);

/* Leaves the stream only its first pages, which it fills. */
extern void ewah_stream_shorten(EwahStreamRef *ref, uint32 pages);

/* The `pages` blocks from `first` on, or an error if an index cannot have them. */
extern EwahExtent ewah_extent(Relation index, uint64 first, uint64 pages);

#endif
