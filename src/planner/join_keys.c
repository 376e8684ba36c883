/* Choosing the sets of other relations whose rows may search a table's ewah indexes. */
#include "postgres.h"

#include "access/genam.h"
#include "miscadmin.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/rel.h"

#include "access/handler.h"
#include "planner/join_keys.h"
#include "planner/table.h"

/* With up to this many partners in joins, every combination of them is tried. */
#define MOST_PARTNERS 3
#define MOST_PARTNERS_OF_A_PARTITION 1

/* With more, only single ones whose rows together match at most this share of the table. */
#define MOST_MATCHED_SHARE 0.5

typedef struct Key
{
	IndexOptInfo *index;
	int column;
} Key;

static int
most_partners(const RelOptInfo *table)
{
	return IS_OTHER_REL(table) ? MOST_PARTNERS_OF_A_PARTITION : MOST_PARTNERS;
}

static int
count_tables(const Node *tree)
{
	int count = 0;

	check_stack_depth();
	if (tree == NULL)
		return 0;
	if (IsA(tree, JoinExpr))
		return count_tables(((const JoinExpr *) tree)->larg) +
			   count_tables(((const JoinExpr *) tree)->rarg);
	if (!IsA(tree, FromExpr))
		return 1;
	for (int i = 0; i < list_length(((const FromExpr *) tree)->fromlist); i++)
		count += count_tables(list_nth(((const FromExpr *) tree)->fromlist, i));
	return count;
}

void
ewah_withhold_keys(PlannerInfo *root, RelOptInfo *table)
{
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (ewah_is_planned_index(index) &&
			count_tables((Node *) root->parse->jointree) - 1 > most_partners(table))
			index->nkeycolumns = 0;
	}
}

/* Returns the indexes whose keys had been withheld. */
static List *
restore_keys(const RelOptInfo *table)
{
	List *restored = NIL;
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		IndexOptInfo *info = lfirst(cell);

		if (info->nkeycolumns > 0 || !ewah_is_planned_index(info))
			continue;

		Relation index = index_open(info->indexoid, NoLock);

		info->nkeycolumns = IndexRelationGetNumberOfKeyAttributes(index);
		index_close(index, NoLock);
		restored = lappend(restored, info);
	}
	return restored;
}

static bool
is_key(PlannerInfo *root, RelOptInfo *table, EquivalenceClass *class, EquivalenceMember *member,
	   void *argument)
{
	const Key *key = argument;

	return match_index_to_operand((Node *) member->em_expr, key->column, key->index);
}

/* The join conditions that a scan of one of the indexes might take. */
static List *
join_conditions(PlannerInfo *root, RelOptInfo *table, List *indexes)
{
	List *conditions = NIL;
	ListCell *cell;

	foreach(cell, table->joininfo)
	{
		if (join_clause_is_movable_to(lfirst(cell), table))
			conditions = lappend(conditions, lfirst(cell));
	}
	foreach(cell, table->has_eclass_joins ? indexes : NIL)
	{
		for (Key key = {lfirst(cell)}; key.column < key.index->nkeycolumns; key.column++)
			conditions =
				list_concat(conditions, generate_implied_equalities_for_column(
											root, table, is_key, &key, table->lateral_referencers));
	}
	return conditions;
}

/* The different sets of other relations that the conditions name. */
static List *
partners_in(List *conditions, const RelOptInfo *table)
{
	List *partners = NIL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		Relids others =
			bms_difference(lfirst_node(RestrictInfo, cell)->clause_relids, table->relids);
		bool is_new = !bms_is_empty(others);

		for (int i = 0; i < list_length(partners) && is_new; i++)
			is_new = !bms_equal(list_nth(partners, i), others);
		if (is_new)
			partners = lappend(partners, others);
	}
	return partners;
}

static List *
selective_parameters(PlannerInfo *root, RelOptInfo *table, List *partners)
{
	List *selective = NIL;
	ListCell *cell;

	foreach(cell, partners)
	{
		int other;

		if (!bms_get_singleton_member(lfirst(cell), &other) ||
			root->simple_rel_array[other] == NULL)
			continue;

		ParamPathInfo *parameters = get_baserel_parampathinfo(root, table, lfirst(cell));

		if (root->simple_rel_array[other]->rows * parameters->ppi_rows <=
			MOST_MATCHED_SHARE * table->rows)
			selective = lappend(selective, parameters);
	}
	return selective;
}

/* The table's other indexes take part again, since a bitmap scan may combine them with ours. */
static void
create_paths_without_joins(PlannerInfo *root, RelOptInfo *table)
{
	List *joininfo = table->joininfo;
	bool has_eclass_joins = table->has_eclass_joins;

	table->joininfo = NIL;
	table->has_eclass_joins = false;
	create_index_paths(root, table);
	table->joininfo = joininfo;
	table->has_eclass_joins = has_eclass_joins;
}

List *
ewah_release_keys(PlannerInfo *root, RelOptInfo *table)
{
	List *indexes = restore_keys(table);

	if (indexes == NIL || IS_DUMMY_REL(table) || !ewah_may_scan(root, table))
		return list_copy(table->ppilist);

	List *partners = partners_in(join_conditions(root, table, indexes), table);

	if (list_length(partners) <= most_partners(table) || !bms_is_empty(table->lateral_relids))
	{
		create_index_paths(root, table);
		return list_copy(table->ppilist);
	}
	create_paths_without_joins(root, table);
	return selective_parameters(root, table, partners);
}
