/* TIDs that are collected in any order, and then given out by heap block. */
#ifndef EWAH_TID_LIST_H
#define EWAH_TID_LIST_H

#include "encoding/sort.h"
#include "storage/tids.h"

/* With the room to sort it. */
#define EWAH_BYTES_PER_LISTED_TID (2 * sizeof(uint64) + EWAH_WORK_BYTES_PER_ROW)

typedef struct EwahTidList
{
	uint64 *numbers;
	uint32 count;
	uint32 capacity;
	uint32 next;
} EwahTidList;

/* The list stays in the current memory context. */
extern void ewah_tid_list_init(EwahTidList *list);
extern void ewah_tid_list_add(EwahTidList *list, const ItemPointerData *tids, uint32 n);

/* Into heap order.  Without this the TIDs come out as they went in. */
extern void ewah_tid_list_sort(EwahTidList *list);

/* The block of the next TID, or InvalidBlockNumber. */
extern BlockNumber ewah_tid_list_peek(const EwahTidList *list);

/* Fills up to `room` blocks, and returns how many.  Taking the last TID empties the list. */
extern int ewah_tid_list_take(EwahTidList *list, EwahHeapBlock *blocks, int room);

#endif
