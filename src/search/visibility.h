/* Which of a segment's rows a snapshot sees: by the visibility map, or else by the heap. */
#ifndef EWAH_VISIBILITY_H
#define EWAH_VISIBILITY_H

#include "search/heap_check.h"
#include "search/selection.h"

typedef struct EwahVisibility
{
	EwahHeapCheck check;
	Buffer map_buffer;
} EwahVisibility;

/*
 * These two abandon the read if VACUUM has overtaken it; otherwise their answer
 * holds for as long as the snapshot.  `rows` are live, and in memory.
 */
extern void ewah_remove_invisible(EwahVisibility *visibility, EwahSegment *segment,
								  EwahBitmap *rows);
extern uint32 ewah_count_visible(EwahVisibility *visibility, EwahSegment *segment,
								 const EwahSelection *selection);

/* Call this after each attempt. */
extern void ewah_visibility_release(EwahVisibility *visibility);

#endif
