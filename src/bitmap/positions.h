/* Lists the set bits of a bitmap in memory, in ascending batches. */
#ifndef EWAH_POSITIONS_H
#define EWAH_POSITIONS_H

#include "bitmap/cursor.h"

#define EWAH_POSITION_BATCH 1024

typedef struct EwahPositions
{
	EwahCursor cursor;
	uint32_t place;
	uint32_t count;
	uint32_t batch[EWAH_POSITION_BATCH];
} EwahPositions;

extern void ewah_positions_begin(EwahPositions *positions, const EwahBitmap *bitmap);

/* Fills batch[0 .. count), or returns false at the end. */
extern bool ewah_positions_next(EwahPositions *positions);

#endif
