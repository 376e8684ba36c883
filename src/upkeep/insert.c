/*
 * Adding a row to the pending list, and keeping that list short.  An insert that
 * starts a new page while closed runs wait takes one step: a seal and a merge, each
 * within its allowance of time.
 */
#include "postgres.h"

#include <math.h>

#include "storage/predicate.h"
#include "storage/proc.h"
#include "tcop/utility.h"
#include "utils/timestamp.h"

#include "build/columns.h"
#include "storage/parameters.h"
#include "storage/pending.h"
#include "storage/role.h"
#include "upkeep/estimate.h"
#include "upkeep/guard.h"
#include "upkeep/insert.h"
#include "upkeep/merge.h"
#include "upkeep/merge_plan.h"
#include "upkeep/pace.h"

/* With this many closed runs, an insert waits for the sealer. */
#define MOST_CLOSED_RUNS 4

/* After its first step, a statement seals this many pages for each that it adds. */
#define CATCHING_UP 2

typedef struct Statement
{
	TimestampTz start;
	uint32 pages_to_next_step;
} Statement;

static void
attempt_merge(EwahView *view, List *inputs, uint32 pages_left, double nanoseconds)
{
	EwahReplacement replacement = ewah_replacement(view, EWAH_SEALER);
	EwahMerge merge = {.replacement = &replacement, .inputs = inputs, .pages_left = pages_left};
	uint64 attempt = ewah_note_attempt(&replacement, nanoseconds);

	if (!ewah_merge(view, &merge, LOG) && !merge.gave_up)
		ewah_set_aside(&replacement, inputs);
	if (merge.gave_up)
		ewah_note_giving_up(view->index, attempt);
	else
		ewah_publish(&replacement);
}

static void
seal_some(EwahView *view, void *argument)
{
	Statement *statement = argument;
	double allowed = ewah_allowed_nanoseconds(view, statement->start);
	EwahSealPlan plan = ewah_plan_seal(view, allowed);
	List *waiting = ewah_owned_by(view, EWAH_PENDING_RUN, EWAH_NO_ROLE);

	if (plan.pages == 0 || (plan.pages == 1 && plan.nanoseconds > ewah_spare_nanoseconds()))
		return;
	attempt_merge(view, plan.runs, plan.pages_left, plan.nanoseconds);
	if (plan.pages_left > 0 || list_length(plan.runs) < list_length(waiting))
		statement->pages_to_next_step = plan.pages / CATCHING_UP;
}

static void
merge_some(EwahView *view, void *argument)
{
	const Statement *statement = argument;
	double nanoseconds;
	List *batch =
		ewah_plan_small_merge(view, ewah_allowed_nanoseconds(view, statement->start), &nanoseconds);

	if (batch != NIL)
		attempt_merge(view, batch, 0, nanoseconds);
}

/* Where a timeout could end the wait, it lasts only as long as work would. */
static bool
become_sealer(Relation index, const Statement *statement, int closed_runs)
{
	if (closed_runs < MOST_CLOSED_RUNS)
		return ewah_role_try(index, EWAH_SEALER, 0);
	if (LockTimeout > 0 || !isinf(ewah_spare_nanoseconds()))
		return ewah_role_try(index, EWAH_SEALER, ewah_allowed_nanoseconds(NULL, statement->start));
	ewah_role_acquire(index, EWAH_SEALER);
	return true;
}

static void
take_step(Relation index, Statement *statement, int closed_runs)
{
	if (statement->pages_to_next_step > 0 && --statement->pages_to_next_step > 0)
		return;
	if (!ewah_may_compare(index) || !become_sealer(index, statement, closed_runs))
		return;
	ewah_drop_stale_claims(index);
	ewah_with_directory(index, seal_some, statement);
	ewah_with_directory(index, merge_some, statement);
	ewah_role_release(index, EWAH_SEALER);
}

static Statement *
begin_statement(Relation index, MemoryContext context)
{
	Statement *statement = MemoryContextAllocZero(context, sizeof(Statement));

	/* The processes of a parallel query share their locks, so ours would keep none out. */
	PreventCommandIfParallelMode("an insert into an ewah index");
	ewah_check_columns(index);
	statement->start = GetCurrentTimestamp();
	return statement;
}

bool
ewah_insert(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
			IndexUniqueCheck unique, bool unchanged, IndexInfo *info)
{
	uint32 run_pages = Max(1, ewah_parameters(index).pending_limit / (BLCKSZ / 1024));
	EwahRowMaker maker;

	if (info->ii_AmCache == NULL)
		info->ii_AmCache = begin_statement(index, info->ii_Context);
	ewah_row_maker_init(&maker, index);

	int closed = ewah_pending_append(index, ewah_make_row(&maker, tid, values, nulls), run_pages);

	ewah_row_done(&maker);

	/* The server checked before the row was in, and a reader may have come and gone since. */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);
	if (closed > 0)
		take_step(index, info->ii_AmCache, closed);
	return false;
}
