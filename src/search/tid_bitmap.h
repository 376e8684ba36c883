/* The TIDs that pass a filter, for a bitmap scan. */
#ifndef EWAH_TID_BITMAP_H
#define EWAH_TID_BITMAP_H

#include "nodes/tidbitmap.h"

#include "search/filter.h"

/* Returns about how many it has added. */
extern int64 ewah_fill_tid_bitmap(Relation index, Snapshot snapshot, EwahFilter *filter,
								  TIDBitmap *bitmap);

#endif
