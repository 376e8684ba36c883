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

/* Takes pages for ref->bytes, and sets ref->extents. */
extern void ewah_space_take(EwahSpace *space, EwahStreamRef *ref);

/* The `pages` blocks from `first` on, or an error if an index cannot have them. */
extern EwahExtent ewah_extent(Relation index, uint64 first, uint64 pages);

#endif
