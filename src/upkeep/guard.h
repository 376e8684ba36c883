/* Work that compares keys, and must not fail for the sake of a row that is someone else's. */
#ifndef EWAH_GUARD_H
#define EWAH_GUARD_H

#include "storage/view.h"

#define EWAH_PARALLEL_SUBTRANSACTIONS (PG_VERSION_NUM >= 170000)

/* False if the index's keys should not be compared now, because no error could be survived. */
extern bool ewah_may_compare(Relation index);

/*
 * Runs `work`, and returns false if a comparison raised an error, which is then
 * reported at `level`.  Releases the view's buffers.  Cancels, a lack of space and
 * damage are raised as ever.
 */
extern bool ewah_guarded(EwahView *view, EwahViewWork work, void *argument, int level);

#endif
