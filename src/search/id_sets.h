/* From a set of a column's ids to the rows that have them, by the cheapest of several ways. */
#ifndef EWAH_ID_SETS_H
#define EWAH_ID_SETS_H

#include "search/ranges.h"
#include "storage/segment.h"

/* Among the rows of `mask`, which is in memory.  May leave a page locked. */
extern EwahBitmap ewah_rows_with_ids(EwahSegment *segment, int column, EwahRanges ids,
									 const EwahBitmap *mask);

#endif
