/*
 * The order of a star's joins: the fact table first, and then one dimension at a time.
 * It is an order that the server could have chosen, so the server says which conditions
 * belong to each join.
 */
#ifndef EWAH_STAR_ORDER_H
#define EWAH_STAR_ORDER_H

#include "nodes/pathnodes.h"

typedef struct EwahStarJoin
{
	RelOptInfo *dimension; /* has a path that needs no other relation */
	JoinType type;		   /* inner, left, semi or anti */
	List *conditions;	   /* RestrictInfos */
	Relids relids;		   /* of its result */

	/* The join as the server sees it; unset for one that the query does not have. */
	RelOptInfo *result;
	SpecialJoinInfo *special;
	List *own_conditions;
} EwahStarJoin;

/* The joins that lead from `fact` to `whole`, or NIL if there is no such order. */
extern List *ewah_order_star(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *whole);

/* A left join of a base relation to all others. */
typedef struct EwahLastJoin
{
	RelOptInfo *outer;
	RelOptInfo *inner;
	SpecialJoinInfo *special;
	List *conditions; /* RestrictInfos */
} EwahLastJoin;

/* Sets `join` if `whole` can end with such a join of `table`. */
extern bool ewah_join_last(PlannerInfo *root, RelOptInfo *table, RelOptInfo *whole,
						   EwahLastJoin *join);

/* If the condition compares the dimension with something else, its argument (0 or 1); else -1. */
extern int ewah_dimension_side(const RestrictInfo *condition, Relids dimension);

/* Those that the equivalence classes imply. */
extern List *ewah_equalities_between(PlannerInfo *root, RelOptInfo *fact, RelOptInfo *dimension);

/* Of all pairs of the dimension's rows and others, those that meet the conditions. */
extern double ewah_share_of_pairs(PlannerInfo *root, RelOptInfo *dimension, List *conditions);

/* Does the relation exist, and have a path that needs no other? */
extern bool ewah_stands_alone(const RelOptInfo *rel);

#endif
