/*
 * Stands for an extension that keeps some of a table's rows outside its heap.  It takes over
 * the scan of each table whose name begins with "doubled", and gives every row twice.
 * Like Citus, it also keeps a number in a field that a table's range table entry does not use.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/extensible.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#define PREFIX "doubled"

/* Dearer than any path that could be offered in its place. */
#define COST 1e6

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

typedef struct Doubler
{
	CustomScanState node;
	int passes;
} Doubler;

static set_rel_pathlist_hook_type previous_hook;
static bool goes_first;
static bool appends;

static void
begin(CustomScanState *node, EState *executor, int flags)
{
	Plan *child = linitial(((CustomScan *) node->ss.ps.plan)->custom_plans);

	node->custom_ps = list_make1(ExecInitNode(child, executor, flags));
}

static void
rescan(CustomScanState *node)
{
	((Doubler *) node)->passes = 0;
	ExecReScan(linitial(node->custom_ps));
}

/* Under an Append the server's own scan gives the other half. */
static TupleTableSlot *
next_row(CustomScanState *node)
{
	PlanState *child = linitial(node->custom_ps);
	TupleTableSlot *row = ExecProcNode(child);

	if (TupIsNull(row) && !appends && ((Doubler *) node)->passes++ == 0)
	{
		ExecReScan(child);
		row = ExecProcNode(child);
	}
	return TupIsNull(row) ? NULL : ExecCopySlot(node->ss.ss_ScanTupleSlot, row);
}

static void
end(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static const CustomExecMethods exec_methods = {.CustomName = "Doubler",
											   .BeginCustomScan = begin,
											   .ExecCustomScan = next_row,
											   .EndCustomScan = end,
											   .ReScanCustomScan = rescan};

static Node *
create_state(CustomScan *plan)
{
	Doubler *state = palloc0(sizeof(Doubler));

	NodeSetTag(state, T_CustomScanState);
	state->node.methods = &exec_methods;
	return (Node *) state;
}

static const CustomScanMethods plan_methods = {"Doubler", create_state};

static Plan *
make_plan(PlannerInfo *root, RelOptInfo *table, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->methods = &plan_methods;
	scan->custom_plans = children;
	scan->scan.plan.targetlist = targets;
	scan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"Doubler", make_plan};

static void
take_over(PlannerInfo *root, RelOptInfo *table)
{
	CustomPath *doubler = makeNode(CustomPath);
	Path *heap = create_seqscan_path(root, table, NULL, 0);
	Path *path = &doubler->path;

	/* TimescaleDB gives the cheapest path to reparameterize_path, which knows only the server's. */
	if (IsA(linitial(table->pathlist), CustomPath))
		elog(ERROR, "the table's cheapest path is another extension's");
	doubler->methods = &path_methods;
	doubler->custom_paths = list_make1(heap);
	*path = *heap;
	path->type = T_CustomPath;
	path->pathtype = T_CustomScan;
	path->parallel_safe = false;
	path->startup_cost = path->total_cost = COST;
	if (appends)
		path = (Path *) create_append_path(root, table, list_make2(path, heap), NIL, NIL, NULL, 0,
										   false, -1);
	table->pathlist = list_make1(path);
	table->partial_pathlist = NIL;
}

static void
set_paths(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	if (entry->rtekind == RTE_RELATION)
		entry->values_lists = list_make1_int((int) number);
	if (previous_hook != NULL && !goes_first)
		previous_hook(root, table, number, entry);
	if (entry->rtekind == RTE_RELATION && !entry->inh &&
		strncmp(get_rel_name(entry->relid), PREFIX, strlen(PREFIX)) == 0)
		take_over(root, table);
	if (previous_hook != NULL && goes_first)
		previous_hook(root, table, number, entry);
}

void
_PG_init(void)
{
	DefineCustomBoolVariable("doubler.goes_first", "Calls the earlier hook after its own work.",
							 NULL, &goes_first, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("doubler.appends", "Puts its path under an Append.", NULL, &appends,
							 false, PGC_USERSET, 0, NULL, NULL, NULL);
	previous_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = set_paths;
}
