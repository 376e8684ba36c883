/* Planning a source (executor/source.h): what an index can do for a table's conditions. */
#ifndef EWAH_PLANNER_SOURCE_H
#define EWAH_PLANNER_SOURCE_H

#include "optimizer/optimizer.h"

#include "executor/source.h"
#include "planner/recipe.h"

typedef struct EwahSourcePlan
{
	EwahRecipeWriter writer; /* has the index, the operands and the demand */
	List *recipe;

	/* The RestrictInfos, divided.  The last two are in the order in which the server would test. */
	List *found;
	List *implied; /* bare conditions in the recipe that follow from some of the next two */
	List *tested;
	List *rest; /* these need the heap, or may only be tested after one that does */

	List *inputs; /* the columns whose values are read, as the query names them */
	List *columns;
	Var *missing;	  /* the last column that was looked for in vain */
	bool only_counts; /* set by a caller that needs only the number of rows with each input value */
	double dropped;	  /* set by a caller that drops this share of the rows before it reads inputs */
} EwahSourcePlan;

/* Leaves out pseudoconstant clauses, and those that the index's predicate implies. */
extern EwahSourcePlan *ewah_plan_source(PlannerInfo *root, IndexOptInfo *index, List *clauses);

/*
 * Can all that the expression needs of the table be read from the index?  If so, adds that
 * to the inputs.  Vars of other relations are passed over.
 */
extern bool ewah_source_covers(EwahSourcePlan *source, Node *expression);

/* Sorts RestrictInfos or bare conditions as the server does before it tests them. */
extern List *ewah_order_conditions(PlannerInfo *root, List *clauses);

/* The server prices its own plans as if pages came from a disk, so our known time weighs heavily.
 */
static inline Cost
ewah_cost_of_time(double nanoseconds)
{
	return nanoseconds / 2.5 * cpu_operator_cost;
}

/* The server charges nothing for taking a row apart, so a node pays this share of its source. */
#define EWAH_SHARE_OF_A_SOURCE 0.5

/* The cost of finding the visible rows, testing them and reading the inputs; and how many pass. */
extern Cost ewah_source_cost(EwahSourcePlan *source, double *rows);

/* The two lists of the plan. */
extern List *ewah_source_fields(const EwahSourcePlan *source);
extern List *ewah_source_expressions(const EwahSourcePlan *source);

#endif
