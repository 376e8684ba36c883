/*
 * The TIDs that pass a filter, in heap order.  Whether a snapshot sees their rows
 * is for whoever fetches them to find out.
 */
#ifndef EWAH_HEAP_ORDER_H
#define EWAH_HEAP_ORDER_H

#include "search/reader.h"
#include "storage/tids.h"

typedef struct EwahHeapOrder EwahHeapOrder;

/* The snapshot may be of any kind.  Lives in the current memory context. */
extern EwahHeapOrder *ewah_heap_order_begin(const EwahReading *reading);
extern void ewah_heap_order_end(EwahHeapOrder *order);

/* Goes on with other blocks, which come after those so far. */
extern void ewah_heap_order_seek(EwahHeapOrder *order, EwahRange blocks);

/* Fills up to `room` blocks, and returns how many: 0 only at the end. */
extern int ewah_next_heap_blocks(EwahHeapOrder *order, EwahHeapBlock *blocks, int room);

/*
 * Has a search of a heap's index been abandoned so often in a row that it should turn
 * to the heap?  That takes a standby, where nothing can hold back the reuse of pages.
 */
extern bool ewah_is_outrun(const EwahView *view, Relation heap);

#endif
