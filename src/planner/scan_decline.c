/* The notice is about the conditions, or else the order.  The select list may need the heap. */
#include "postgres.h"

#include "optimizer/appendinfo.h"
#include "optimizer/pathnode.h"

#include "compat.h"
#include "access/handler.h"
#include "access/memo.h"
#include "planner/decline.h"
#include "planner/scan_decline.h"
#include "planner/scan_way.h"
#include "planner/source.h"
#include "planner/table.h"

/* An aggregation has its own notice. */
static bool
aggregates(const PlannerInfo *root)
{
	const Query *query = root->parse;

	return query->hasAggs || query->groupClause != NIL || query->groupingSets != NIL ||
		   query->distinctClause != NIL;
}

static List *
parts_of(const Path *path)
{
	switch (nodeTag(path))
	{
		case T_BitmapHeapPath:
			return list_make1(((const BitmapHeapPath *) path)->bitmapqual);
		case T_ProjectionPath:
			return list_make1(((const ProjectionPath *) path)->subpath);
		case T_AppendPath:
			return ((const AppendPath *) path)->subpaths;
		case T_MergeAppendPath:
			return ((const MergeAppendPath *) path)->subpaths;
		default:
			return ewah_search_parts(path);
	}
}

static bool
uses_index(const Path *path)
{
	List *parts = parts_of(path);

	for (int i = 0; i < list_length(parts); i++)
	{
		if (uses_index(list_nth(parts, i)))
			return true;
	}
	return IsA(path, CustomPath) ||
		   (IsA(path, IndexPath) && ewah_is_planned_index(((const IndexPath *) path)->indexinfo));
}

bool
ewah_scans_for_extremes(const Path *path)
{
	ListCell *cell;

	if (!IsA(path, MinMaxAggPath))
		return false;
	foreach(cell, ((const MinMaxAggPath *) path)->mmaggregates)
	{
		if (uses_index(lfirst_node(MinMaxAggInfo, cell)->path))
			return true;
	}
	return false;
}

static bool
keeps_a_path(const RelOptInfo *table)
{
	for (int i = 0; i < list_length(table->pathlist); i++)
	{
		if (uses_index(list_nth(table->pathlist, i)))
			return true;
	}
	return false;
}

/* The first sort key of a page, if it comes from the table alone. */
static Node *
sort_key(PlannerInfo *root, RelOptInfo *table)
{
	if (root->query_pathkeys == NIL || root->parse->limitCount == NULL || root->tuple_fraction <= 0)
		return NULL;

	const PathKey *key = linitial(root->query_pathkeys);
	RelOptInfo *whole = table->top_parent_relids != NULL
							? find_base_rel(root, bms_singleton_member(table->top_parent_relids))
							: table;
	ListCell *cell;

	foreach(cell, key->pk_eclass->ec_members)
	{
		const EquivalenceMember *member = lfirst(cell);

		if (bms_equal(member->em_relids, whole->relids))
			return whole == table
					   ? (Node *) member->em_expr
					   : adjust_appendrel_attrs_multilevel(root, (Node *) member->em_expr,
														   ewah_append_member(table),
														   ewah_append_member(whole));
	}
	return NULL;
}

static EwahDecline
examine(PlannerInfo *root, IndexOptInfo *index)
{
	RelOptInfo *table = index->rel;

	if (!ewah_may_scan(root, table))
		return (EwahDecline){EWAH_OTHER_SCAN, index};

	EwahScanWay way = {ewah_plan_source(root, index, table->baserestrictinfo)};
	Node *key = sort_key(root, table);
	EwahDecline decline = ewah_examine_source(way.source, key);

	if (decline.reason != EWAH_NO_REASON)
		return decline;
	if (key != NULL && !ewah_order_scan(&way))
		return (EwahDecline){EWAH_SORTED_EXPRESSION, index};

	/* A join may yet search the index for its keys. */
	bool is_used = keeps_a_path(table) || bms_membership(root->all_baserels) == BMS_MULTIPLE;

	return (EwahDecline){is_used ? EWAH_NO_REASON : EWAH_DEARER, index};
}

void
ewah_explain_scan_paths(PlannerInfo *root, RelOptInfo *table, const char *setting)
{
	EwahDecline decline = {0};
	ListCell *cell;

	if (!ewah_explain_declined || aggregates(root) || IS_DUMMY_REL(table) ||
		(table->baserestrictinfo == NIL && sort_key(root, table) == NULL))
		return;
	foreach(cell, table->indexlist)
	{
		if (!ewah_is_planned_index(lfirst(cell)))
			continue;

		EwahDecline own = examine(root, lfirst(cell));

		if (own.reason == EWAH_NO_REASON)
			return;
		ewah_decline(&decline, own.reason, own.index, own.column);
	}
	if (decline.reason == EWAH_DEARER && setting != NULL)
		decline = (EwahDecline){EWAH_TURNED_OFF, decline.index, NULL, setting};

	/* One partition speaks for the others. */
	if (decline.reason == EWAH_NO_REASON ||
		(IS_OTHER_REL(table) && ewah_memo(root, root)->number > 0))
		return;
	ewah_memo(root, root)->number = IS_OTHER_REL(table);
	ewah_report_decline(root, &decline, "all of this query");
}
