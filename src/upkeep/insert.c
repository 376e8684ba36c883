/* Adding a row to the pending list, and keeping that list short. */
#include "postgres.h"

#include "storage/predicate.h"

#include "build/columns.h"
#include "storage/change.h"
#include "storage/parameters.h"
#include "storage/pending.h"
#include "upkeep/insert.h"
#include "upkeep/merge.h"

/* With this many closed runs, an insert that closes another waits for the sealer. */
#define MOST_CLOSED_RUNS 4

bool
ewah_insert(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
			IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	uint32 run_pages = Max(1, ewah_parameters(index).pending_limit / (BLCKSZ / 1024));
	EwahRowMaker maker;

	/* Once for each statement; the cache only records that. */
	if (info->ii_AmCache == NULL)
		ewah_check_columns(index);
	info->ii_AmCache = info;
	ewah_row_maker_init(&maker, index);

	int closed = ewah_pending_append(index, ewah_make_row(&maker, tid, values, nulls), run_pages);

	ewah_row_done(&maker);

	/* The server checked before the row was in, and a reader may have come and gone since. */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);
	if (closed > 0 && ewah_role_acquire(index, EWAH_SEALER, closed >= MOST_CLOSED_RUNS))
	{
		ewah_seal(index);
		ewah_merge_small(index);
		ewah_role_release(index, EWAH_SEALER);
	}
	return false;
}
