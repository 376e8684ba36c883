/*
 * The TIDs that a streaming reader has given out.  A part may turn void after some
 * of its rows were committed, and those must then be dropped from the parts that
 * replace it.  Until that happens the log is only written.
 */
#ifndef EWAH_READER_LOG_H
#define EWAH_READER_LOG_H

#include "storage/itemptr.h"

#include "encoding/code.h"

typedef struct EwahRowLog EwahRowLog;

/* Lives in the current memory context, and in a temporary file beyond a share of work_mem. */
extern EwahRowLog *ewah_log_begin(void);
extern void ewah_log_end(EwahRowLog *log);

/* Parts come in ascending order. */
extern void ewah_log_add(EwahRowLog *log, int part, const ItemPointerData *tids, uint32 count);
extern void ewah_log_void(EwahRowLog *log, int part);

/* Returns whether that commits a row. */
extern bool ewah_log_commit(EwahRowLog *log);

/* Are there committed rows of void parts? */
extern bool ewah_log_has_repeats(const EwahRowLog *log);

/* Calls back with those that lie in the blocks, as many at a time as memory allows, sorted. */
typedef void (*EwahRepeatsCallback)(const ItemPointerData *tids, Size count, void *argument);
extern void ewah_log_each_repeat(EwahRowLog *log, EwahRange blocks, EwahRepeatsCallback callback,
								 void *argument);

/* For sorting and searching.  The server's function is not inline. */
static inline int
ewah_compare_tids(const void *left, const void *right)
{
	const ItemPointerData *a = left;
	const ItemPointerData *b = right;
	BlockNumber x = ItemPointerGetBlockNumberNoCheck(a);
	BlockNumber y = ItemPointerGetBlockNumberNoCheck(b);

	return x != y ? (x > y) - (x < y) : a->ip_posid - b->ip_posid;
}

#endif
