/*
 * Taking turns at upkeep.  A role is a lock; an entry's owner says which role may
 * replace it.  An entry without an owner is the sealer's.
 */
#ifndef EWAH_ROLE_H
#define EWAH_ROLE_H

#include "storage/meta.h"

/* Two owners that are no roles.  The merger's next claim ends both. */
#define EWAH_SET_ASIDE 0x100 /* its rows could not be sorted, so inserts do not try again */
#define EWAH_ATTEMPT 0x101	 /* of a staged entry without pages: see upkeep/pace.h */

/* Takes the role's lock, and frees what an earlier holder staged but never published. */
extern void ewah_role_acquire(Relation index, EwahRole role);
extern void ewah_role_release(Relation index, EwahRole role);

/* The same, but tries only for so long, which may be no time at all, and joins no queue. */
extern bool ewah_role_try(Relation index, EwahRole role, double nanoseconds);

/*
 * Becomes the merger and claims every row that is in the index, so that no sealer
 * moves it; and gives the claims and the role up again.
 */
extern void ewah_maintenance_begin(Relation index);
extern void ewah_maintenance_end(Relation index);

/* Gives up the claims of a merger that was cancelled.  Does nothing while one is at work. */
extern void ewah_drop_stale_claims(Relation index);

#endif
