/* Reads a bitmap as consecutive blocks of plain words.  Many paged bitmaps may be read in turns. */
#ifndef EWAH_EXPAND_H
#define EWAH_EXPAND_H

#include "bitmap/cursor.h"

/*
 * Copies places [place, place + n) to `out`; or returns false, leaving it alone,
 * if they lie in runs of zeros.  Each call must start at or after the last one's end.
 */
extern bool ewah_expand(EwahCursor *cursor, uint32_t place, uint32_t n, uint32_t *out);

/* ORs the same words into `out`.  No other paged bitmap may have been read since this one. */
extern void ewah_expand_onto(EwahCursor *cursor, uint32_t place, uint32_t n, uint32_t *out);

#endif
