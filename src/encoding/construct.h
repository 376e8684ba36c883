/*
 * Algorithm 1: a column's bitmaps from its rows in O(nk + N).  It runs once to
 * measure, so that the segment's size is known before anything is written, and
 * again to produce the words.  Each bitmap is padded to the number of rows.
 */
#ifndef EWAH_CONSTRUCT_H
#define EWAH_CONSTRUCT_H

#include "bitmap/stored.h"
#include "encoding/table.h"

typedef struct EwahBitmapSizes
{
	uint32_t *starts; /* N + 1: where each stored bitmap starts, in words */
	uint32_t words;	  /* markers and literals, without skips and ranks */
	uint32_t markers;
} EwahBitmapSizes;

extern EwahBitmapSizes ewah_measure_bitmaps(const EwahColumn *column, uint32_t rows);

/* Sends the stored bitmaps, in order, to the sink. */
extern void ewah_construct_bitmaps(const EwahColumn *column, uint32_t rows,
								   const EwahBitmapSizes *sizes, EwahSink *sink);

#endif
