/* Building filters, and applying them to single rows. */
#include "postgres.h"

#include "access/genam.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "search/filter.h"
#include "storage/pending.h"
#include "storage/scratch.h"

EwahFilter *
ewah_filter_list(EwahFilterKind kind, List *children)
{
	EwahFilter *filter = palloc0(sizeof(EwahFilter));

	filter->kind = kind;
	filter->children = children;
	return filter;
}

EwahFilter *
ewah_filter_constant(bool every_row)
{
	return ewah_filter_list(every_row ? EWAH_FILTER_AND : EWAH_FILTER_OR, NIL);
}

EwahFilter *
ewah_filter_is_null(int column, bool wanted)
{
	EwahFilter *filter = ewah_filter_list(EWAH_FILTER_NULL, NIL);

	filter->column = column;
	filter->inverted = !wanted;
	return filter;
}

static EwahFilter *
copy_of(const EwahFilter *filter)
{
	return memcpy(palloc(sizeof(EwahFilter)), filter, sizeof(EwahFilter));
}

EwahFilter *
ewah_filter_others(const EwahFilter *filter)
{
	List *children = NIL;
	ListCell *cell;

	check_stack_depth();
	if (filter->kind == EWAH_FILTER_NULL)
		return ewah_filter_is_null(filter->column, filter->inverted);
	if (filter->kind == EWAH_FILTER_COMPARE)
	{
		EwahFilter *opposite = copy_of(filter);

		opposite->inverted = !filter->inverted;
		return ewah_filter_list(EWAH_FILTER_OR,
								list_make2(opposite, ewah_filter_is_null(filter->column, true)));
	}
	foreach(cell, filter->children)
		children = lappend(children, ewah_filter_others(lfirst(cell)));
	return ewah_filter_list(filter->kind == EWAH_FILTER_AND ? EWAH_FILTER_OR : EWAH_FILTER_AND,
							children);
}

static void
find_comparison(Relation index, int column, Oid left, Oid right, FmgrInfo *function)
{
	if (left == index->rd_opcintype[column] && left == right)
	{
		fmgr_info_copy(function,
					   index_getprocinfo(index, (AttrNumber) (column + 1), EWAH_COMPARE_PROC),
					   CurrentMemoryContext);
		return;
	}

	Oid oid = get_opfamily_proc(index->rd_opfamily[column], left, right, EWAH_COMPARE_PROC);

	if (!OidIsValid(oid))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
			 errmsg("the operator family of column %d of index \"%s\" cannot compare %s with %s",
					column + 1, RelationGetRelationName(index), format_type_be(left),
					format_type_be(right)),
			 errhint("Add support function 1 for these types to the family.")));
	fmgr_info(oid, function);
}

/* Sets the values that are not NULL, and returns whether there were others. */
static bool
take_operand(EwahFilter *filter, const EwahComparison *comparison)
{
	if (comparison->form == EWAH_SCALAR)
	{
		bool toastable =
			filter->type.width == EWAH_VARYING_WIDTH && get_typlen(comparison->operand_type) == -1;

		filter->values = palloc(sizeof(Datum));
		filter->values[filter->nvalues++] =
			toastable ? PointerGetDatum(PG_DETOAST_DATUM(comparison->operand))
					  : comparison->operand;
		return false;
	}

	ArrayType *array = DatumGetArrayTypeP(comparison->operand);
	int16 length;
	bool by_value;
	char alignment;
	bool *nulls;
	int n;

	get_typlenbyvalalign(ARR_ELEMTYPE(array), &length, &by_value, &alignment);
	deconstruct_array(array, ARR_ELEMTYPE(array), length, by_value, alignment, &filter->values,
					  &nulls, &n);
	for (int i = 0; i < n; i++)
	{
		if (!nulls[i])
			filter->values[filter->nvalues++] = filter->values[i];
	}
	return filter->nvalues < n;
}

static int
compare_operands(const void *a, const void *b, void *argument)
{
	EwahFilter *among = argument;

	return DatumGetInt32(FunctionCall2Coll(&among->compare, among->collation, *(const Datum *) a,
										   *(const Datum *) b));
}

/* Sorts several values and keeps those that matter.  Returns whether they differ. */
static bool
reduce_values(EwahFilter *filter, Relation index, Oid type)
{
	EwahFilter among = {.collation = filter->collation};
	Datum *last = &filter->values[filter->nvalues - 1];

	find_comparison(index, filter->column, type, type, &among.compare);
	qsort_interruptible(filter->values, filter->nvalues, sizeof(Datum), compare_operands, &among);

	bool differ = compare_operands(filter->values, last, &among) != 0;

	if (filter->strategy == BTLessStrategyNumber || filter->strategy == BTLessEqualStrategyNumber)
		filter->values = last;
	if (filter->strategy != BTEqualStrategyNumber || !differ)
		filter->nvalues = 1;
	return differ;
}

