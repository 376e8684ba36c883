/* Dividing a join's relations into dimensions, and putting those in a legal order. */
#include "postgres.h"

#include "optimizer/joininfo.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "planner/star_order.h"

/* A join of two relations that keeps the rows of the outer one in place. */
typedef struct Pairing
{
	RelOptInfo *outer;
	RelOptInfo *inner;
	SpecialJoinInfo *special; /* made up for an inner join */
	Relids relids;
	List *pushed_down_joins;
} Pairing;

/* From 16 on, outer joins have numbers of their own among a relation's. */
#if PG_VERSION_NUM >= 160000
#define number_of_join(special) ((int) (special)->ojrelid)
#define with_outer_joins(root, pairing)                                                            \
	add_outer_joins_to_relids(root, (pairing)->relids, (pairing)->special,                         \
							  &(pairing)->pushed_down_joins)
#define relation_of(root, pairing, conditions)                                                     \
	build_join_rel(root, (pairing)->relids, (pairing)->outer, (pairing)->inner,                    \
				   (pairing)->special, (pairing)->pushed_down_joins, conditions)
#define equalities_between(root, relids, outer, inner)                                             \
	generate_join_implied_equalities(root, relids, outer, inner, NULL)
#else
#define number_of_join(special) 0
#define with_outer_joins(root, pairing) ((pairing)->relids)
#define relation_of(root, pairing, conditions)                                                     \
	build_join_rel(root, (pairing)->relids, (pairing)->outer, (pairing)->inner,                    \
				   (pairing)->special, conditions)
#define equalities_between generate_join_implied_equalities
#endif

static SpecialJoinInfo *
inner_join(Relids outer, Relids inner)
{
	SpecialJoinInfo *special = makeNode(SpecialJoinInfo);

	special->jointype = JOIN_INNER;
	special->min_lefthand = special->syn_lefthand = outer;
	special->min_righthand = special->syn_righthand = inner;
	return special;
}

/* Without a join to go by, the server would take them for filters, and remember that estimate. */
double
ewah_share_of_pairs(PlannerInfo *root, RelOptInfo *dimension, List *conditions)
{
	Relids others = bms_difference(root->all_baserels, dimension->relids);

	return clauselist_selectivity(root, conditions, 0, JOIN_INNER,
								  inner_join(others, dimension->relids));
}

static bool
lies_within(const SpecialJoinInfo *special, Relids relids)
{
	return bms_is_subset(special->min_lefthand, relids) &&
		   bms_is_subset(special->min_righthand, relids);
}

/* Allows fewer joins than the server: none that turns a special join round or starts it early. */
static bool
pair(PlannerInfo *root, RelOptInfo *outer, RelOptInfo *inner, Pairing *pairing)
{
	ListCell *cell;

	*pairing = (Pairing){outer, inner, NULL, bms_union(outer->relids, inner->relids), NIL};
	foreach(cell, root->join_info_list)
	{
		SpecialJoinInfo *special = lfirst(cell);

		if (!bms_overlap(special->min_righthand, pairing->relids) ||
			lies_within(special, outer->relids) || lies_within(special, inner->relids))
			continue;
		if (pairing->special != NULL || special->jointype == JOIN_FULL ||
			!bms_is_subset(special->min_lefthand, outer->relids) ||
			!bms_is_subset(special->min_righthand, inner->relids))
			return false;
		pairing->special = special;
	}
	if (pairing->special == NULL)
		pairing->special = inner_join(outer->relids, inner->relids);
	pairing->relids = with_outer_joins(root, pairing);
	return true;
}

bool
ewah_stands_alone(const RelOptInfo *rel)
{
	return rel != NULL && rel->cheapest_total_path != NULL &&
		   rel->cheapest_total_path->param_info == NULL && bms_is_empty(rel->lateral_relids);
}

