/*
 * The library is loaded when the planner opens an ewah index, which is before it
 * calls any of these hooks for that table.  So nothing needs to be preloaded.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "access/handler.h"
#include "executor/scan.h"
#include "planner/hooks.h"
#include "planner/join_keys.h"
#include "planner/narrowing.h"
#include "planner/scan_path.h"
#include "storage/comparison.h"

static get_relation_info_hook_type previous_relation_info;
static set_rel_pathlist_hook_type previous_rel_paths;
static set_rel_pathlist_hook_type later_rel_paths; /* these lead back to offer_scan */

static bool
mirrors_btree_booleans(Oid family)
{
	for (int16 strategy = 1; strategy <= BTMaxStrategyNumber; strategy++)
	{
		if (get_opfamily_member(family, BOOLOID, BOOLOID, strategy) !=
			get_opfamily_member(BOOL_BTREE_FAM_OID, BOOLOID, BOOLOID, strategy))
			return false;
	}
	return true;
}

static bool
has_boolean_inequality(Node *node, void *unused)
{
	if (node == NULL)
		return false;
	if ((IsA(node, OpExpr) && ((OpExpr *) node)->opno == BooleanNotEqualOperator) ||
		(IsA(node, ScalarArrayOpExpr) &&
		 ((ScalarArrayOpExpr *) node)->opno == BooleanNotEqualOperator))
		return true;
	return expression_tree_walker(node, has_boolean_inequality, unused);
}

/* Returns the index itself if it has no boolean column. */
static IndexOptInfo *
disguised(IndexOptInfo *index)
{
	Size bytes = index->nkeycolumns * sizeof(Oid);
	IndexOptInfo *copy = index;

	for (int c = 0; c < index->nkeycolumns && ewah_is_planned_index(index); c++)
	{
		if (index->opcintype[c] != BOOLOID || !mirrors_btree_booleans(index->opfamily[c]))
			continue;
		if (copy == index)
		{
			copy = memcpy(palloc(sizeof(IndexOptInfo)), index, sizeof(IndexOptInfo));
			copy->opfamily = memcpy(palloc(bytes), index->opfamily, bytes);
		}
		copy->opfamily[c] = BOOL_BTREE_FAM_OID;
	}
	return copy;
}

/*
 * The planner turns `flag = true` into `flag`, and PostgreSQL 15 turns that back
 * only for the built-in families.  So show the planner B-tree's; the executor
 * looks the operators up in the index's own.  B-tree's lacks `<>`, so a query
 * that has one is shown the index both ways.
 */
static void
disguise_booleans(PlannerInfo *root, RelOptInfo *rel)
{
	const Query *query = root->parse;
	List *originals = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		lfirst(cell) = disguised(index);
		if (lfirst(cell) != index)
			originals = lappend(originals, index);
	}
	if (originals != NIL &&
		has_boolean_inequality(
			(Node *) list_make3(query->jointree, query->targetList, query->havingQual), NULL))
		rel->indexlist = list_concat(rel->indexlist, originals);
}

/*
 * Searching a dictionary of values that have a part without an order, such as a json
 * field, could fail on a dead row's.  With no family, the column matches no operator.
 */
static void
hide_orderless_columns(IndexOptInfo *info)
{
	for (int c = 0; c < info->nkeycolumns && ewah_is_planned_index(info); c++)
	{
		if (!IsPolymorphicType(info->opcintype[c]) && info->opcintype[c] != RECORDOID)
			continue;

		Relation index = index_open(info->indexoid, NoLock);

		if (ewah_column_hazards(index, c) & EWAH_LACKS_ORDER)
			info->opfamily[c] = InvalidOid;
		index_close(index, NoLock);
	}
}

static void
offer_scan_after(set_rel_pathlist_hook_type others, PlannerInfo *root, RelOptInfo *rel,
				 Index number, RangeTblEntry *entry)
{
	List *parameter_sets = ewah_release_keys(root, rel);

	if (others != NULL)
		others(root, rel, number, entry);
	if (!entry->inh)
		ewah_add_scan_paths(root, rel, parameter_sets);
}

static void
offer_scan(PlannerInfo *root, RelOptInfo *rel, Index number, RangeTblEntry *entry)
{
	if (later_rel_paths == NULL)
		offer_scan_after(previous_rel_paths, root, rel, number, entry);
	else if (previous_rel_paths != NULL)
		previous_rel_paths(root, rel, number, entry);
}

static void
offer_scan_last(PlannerInfo *root, RelOptInfo *rel, Index number, RangeTblEntry *entry)
{
	offer_scan_after(later_rel_paths, root, rel, number, entry);
}

/*
 * An extension that was loaded after us may build on the paths that it finds, and take them for
 * the server's.  TimescaleDB fails if reparameterize_path does, as it must for a custom path.
 * So go round such a hook too, and add our paths once it has finished.
 */
static void
wrap_later_hooks(void)
{
	if (later_rel_paths != NULL || set_rel_pathlist_hook == offer_scan)
		return;
	later_rel_paths = set_rel_pathlist_hook;
	set_rel_pathlist_hook = offer_scan_last;
}

static void
describe_indexes(PlannerInfo *root, Oid table, bool is_parent, RelOptInfo *rel)
{
	ListCell *cell;

	wrap_later_hooks();
	if (previous_relation_info != NULL)
		previous_relation_info(root, table, is_parent, rel);
	foreach(cell, rel->indexlist)
		hide_orderless_columns(lfirst(cell));
	if (!EWAH_CORE_MATCHES_BOOLEANS)
		disguise_booleans(root, rel);
	ewah_withhold_keys(root, rel);
}

bool
ewah_shares_scan_planning(void)
{
	return previous_rel_paths != NULL || later_rel_paths != NULL;
}

void
ewah_install_hooks(void)
{
	previous_relation_info = get_relation_info_hook;
	get_relation_info_hook = describe_indexes;
	previous_rel_paths = set_rel_pathlist_hook;
	set_rel_pathlist_hook = offer_scan;
	ewah_install_narrowing();
	RegisterCustomScanMethods(&ewah_scan_plan_methods);
}
