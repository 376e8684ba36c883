/*
 * How much time an insert may give to one seal or merge.
 *
 * The server's timeouts can be seen coming, but a client's cannot.  So the work is
 * noted in the directory before it is begun, in an entry that its result removes.
 * An entry that stays tells of a cancel, and for a while inserts try less.
 */
#ifndef EWAH_PACE_H
#define EWAH_PACE_H

#include "datatype/timestamp.h"

#include "storage/replacement.h"

/* What upkeep can take without risking the statement or its transaction; may be infinite. */
extern double ewah_spare_nanoseconds(void);

/* For a statement that has been inserting since `start`.  The view may be NULL. */
extern double ewah_allowed_nanoseconds(const EwahView *view, TimestampTz start);

/* Returns the entry's stamp, or 0 for work too short to be noted. */
extern uint64 ewah_note_attempt(EwahReplacement *replacement, double nanoseconds);
extern void ewah_note_giving_up(Relation index, uint64 attempt);

#endif
