/*
 * Adds up the partial counts of segments and partitions, within work_mem, and
 * returns the groups in order.  It compares keys as the query does, so a group
 * shows the spelling of one of its partial counts, which is a visible row's.
 */
#ifndef EWAH_TALLY_H
#define EWAH_TALLY_H

#include "executor/tuptable.h"
#include "nodes/plannodes.h"

typedef struct EwahTally EwahTally;

/* Takes its shape from the plan.  Allocates in the current memory context. */
extern EwahTally *ewah_tally_begin(const CustomScan *plan);
extern void ewah_tally_end(EwahTally *tally);

/* Counts are added in attempts, and are void unless theirs is kept. */
extern void ewah_tally_begin_attempt(EwahTally *tally);
extern void ewah_tally_keep_attempt(EwahTally *tally);

/* `values` are the group keys, and then the counted value if the pass is DISTINCT. */
extern void ewah_tally_add(EwahTally *tally, int pass, const NullableDatum *values, int64 count);

/* After the last attempt: fills the scan tuple with the next group, or returns false. */
extern bool ewah_tally_next(EwahTally *tally, TupleTableSlot *result);

#endif
