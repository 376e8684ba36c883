/*
 * Replacing streams, by the holder of a role.  Each change writes the whole
 * directory, so with one change for each stream the WAL would grow with the square
 * of their number.  Here pages are staged, and edits published, in lots that are
 * many times as large as the directory.
 */
#ifndef EWAH_REPLACEMENT_H
#define EWAH_REPLACEMENT_H

#include "storage/view.h"

typedef struct EwahReplacement
{
	Relation index;
	EwahRole role;
	MemoryContext context;
	uint64 lot;			/* in pages */
	uint64 unpublished; /* pages that were given out, and edits, since the last publication */
	EwahStreamRef room; /* staged pages that have not been given out, and the next stamp */
	List *puts;			/* of EwahEntry */
	List *drops;		/* of stamps */
} EwahReplacement;

/* Allocates in the current memory context. */
extern EwahReplacement ewah_replacement(const EwahView *view, EwahRole role);

/* Staged pages and a stamp for a new stream. */
extern EwahStreamRef ewah_stage(EwahReplacement *replacement, uint64 bytes);

/* An entry that is new, or takes the place of the one whose data has the same stamp. */
extern void ewah_put_entry(EwahReplacement *replacement, const EwahEntry *entry);
extern void ewah_drop_entry(EwahReplacement *replacement, uint64 stamp);

/* Call these only when the edits so far leave each row in the index once. */
extern void ewah_publish(EwahReplacement *replacement);
extern void ewah_publish_if_due(EwahReplacement *replacement);

#endif