static StrategyNumber
negate_strategy(StrategyNumber strategy)
{
	static const StrategyNumber negations[] = {
		[BTLessStrategyNumber] = BTGreaterEqualStrategyNumber,
		[BTLessEqualStrategyNumber] = BTGreaterStrategyNumber,
		[BTEqualStrategyNumber] = EWAH_NOT_EQUAL_STRATEGY,
		[BTGreaterEqualStrategyNumber] = BTLessStrategyNumber,
		[BTGreaterStrategyNumber] = BTLessEqualStrategyNumber,
		[EWAH_NOT_EQUAL_STRATEGY] = BTEqualStrategyNumber,
	};

	return negations[strategy];
}

/* Where the values' order among themselves says nothing, each is a comparison of its own. */
static EwahFilter *
one_for_each_value(const EwahFilter *filter, bool wanted)
{
	List *children = NIL;

	for (int i = 0; i < filter->nvalues; i++)
	{
		EwahFilter *child = copy_of(filter);

		child->values += i;
		child->nvalues = 1;
		children = lappend(children, child);
	}
	return ewah_filter_list(wanted ? EWAH_FILTER_OR : EWAH_FILTER_AND, children);
}

EwahFilter *
ewah_filter_compare(Relation index, EwahComparison comparison, bool wanted)
{
	int column = comparison.column;
	EwahFilter *filter = ewah_filter_list(EWAH_FILTER_COMPARE, NIL);

	if (comparison.operand_is_null)
		return ewah_filter_constant(false);

	/* x op ALL (a) is NOT (x negated-op ANY (a)). */
	wanted ^= comparison.form == EWAH_ALL;
	filter->strategy =
		comparison.form == EWAH_ALL ? negate_strategy(comparison.strategy) : comparison.strategy;
	filter->column = column;
	filter->type = ewah_key_type(index, column);
	filter->collation = index->rd_indcollation[column];

	/* With a NULL element ANY is never false; with no element it is false even for NULL. */
	if (take_operand(filter, &comparison) && !wanted)
		return ewah_filter_constant(false);
	if (filter->nvalues == 0)
		return ewah_filter_constant(!wanted);

	filter->agreement = ewah_agreement(index->rd_opfamily[column], index->rd_opcintype[column],
									   comparison.operand_type);

	bool sorts = filter->agreement == EWAH_AGREES_FULLY;
	bool differ =
		sorts && filter->nvalues > 1 && reduce_values(filter, index, comparison.operand_type);

	filter->inverted = !wanted;
	if (filter->strategy == EWAH_NOT_EQUAL_STRATEGY)
	{
		if (differ)
			return wanted ? ewah_filter_is_null(column, false) : ewah_filter_constant(false);
		filter->strategy = BTEqualStrategyNumber;
		filter->inverted = wanted;
	}
	find_comparison(index, column, index->rd_opcintype[column], comparison.operand_type,
					&filter->compare);
	return sorts || filter->nvalues == 1 ? filter : one_for_each_value(filter, wanted);
}

bool
ewah_comparison_holds(EwahFilter *filter, Datum value)
{
	switch (filter->strategy)
	{
		case BTLessStrategyNumber:
			return ewah_compare_with(filter, value, 0) < 0;
		case BTLessEqualStrategyNumber:
			return ewah_compare_with(filter, value, 0) <= 0;
		case BTGreaterEqualStrategyNumber:
			return ewah_compare_with(filter, value, 0) >= 0;
		case BTGreaterStrategyNumber:
			return ewah_compare_with(filter, value, 0) > 0;
		default:
			break;
	}
	for (int low = 0, high = filter->nvalues; low < high;)
	{
		int middle = low + (high - low) / 2;
		int order = ewah_compare_with(filter, value, middle);

		if (order == 0)
			return true;
		if (order > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

static pg_noinline bool
key_matches(EwahFilter *filter, EwahKey key)
{
	PGAlignedBlock memory;

	return key.length != EWAH_NULL_KEY &&
		   ewah_comparison_holds(filter, ewah_key_datum(filter->type, key, memory.data)) !=
			   filter->inverted;
}

bool
ewah_filter_matches(EwahFilter *filter, const EwahRow *row)
{
	bool decisive = filter->kind == EWAH_FILTER_OR;
	ListCell *cell;

	if (filter->kind == EWAH_FILTER_NULL)
		return (row->keys[filter->column].length == EWAH_NULL_KEY) != filter->inverted;
	if (filter->kind == EWAH_FILTER_COMPARE)
		return key_matches(filter, row->keys[filter->column]);
	check_stack_depth();
	foreach(cell, filter->children)
	{
		if (ewah_filter_matches(lfirst(cell), row) == decisive)
			return decisive;
	}
	return !decisive;
}

typedef struct PendingSearch
{
	EwahFilter *filter;
	EwahRowCallback callback;
	void *argument;
} PendingSearch;

static void
test_pending_row(const EwahRow *row, void *argument)
{
	const PendingSearch *search = argument;

	if (ewah_filter_matches(search->filter, row))
		search->callback(row, search->argument);
	MemoryContextReset(CurrentMemoryContext);
}

void
ewah_search_pending(EwahView *view, EwahFilter *filter, EwahRowCallback callback, void *argument)
{
	PendingSearch search = {filter, callback, argument};
	MemoryContext outer = ewah_enter_scratch();

	ewah_pending_each_row(view, test_pending_row, &search);
	ewah_leave_scratch(outer);
}
