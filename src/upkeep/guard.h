/* Work that compares keys, and must not fail for the sake of a row that is someone else's. */
#ifndef EWAH_GUARD_H
#define EWAH_GUARD_H

#include "storage/view.h"

#define EWAH_PARALLEL_SUBTRANSACTIONS (PG_VERSION_NUM >= 170000)

/* False while the keys' order may be rolled back, or a comparison's error could not be survived. */
extern bool ewah_may_compare(Relation index);

/*
 * Runs `work`, and returns false if a comparison raised an error, which is then
 * reported at `level`.  Releases the view's buffers.  Cancels, a lack of space and
 * damage are raised as ever.
 */
extern bool ewah_guarded(EwahView *view, EwahViewWork work, void *argument, int level);

#endif
