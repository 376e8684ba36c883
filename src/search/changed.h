/*
 * The changed blocks of a table: those that the visibility map does not call
 * all-visible.  The caller releases *map_buffer, which starts as InvalidBuffer.
 */
#ifndef EWAH_CHANGED_H
#define EWAH_CHANGED_H

#include "storage/buf.h"
#include "utils/relcache.h"

#include "encoding/code.h"
#include "storage/block_set.h"

/* Among blocks [first, end), of which there is at least one.  Equal ranges give like sets. */
extern EwahBlockSet ewah_changed_blocks(Relation heap, EwahRange blocks, Buffer *map_buffer);

/* Their number among the table's first `blocks`; from a sample, if that takes many map pages. */
extern double ewah_guess_changed_blocks(Relation heap, BlockNumber blocks);

#endif
