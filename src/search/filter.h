/*
 * A filter: a tree of AND and OR over conditions on index columns.  It has no
 * NOT, and so no third truth value: each constructor is told whether the rows
 * wanted are those where its SQL expression is true, or those where it is false.
 */
#ifndef EWAH_FILTER_H
#define EWAH_FILTER_H

#include "access/stratnum.h"
#include "fmgr.h"
#include "nodes/pg_list.h"

#include "search/cross_type.h"
#include "storage/key.h"
#include "storage/view.h"

typedef enum EwahFilterKind
{
	EWAH_FILTER_AND, /* with no children, every row */
	EWAH_FILTER_OR,	 /* with no children, no row */
	EWAH_FILTER_NULL,
	EWAH_FILTER_COMPARE
} EwahFilterKind;

typedef struct EwahFilter
{
	EwahFilterKind kind;
	List *children;

	int column;
	EwahKeyType type;
	bool inverted; /* the other rows; for a comparison, the others that are not NULL */

	/* A comparison with any of the values.  Only equality has several, which ascend. */
	StrategyNumber strategy;
	FmgrInfo compare;
	Oid collation;
	Datum *values;
	int nvalues;
	EwahAgreement agreement; /* unless it is full, there is one value */
} EwahFilter;

/* `column op operand`, where the operand may be an array under ANY or ALL. */
typedef struct EwahComparison
{
	int column;
	StrategyNumber strategy;
	Oid operand_type; /* the operator's right type */
	enum
	{
		EWAH_SCALAR,
		EWAH_ANY,
		EWAH_ALL
	} form;
	Datum operand;
	bool operand_is_null;
} EwahComparison;

extern EwahFilter *ewah_filter_list(EwahFilterKind kind, List *children);
extern EwahFilter *ewah_filter_constant(bool every_row);
extern EwahFilter *ewah_filter_is_null(int column, bool wanted);
extern EwahFilter *ewah_filter_compare(Relation index, EwahComparison comparison, bool wanted);

/* For all the rows that a filter does not match, those with NULLs included. */
extern EwahFilter *ewah_filter_others(const EwahFilter *filter);

static inline bool
ewah_filter_is_constant(const EwahFilter *filter, bool every_row)
{
	return filter->children == NIL &&
		   filter->kind == (every_row ? EWAH_FILTER_AND : EWAH_FILTER_OR);
}

/* Compares a value of the column with one of a comparison's. */
static inline int
ewah_compare_with(EwahFilter *filter, Datum value, int i)
{
	return DatumGetInt32(
		FunctionCall2Coll(&filter->compare, filter->collation, value, filter->values[i]));
}

/* Does a value that is not NULL pass the comparison, before any inversion? */
extern bool ewah_comparison_holds(EwahFilter *filter, Datum value);

extern bool ewah_filter_matches(EwahFilter *filter, const EwahRow *row);

/* Calls back for the pending rows that match, in a short-lived memory context. */
extern void ewah_search_pending(EwahView *view, EwahFilter *filter, EwahRowCallback callback,
								void *argument);

#endif
