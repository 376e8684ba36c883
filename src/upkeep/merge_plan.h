/* Deciding which segments to merge, and where to cut the result.  Nothing is written here. */
#ifndef EWAH_MERGE_PLAN_H
#define EWAH_MERGE_PLAN_H

#include "storage/view.h"

/* The memory of the builder in a merge. */
extern Size ewah_merge_memory(void);

/*
 * Closed runs, or segments.  Those are in heap order, so that neighbours merge and
 * the outputs cover little of the heap each.
 */
extern List *ewah_owned_by(const EwahView *view, EwahEntryKind kind, EwahRole owner);

/* The segments that an insert should merge now, if any, and the time that it would take. */
extern List *ewah_plan_small_merge(EwahView *view, double allowed_nanoseconds, double *nanoseconds);

/* Returns batches: lists of segments, each of which is to be one merge. */
extern List *ewah_plan_claimed_merges(const EwahView *view, bool thorough);

/*
 * The last output of a merge has the rows that its inputs had far on in the heap.
 * Should it join the next batch, which can put them in their place?
 */
extern bool ewah_joins_batch(const EwahEntry *output, List *batch);

/* A batch fills all but one of these, and such an output the last. */
#define EWAH_MOST_PIECES 5

/* The output of a merge, as pieces of the heap: piece i is blocks [cuts[i], cuts[i + 1]). */
typedef struct EwahPieces
{
	int count;
	BlockNumber cuts[EWAH_MOST_PIECES + 1];
} EwahPieces;

/* As few as should each fit in a segment, with like numbers of rows. */
extern EwahPieces ewah_plan_pieces(EwahView *view, List *batch);

#endif
