/* Finds from a key column's bitmaps the ids that given positions have. */
#ifndef EWAH_ID_FINDER_H
#define EWAH_ID_FINDER_H

#include "storage/values.h"

typedef struct EwahIdFinder EwahIdFinder;

/* It lives in `context`, and keeps to about `memory` beside a word for each bitmap. */
extern EwahIdFinder *ewah_id_finder(const EwahStoredColumn *column, MemoryContext context,
									Size memory);

/*
 * If it returns true the rows lie in a run, and only ids[0] is set.  Is quickest when each call
 * starts after the last one's end.  May leave a page locked.
 */
extern bool ewah_find_ids(EwahIdFinder *finder, const EwahPositionList *rows, uint32 *ids);

/* A guess at the time that takes for this many rows, spread over the whole segment. */
extern double ewah_finding_nanoseconds(const EwahStoredColumn *column, double rows);

#endif
