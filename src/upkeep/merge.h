/* Replacing pending runs and segments by new segments. */
#ifndef EWAH_MERGE_H
#define EWAH_MERGE_H

#include "storage/replacement.h"

/* Runs `work` on the current directory.  It may read only streams that are the caller's. */
extern void ewah_with_directory(Relation index, EwahViewWork work, void *argument);

/* A seal, of pending runs, or a merge, of segments.  The role has them to itself. */
typedef struct EwahMerge
{
	EwahReplacement *replacement;
	List *inputs;
	uint32 pages_left; /* the first pages of the last run, which stay pending */
	List *outputs;	   /* of EwahEntry, in heap order */
	bool gave_up;	   /* the sealer does, rather than write with no time to spare */
} EwahMerge;

/*
 * Puts the outputs in the place of the inputs, and publishes that if it is due; or
 * returns false.  Unless it gave up, the keys then cannot be sorted, and it has
 * reported so at `level`.
 */
extern bool ewah_merge(EwahView *view, EwahMerge *merge, int level);

/* Keeps inserts from trying these entries again before the next VACUUM. */
extern void ewah_set_aside(EwahReplacement *replacement, List *entries);

#endif
