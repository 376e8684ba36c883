/*
 * An extension that keeps some of a table's rows elsewhere replaces the table's paths.  So
 * any path that the server would not have made means that the heap may not be the whole table.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/table.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "parser/parsetree.h"

#include "planner/table.h"

#define OUR_PREFIX "Ewah"

static bool is_ordinary(PlannerInfo *root, const RelOptInfo *table, const Path *path);

/* The input of a path that only changes the form or order of the rows; otherwise NULL. */
static const Path *
input_of(const Path *path)
{
	switch (nodeTag(path))
	{
		case T_ProjectionPath:
			return ((const ProjectionPath *) path)->subpath;
		case T_ProjectSetPath:
			return ((const ProjectSetPath *) path)->subpath;
		case T_GatherPath:
			return ((const GatherPath *) path)->subpath;
		case T_GatherMergePath:
			return ((const GatherMergePath *) path)->subpath;
		case T_SortPath:
		case T_IncrementalSortPath:
			return ((const SortPath *) path)->subpath;
		case T_MaterialPath:
			return ((const MaterialPath *) path)->subpath;
		default:
			return NULL;
	}
}

/* A child that has been taken over answers for itself, and does not count against its parent. */
static bool
are_ordinary_children(PlannerInfo *root, const RelOptInfo *table, List *paths)
{
	ListCell *cell;

	if (paths != NIL && !planner_rt_fetch(table->relid, root)->inh)
		return false;
	foreach(cell, paths)
	{
		const Path *path = lfirst(cell);
		RelOptInfo *child = path->parent;

		if (child == table || child->reloptkind != RELOPT_OTHER_MEMBER_REL ||
			(!is_ordinary(root, child, path) && ewah_may_scan(root, child)))
			return false;
	}
	return true;
}

static bool
is_ordinary(PlannerInfo *root, const RelOptInfo *table, const Path *path)
{
	check_stack_depth();
	while (input_of(path) != NULL)
		path = input_of(path);
	if (path->parent != table)
		return false;
	switch (path->pathtype)
	{
		case T_SeqScan:
		case T_IndexScan:
		case T_IndexOnlyScan:
		case T_BitmapHeapScan:
		case T_TidScan:
		case T_TidRangeScan:
			return true;
		case T_Append:
			return are_ordinary_children(root, table, ((const AppendPath *) path)->subpaths);
		case T_MergeAppend:
			return are_ordinary_children(root, table, ((const MergeAppendPath *) path)->subpaths);
		case T_CustomScan:
			return strncmp(((const CustomPath *) path)->methods->CustomName, OUR_PREFIX,
						   strlen(OUR_PREFIX)) == 0;
		default:
			return false;
	}
}

static bool
are_ordinary(PlannerInfo *root, const RelOptInfo *table, List *paths)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		if (!is_ordinary(root, table, lfirst(cell)))
			return false;
	}
	return true;
}

static bool
is_readable_heap(Oid oid)
{
	Relation table = table_open(oid, NoLock);
	bool readable = table->rd_tableam == GetHeapamTableAmRoutine() && RelationIsScannable(table);

	table_close(table, NoLock);
	return readable;
}

/* Only a TID scan can follow a cursor.  From 18 on, no cost keeps other paths from winning. */
static bool
follows_cursor(const RelOptInfo *table)
{
	ListCell *cell;

	foreach(cell, table->baserestrictinfo)
	{
		if (IsA(lfirst_node(RestrictInfo, cell)->clause, CurrentOfExpr))
			return true;
	}
	return false;
}

bool
ewah_may_scan(PlannerInfo *root, RelOptInfo *table)
{
	if (!IS_SIMPLE_REL(table) || table->rtekind != RTE_RELATION || follows_cursor(table))
		return false;

	const RangeTblEntry *entry = planner_rt_fetch(table->relid, root);

	return entry->tablesample == NULL && (entry->inh || is_readable_heap(entry->relid)) &&
		   are_ordinary(root, table, table->pathlist) &&
		   are_ordinary(root, table, table->partial_pathlist);
}
