/* The OR of any number of bitmaps: pairwise while that is cheap, and then in an accumulator. */
#ifndef EWAH_UNION_H
#define EWAH_UNION_H

#include "bitmap/accumulator.h"

typedef struct EwahUnion
{
	uint32 rows;
	uint64 words_merged;
	EwahBitmap so_far;
	EwahAccumulator accumulator;
} EwahUnion;

static inline EwahUnion
ewah_union(uint32 rows)
{
	return (EwahUnion){.rows = rows};
}

/* Takes the bitmap, which may be paged, and frees it. */
extern void ewah_union_add(EwahUnion *all, EwahBitmap bitmap);
extern EwahBitmap ewah_union_finish(EwahUnion *all);

#endif
