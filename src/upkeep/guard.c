/* Catching a comparison's error in a subtransaction. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/resowner.h"

#include "storage/comparison.h"
#include "upkeep/guard.h"

bool
ewah_may_compare(Relation index)
{
	int forbidding = EWAH_ORDER_UNCOMMITTED;

	if (IsInParallelMode() && !EWAH_PARALLEL_SUBTRANSACTIONS)
		forbidding |= EWAH_MAY_RAISE;
	return (ewah_index_hazards(index) & forbidding) == 0;
}

/* Is it an error that other values would have met as well? */
static bool
is_about_the_server(int code)
{
	int category = ERRCODE_TO_CATEGORY(code);

	return category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_SYSTEM_ERROR ||
		   category == ERRCODE_INSUFFICIENT_RESOURCES || category == ERRCODE_TRANSACTION_ROLLBACK ||
		   code == ERRCODE_LOCK_NOT_AVAILABLE || code == ERRCODE_INDEX_CORRUPTED ||
		   code == ERRCODE_DATA_CORRUPTED;
}

static ErrorData *
run_in_subtransaction(EwahView *view, EwahViewWork work, void *argument)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);
	PG_TRY();
	{
		work(view, argument);
		ewah_view_release(view);
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(context);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
		ewah_view_forget_buffers(view);
	}
	PG_END_TRY();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	return error;
}

bool
ewah_guarded(EwahView *view, EwahViewWork work, void *argument, int level)
{
	ewah_view_release(view);
	if (ewah_index_hazards(view->index) == 0)
	{
		work(view, argument);
		ewah_view_release(view);
		return true;
	}

	ErrorData *error = run_in_subtransaction(view, work, argument);

	if (error == NULL)
		return true;
	if (is_about_the_server(error->sqlerrcode))
		ReThrowError(error);
	ereport(level, (errcode(error->sqlerrcode),
					errmsg("index \"%s\" has rows that cannot be compared",
						   RelationGetRelationName(view->index)),
					errdetail("The comparison failed with: %s.", error->message),
					errhint("Queries are slower until those rows are deleted and vacuumed.")));
	FreeErrorData(error);
	return false;
}
