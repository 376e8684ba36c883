/* Recognising a join as a fact table and its dimensions. */
#ifndef EWAH_STAR_H
#define EWAH_STAR_H

#include "nodes/pathnodes.h"

#include "planner/decline.h"

typedef struct EwahStar
{
	RelOptInfo *fact; /* a base relation, which may have children */
	List *joins;	  /* EwahStarJoins */
	List *paths;	  /* one for each dimension; they become the node's children */
	List *inputs;	  /* the dimensions' columns that the query or the conditions use */

	/*
	 * For executor/joins.h.  The first goes in custom_private as it is.  The second goes in
	 * custom_exprs; it may name `inputs` and any column of the fact table, and is translated
	 * for each of that table's children.  The index must cover it.
	 */
	List *fields;
	List *expressions;

	Cost startup;		/* of running the paths and keeping their rows, once for each process */
	Cost per_row;		/* for each row of the fact table that passes its own conditions */
	double dropped;		/* the share of those rows of which no other value is read */
	bool parallel_safe; /* may each process of a parallel plan do this by itself? */
} EwahStar;

extern bool ewah_enable_join;
extern void ewah_define_join_setting(void);

/* The ways to see `join` as a star, if any.  `needed` is all that is computed from its rows. */
extern List *ewah_find_stars(PlannerInfo *root, RelOptInfo *join, List *needed,
							 EwahDecline *decline);

/* The star with these EwahStarJoins (planner/star_order.h), or NULL.  `decline` may be NULL. */
extern EwahStar *ewah_make_star(PlannerInfo *root, RelOptInfo *fact, List *joins, List *needed,
								EwahDecline *decline);

/* Adds the cost of the dimensions to a path for the whole fact table. */
extern void ewah_charge_dimensions(const EwahStar *star, Path *path);

/* The rows of a table, or of those of its leaves, that have an ewah index; -1 if none has. */
extern double ewah_indexed_rows(PlannerInfo *root, RelOptInfo *table);

/* What the dimension's rows are looked up by, under this condition; NULL if each must be tested. */
extern Expr *ewah_key_of_join(RelOptInfo *dimension, RestrictInfo *condition);

#endif
