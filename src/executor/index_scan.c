/*
 * The node stays the server's, and the server's function starts each of its scans.
 * Only the rows after the first come from ewah_fetch_row.  The copies of a plan that
 * EvalPlanQual makes are not changed, and neither is any SERIALIZABLE query.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "executor/executor.h"
#include "executor/nodeIndexscan.h"
#include "nodes/nodeFuncs.h"
#include "utils/snapmgr.h"

#include "access/handler.h"
#include "access/scan.h"
#include "executor/index_scan.h"

static ExecProcNodeMtd servers_index_scan;

static TupleTableSlot *
next_row(ScanState *node)
{
	TupleTableSlot *slot = node->ss_ScanTupleSlot;

	return ewah_fetch_row(((IndexScanState *) node)->iss_ScanDesc, slot) ? slot
																		 : ExecClearTuple(slot);
}

static TupleTableSlot *
run_index_scan(PlanState *node)
{
	IndexScanDesc scan = ((IndexScanState *) node)->iss_ScanDesc;

	if (scan == NULL || !((EwahScan *) scan->opaque)->started)
		return servers_index_scan(node);
	return ExecScan((ScanState *) node, next_row, NULL);
}

static bool
scans_heap_by_ewah(const IndexScanState *node)
{
	return node->iss_RelationDesc != NULL && ewah_is_index(node->iss_RelationDesc) &&
		   node->ss.ss_currentRelation->rd_tableam == GetHeapamTableAmRoutine();
}

/* The function is private to the server, so this takes it from a node that no hook has seen. */
static ExecProcNodeMtd
find_servers_function(const PlanState *like)
{
	MemoryContext outer = MemoryContextSwitchTo(like->state->es_query_cxt);
	IndexScan *plan = makeNode(IndexScan);

	plan->scan.scanrelid = ((const Scan *) like->plan)->scanrelid;

	IndexScanState *node = ExecInitIndexScan(plan, like->state, EXEC_FLAG_EXPLAIN_ONLY);

	MemoryContextSwitchTo(outer);
	return node->ss.ps.ExecProcNode;
}

/* A node whose function is not the usual one is ours already, or another extension's. */
static bool
visit_node(PlanState *node, void *unused)
{
	if (IsA(node, IndexScanState) && scans_heap_by_ewah((IndexScanState *) node))
	{
		if (servers_index_scan == NULL)
			servers_index_scan = find_servers_function(node);
		if (node->ExecProcNodeReal == servers_index_scan)
			node->ExecProcNodeReal = run_index_scan;
	}
	return planstate_tree_walker(node, visit_node, unused);
}

void
ewah_speed_up_index_scans(QueryDesc *query)
{
	Snapshot snapshot = query->estate->es_snapshot;

	if (snapshot != InvalidSnapshot && IsMVCCSnapshot(snapshot) && !IsolationIsSerializable())
		visit_node(query->planstate, NULL);
}
