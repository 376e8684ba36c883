/* Which of an index's rows a snapshot sees: by the visibility map, or else by the heap. */
#ifndef EWAH_VISIBILITY_H
#define EWAH_VISIBILITY_H

#include "search/selection.h"
#include "storage/tids.h"

typedef struct EwahVisibility
{
	Relation heap;
	Relation index;
	BlockNumber heap_end; /* for ewah_check_heap_block */
	Snapshot snapshot;
	bool uses_map;
	Buffer map_buffer; /* the caller releases it */
	int64 rows_checked;
} EwahVisibility;

/*
 * What the map says is true of the index's rows only if no VACUUM has passed
 * since they were listed.  The caller checks that afterwards.
 */
extern bool ewah_span_is_visible(EwahVisibility *visibility, const EwahHeapSpan *span);
extern bool ewah_block_is_visible(EwahVisibility *visibility, BlockNumber block);

/* As ewah_find_visible, for a block that `recent` may have. */
extern int ewah_check_in_heap(EwahVisibility *visibility, const EwahHeapBlock *block, Buffer recent,
							  OffsetNumber *visible);

/* These two abandon the read if VACUUM has overtaken it.  `rows` are live, and in memory. */
extern void ewah_remove_invisible(EwahVisibility *visibility, EwahSegment *segment,
								  EwahBitmap *rows);
extern uint32 ewah_count_visible(EwahVisibility *visibility, EwahSegment *segment,
								 const EwahSelection *selection);

extern void ewah_visibility_release(EwahVisibility *visibility);

#endif
