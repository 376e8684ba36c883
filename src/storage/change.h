/*
 * Atomic changes of the directory.  A change writes a new directory to free
 * pages and then points the metapage at it, so an error or a crash before that
 * one write changes nothing.  Changes are short: long work is done between two
 * of them, on pages that the first has staged.
 */
#ifndef EWAH_CHANGE_H
#define EWAH_CHANGE_H

#include "storage/space.h"

typedef struct EwahChange
{
	EwahView view;	/* its metapage and entries are edited in place */
	int most_added; /* entries; 1 unless it is raised before the first edit */
	bool has_space;
	EwahSpace space;
	EwahStreamRef directory; /* the pages for the new one */
} EwahChange;

/* Takes EWAH_DIRECTORY_LOCK, which each of the next three releases. */
extern void ewah_change_begin(EwahChange *change, Relation index);
extern void ewah_change_commit(EwahChange *change);
extern void ewah_change_commit_metapage(EwahChange *change); /* no entry was edited */
extern void ewah_change_cancel(EwahChange *change);

/* Adds the entry for a new stream of this size.  Entries may move. */
extern EwahEntry *ewah_change_add(EwahChange *change, EwahEntryKind kind, uint64 bytes);

/* Adds an entry whose pages were staged, or overwrites the one whose data has its stamp. */
extern void ewah_change_put(EwahChange *change, const EwahEntry *entry);

/* The entry, which must exist, whose data has this stamp; for editing or removal. */
extern EwahEntry *ewah_change_edit(EwahChange *change, uint64 stamp);
extern void ewah_change_remove(EwahChange *change, uint64 stamp);
extern EwahEntry *ewah_change_edit_at(EwahChange *change, int i);

/* Gives a new index its first directory.  Its segments lie before block `end`. */
extern void ewah_publish_build(Relation index, EwahEntry *segments, int n, BlockNumber end,
							   uint64 next_stamp);

/* Tells counts that were running that TIDs which they hold may now be removed from the heap. */
extern void ewah_announce_vacuum(Relation index);

#endif