/* The relations that a special join needs together: its inner side, or all of a full join. */
static Relids
bound_by(const SpecialJoinInfo *special)
{
	if (special->jointype != JOIN_FULL)
		return special->syn_righthand;

	Relids both = bms_union(special->syn_lefthand, special->syn_righthand);

	return number_of_join(special) != 0 ? bms_add_member(both, number_of_join(special)) : both;
}

/* The least relation around a base relation that can be a dimension, or NULL. */
static RelOptInfo *
unit_around(PlannerInfo *root, RelOptInfo *base)
{
	Relids widest = base->relids;
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		Relids bound = bound_by(lfirst(cell));

		if (bms_is_subset(widest, bound))
			widest = bound;
	}
	return bms_equal(widest, base->relids) ? base : find_join_rel(root, widest);
}

static List *
find_units(PlannerInfo *root, RelOptInfo *fact)
{
	List *units = NIL;

	for (int i = -1; (i = bms_next_member(root->all_baserels, i)) >= 0;)
	{
		RelOptInfo *unit = unit_around(root, find_base_rel(root, i));

		if (unit == fact)
			continue;
		if (!ewah_stands_alone(unit) || bms_overlap(unit->relids, fact->relids))
			return NIL;
		units = list_append_unique_ptr(units, unit);
	}
	return units;
}

/* The server has usually planned this join already; more paths could free one that is in use. */
static RelOptInfo *
chain(PlannerInfo *root, RelOptInfo *dimension, RelOptInfo *unit)
{
	Pairing pairing;

	if (!have_relevant_joinclause(root, dimension, unit) || !pair(root, dimension, unit, &pairing))
		return NULL;

	RelOptInfo *joined = find_join_rel(root, pairing.relids);

	if (joined == NULL || joined->pathlist == NIL)
	{
		joined = make_join_rel(root, dimension, unit);
		if (joined == NULL || joined->pathlist == NIL)
			return NULL;
		set_cheapest(joined);
	}
	return ewah_stands_alone(joined) ? joined : NULL;
}

static bool
extend_one(PlannerInfo *root, List *dimensions, RelOptInfo *unit)
{
	ListCell *cell;

	foreach(cell, dimensions)
	{
		RelOptInfo *joined = chain(root, lfirst(cell), unit);

		if (joined != NULL)
		{
			lfirst(cell) = joined;
			return true;
		}
	}
	return false;
}

/* A unit that does not touch the fact table joins one that does, as in a snowflake, if it may. */
static List *
find_dimensions(PlannerInfo *root, RelOptInfo *fact)
{
	List *units = find_units(root, fact);
	List *dimensions = NIL;
	ListCell *cell;

	foreach(cell, units)
	{
		if (have_relevant_joinclause(root, fact, lfirst(cell)))
		{
			dimensions = lappend(dimensions, lfirst(cell));
			units = foreach_delete_current(units, cell);
		}
	}
	for (int i = 0; i < list_length(units); i++)
	{
		if (extend_one(root, dimensions, list_nth(units, i)))
		{
			units = list_delete_nth_cell(units, i);
			i = -1;
		}
	}
	return list_concat(dimensions, units);
}

List *
ewah_equalities_between(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *dimension)
{
	return equalities_between(root, bms_union(fact->relids, dimension->relids), fact->relids,
							  dimension);
}

int
ewah_dimension_side(const RestrictInfo *condition, Relids dimension)
{
	if (!condition->can_join)
		return -1;
	if (bms_is_subset(condition->left_relids, dimension))
		return bms_overlap(condition->right_relids, dimension) ? -1 : 0;
	if (bms_is_subset(condition->right_relids, dimension))
		return bms_overlap(condition->left_relids, dimension) ? -1 : 1;
	return -1;
}

