/* Replacing pending runs and segments by new segments. */
#ifndef EWAH_MERGE_H
#define EWAH_MERGE_H

#include "storage/view.h"

/* Runs `work` on the current directory.  It may read only streams that are the caller's. */
extern void ewah_with_directory(Relation index, EwahViewWork work, void *argument);

/* The caller is the sealer.  Turns the closed pending runs into segments. */
extern void ewah_seal(Relation index);

/* The caller is the sealer.  Merges small segments that are of like size. */
extern void ewah_merge_small(Relation index);

/*
 * Becomes the merger, with every row that was in the index in a segment that it
 * has claimed; and gives the claims and the role up again.
 */
extern void ewah_maintenance_begin(Relation index);
extern void ewah_maintenance_end(Relation index);

/*
 * The caller is the merger.  Merges and rewrites claimed segments where that
 * pays; or, if `thorough`, wherever it leaves fewer segments or dead rows.
 */
extern void ewah_merge_claimed(Relation index, bool thorough);

#endif
