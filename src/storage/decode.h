/*
 * From a segment back to rows: the ids that given positions have in given columns,
 * a window of positions at a time.
 */
#ifndef EWAH_DECODE_H
#define EWAH_DECODE_H

#include "bitmap/listing.h"
#include "storage/segment.h"

typedef struct EwahDecoder
{
	/* The window: the ids of so many positions, for each of the columns. */
	uint32 count;
	uint32 *ids[EWAH_MAX_COLUMNS];

	EwahSegment *segment;
	const int *columns;
	int ncolumns;
	uint32 capacity;
	EwahListing *listing;
} EwahDecoder;

/* `rows` is in memory.  No function here leaves a page locked. */
extern EwahDecoder ewah_decoder(EwahSegment *segment, const EwahBitmap *rows, const int *columns,
								int ncolumns, Size memory);
extern bool ewah_decode_next(EwahDecoder *decoder);

/* Calls back for each of the rows, in position order, with the keys of all stored columns. */
extern void ewah_segment_each_row(EwahSegment *segment, const EwahBitmap *rows, Size memory,
								  EwahRowCallback callback, void *argument);

#endif
