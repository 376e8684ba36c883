/* From a selection to positions, in compressed form.  Each function leaves no page locked. */
#ifndef EWAH_EVALUATE_H
#define EWAH_EVALUATE_H

#include "search/selection.h"

/* The selected rows among those of `mask`, which is in memory. */
extern EwahBitmap ewah_evaluate(EwahSegment *segment, const EwahSelection *selection,
								const EwahBitmap *mask);

/* The selected rows that are not dead. */
extern EwahBitmap ewah_evaluate_live(EwahSegment *segment, const EwahSelection *selection);

/* Those in some heap blocks.  All the others are mapped too, unless the cut lies in the head. */
extern EwahBitmap ewah_evaluate_in_blocks(EwahSegment *segment, const EwahSelection *selection,
										  EwahRange blocks);

/* The number of the live ones, from the dictionary alone where that is enough. */
extern uint32 ewah_count_live(EwahSegment *segment, const EwahSelection *selection);

#endif
