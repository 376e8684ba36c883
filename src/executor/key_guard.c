/* Deciding whether a key is unique in a snapshot, and passing on the rows of the plan for that. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/parallel.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_constraint.h"
#include "executor/executor.h"
#include "storage/lmgr.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "executor/key_guard.h"

/* A writer keeps its lock to the end, but a worker does not know its leader's locks. */
static bool
may_have_written(Oid oid)
{
	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;

	Relation table = table_open(oid, AccessShareLock);
	bool is_locked = CheckRelationLockedByMe(table, RowExclusiveLock, true);

	table_close(table, NoLock);
	return is_locked || IsParallelWorker();
}

/*
 * A snapshot may see duplicates that were deleted before the constraint was made.  It may also
 * see both a row that another transaction has since deleted, and our own with the same key.
 */
static bool
holds_in(Oid constraint, Snapshot snapshot)
{
	HeapTuple row = SearchSysCache1(CONSTROID, ObjectIdGetDatum(constraint));

	if (!HeapTupleIsValid(row))
		return false;

	TransactionId maker = HeapTupleHeaderGetXmin(row->t_data);
	Oid table = ((Form_pg_constraint) GETSTRUCT(row))->conrelid;

	ReleaseSysCache(row);
	return !XidInMVCCSnapshot(maker, snapshot) && !may_have_written(table);
}

static void
begin(CustomScanState *node, EState *executor, int flags)
{
	const CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	bool holds = executor->es_snapshot != NULL && IsMVCCSnapshot(executor->es_snapshot);

	for (int i = 0; i < list_length(plan->custom_private) && holds; i++)
		holds = holds_in(list_nth_oid(plan->custom_private, i), executor->es_snapshot);
	node->custom_ps =
		list_make1(ExecInitNode(list_nth(plan->custom_plans, holds ? 0 : 1), executor, flags));

	/* The rows stay in the child's slots. */
	node->ss.ps.resultopsset = true;
	node->ss.ps.resultopsfixed = false;
}

static TupleTableSlot *
next_row(CustomScanState *node)
{
	return ExecProcNode(linitial(node->custom_ps));
}

static void
rescan(CustomScanState *node)
{
	PlanState *child = linitial(node->custom_ps);

	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, node->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static void
end(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static const CustomExecMethods callbacks = {
	.CustomName = "EwahKeyGuard",
	.BeginCustomScan = begin,
	.ExecCustomScan = next_row,
	.EndCustomScan = end,
	.ReScanCustomScan = rescan,
};

static Node *
create_state(CustomScan *plan)
{
	CustomScanState *state = makeNode(CustomScanState);

	state->methods = &callbacks;
	return (Node *) state;
}

const CustomScanMethods ewah_key_guard_methods = {"EwahKeyGuard", create_state};
