/* From one of a column's ids to the rows that have it, through its k-of-N code. */
#ifndef EWAH_CODES_H
#define EWAH_CODES_H

#include "storage/segment.h"

/* Each finds its rows among those of `mask`, which is in memory.  A page may be left locked. */
extern EwahBitmap ewah_rows_with_id(const EwahStoredColumn *column, uint32 id,
									const EwahBitmap *mask);

/* The same as counting ewah_rows_with_id, without storing the last AND. */
extern uint32 ewah_count_with_id(const EwahStoredColumn *column, uint32 id, const EwahBitmap *mask);

#endif
