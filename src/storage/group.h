/* Counting a segment's rows by the ids that they have in some columns. */
#ifndef EWAH_GROUP_H
#define EWAH_GROUP_H

#include "storage/segment.h"

/* Called with no page locked, and with count >= 1.  The same ids may come more than once. */
typedef void (*EwahGroupCallback)(const uint32 *ids, uint32 count, void *argument);

/* `rows` is in memory, and has no dead row.  There are 1 to EWAH_MAX_COLUMNS columns. */
extern void ewah_count_groups(EwahSegment *segment, const EwahBitmap *rows, const int *columns,
							  int ncolumns, EwahGroupCallback callback, void *argument);

/* Adds to counts[id] the rows of `rows`, dead or not, that the bitmaps give each id of a column. */
extern void ewah_count_by_id(EwahSegment *segment, const EwahBitmap *rows, int column,
							 uint32 *counts);

/* A guess at the time that takes for this many rows. */
extern double ewah_group_nanoseconds(EwahSegment *segment, double rows, const int *columns,
									 int ncolumns);

#endif
