/*
 * Splitting an aggregation in two: rows of keys and partial aggregates, which a table gives,
 * and an aggregation of those rows by the server that has the same result.
 *
 *		count(x)			sum(count(x))
 *		avg(x)				sum(sum(x)) / sum(count(x))
 *		max(x)				max(max(x))
 *		count(DISTINCT x)	sum(count(DISTINCT x)) + count(DISTINCT x), of which the table gives one
 *		any other f(x)		f(x), where x is one more key
 */
#ifndef EWAH_SPLIT_H
#define EWAH_SPLIT_H

#include "nodes/pathnodes.h"

#include "compute/partial.h"

/* What the query asks. */
typedef struct EwahQuestion
{
	PlannerInfo *root;
	RelOptInfo *input;
	RelOptInfo *output;
	PathTarget *target;
	List *having;
	List *groups; /* SortGroupClauses */
	bool is_distinct;
} EwahQuestion;

typedef struct EwahPartialPlan
{
	EwahPartialKind kind;
	Expr *argument; /* NULL for count(*) */
	Expr *filter;	/* or NULL */
	Oid combine;
	Aggref *column; /* stands for it in the rows */
	bool checks_variance;
} EwahPartialPlan;

typedef struct EwahSplit
{
	List *keys;
	List *partials;
	PathTarget *rows; /* their columns */
	bool repeats;	  /* see EWAH_AGGREGATE_REPEATS */
	bool is_joined;	  /* the server joins the rows before it finishes them */
	bool only_counts;
	bool counts_distinct;
	bool trusts_key;	/* count(DISTINCT primary key) has become a plain count */
	bool goes_by_bytes; /* the server's groups and distinct values are those that the bytes tell
						   apart */

	/* The server's part. */
	PathTarget *target;
	List *having;
	bool needs_sorting; /* an aggregate has DISTINCT or ORDER BY */
} EwahSplit;

/*
 * `fact` is the table that will give the rows; its constraints may simplify a count.  It is NULL
 * if an outer join may put NULLs in the place of those rows.
 */
extern EwahSplit *ewah_split(const EwahQuestion *question, const RelOptInfo *fact);

/* For making a split by hand.  Each adds a column unless it is there, and returns its name. */
extern Expr *ewah_use_key(EwahSplit *split, Expr *key);
extern Expr *ewah_use_partial(EwahSplit *split, EwahPartialPlan partial);
extern Expr *ewah_use_count(PlannerInfo *root, const RelOptInfo *fact, EwahSplit *split,
							Expr *argument, Expr *filter);

/* Then sets its `rows`.  The first keys are those of the SortGroupClauses. */
extern void ewah_list_columns(PlannerInfo *root, EwahSplit *split, List *groups);

/* For each partial, its argument and its filter. */
extern List *ewah_partial_arguments(const EwahSplit *split);

/* The columns of the rows, computed from one row each: for a partition without an index. */
extern List *ewah_single_row_columns(const EwahSplit *split);

#endif