/* Of an equivalence class's conditions, the only one; provided that it compares the two sides. */
static ListCell *
sole_equality(List *conditions, const EquivalenceClass *class, Relids inner)
{
	ListCell *found = NULL;
	ListCell *cell;

	foreach(cell, conditions)
	{
		const RestrictInfo *condition = lfirst(cell);

		if (condition->parent_ec != class)
			continue;
		if (found != NULL || ewah_dimension_side(condition, inner) < 0)
			return NULL;
		found = cell;
	}
	return found;
}

/*
 * Where two dimensions have the same key, the server may compare the second with the first.
 * The first is known by then to equal the fact table's column, which serves better.
 */
static List *
compare_with_fact(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *dimension, List *conditions)
{
	List *direct = ewah_equalities_between(root, fact, dimension);
	ListCell *cell;

	conditions = list_copy(conditions);
	foreach(cell, direct)
	{
		const EquivalenceClass *class = lfirst_node(RestrictInfo, cell)->parent_ec;

		if (class == NULL || class->ec_broken ||
			sole_equality(direct, class, dimension->relids) == NULL)
			continue;

		ListCell *place = sole_equality(conditions, class, dimension->relids);

		if (place != NULL)
			lfirst(place) = lfirst(cell);
	}
	return conditions;
}

/* The place of the next dimension, by preference one that has a condition; or -1. */
static int
choose_next(PlannerInfo *root, RelOptInfo *so_far, List *dimensions, Pairing *pairing)
{
	for (int any = 0; any <= 1; any++)
	{
		for (int i = 0; i < list_length(dimensions); i++)
		{
			RelOptInfo *dimension = list_nth(dimensions, i);

			if ((any || have_relevant_joinclause(root, so_far, dimension)) &&
				pair(root, so_far, dimension, pairing))
				return i;
		}
	}
	return -1;
}

List *
ewah_order_star(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *whole)
{
	List *dimensions = ewah_stands_alone(fact) ? find_dimensions(root, fact) : NIL;
	RelOptInfo *so_far = fact;
	List *joins = NIL;

	while (dimensions != NIL)
	{
		EwahStarJoin *join = palloc(sizeof(EwahStarJoin));
		Pairing pairing;
		int next = choose_next(root, so_far, dimensions, &pairing);

		if (next < 0)
			return NIL;
		dimensions = list_delete_nth_cell(dimensions, next);
		join->dimension = pairing.inner;
		join->type = pairing.special->jointype;
		join->relids = pairing.relids;
		join->special = pairing.special;
		join->result = so_far = relation_of(root, &pairing, &join->own_conditions);
		join->conditions = join->own_conditions;
		if (joins != NIL && !IS_OUTER_JOIN(join->type))
			join->conditions = compare_with_fact(root, fact, join->dimension, join->conditions);
		joins = lappend(joins, join);
	}
	return so_far == whole ? joins : NIL;
}

/* The relation that the server has made of just these base relations, or NULL. */
static RelOptInfo *
relation_with(PlannerInfo *root, Relids tables)
{
	int only;
	ListCell *cell;

	if (bms_get_singleton_member(tables, &only))
		return find_base_rel(root, only);
	foreach(cell, root->join_rel_list)
	{
		RelOptInfo *rel = lfirst(cell);

		if (bms_is_subset(tables, rel->relids) &&
			bms_equal(tables, bms_intersect(rel->relids, root->all_baserels)))
			return rel;
	}
	return NULL;
}

bool
ewah_join_last(PlannerInfo *root, RelOptInfo *table, RelOptInfo *whole, EwahLastJoin *join)
{
	RelOptInfo *others = relation_with(root, bms_difference(root->all_baserels, table->relids));
	Pairing pairing;

	if (!ewah_stands_alone(table) || !ewah_stands_alone(others) ||
		!pair(root, others, table, &pairing) || pairing.special->jointype != JOIN_LEFT ||
		!bms_equal(pairing.relids, whole->relids) || pairing.pushed_down_joins != NIL)
		return false;
	*join = (EwahLastJoin){others, table, pairing.special};
	relation_of(root, &pairing, &join->conditions);
	return true;
}
