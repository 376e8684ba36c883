/*
 * Partial counts go into one sort, as rows of
 *
 *		the group keys, the pass, a value for each DISTINCT pass, the count, the attempt
 *
 * ordered by all but the last two.  With neither keys nor DISTINCT, they are just summed.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/tuplesort.h"

#include "executor/count.h"
#include "executor/tally.h"

struct EwahTally
{
	int nkeys;
	List *pass_of_aggregate;
	int npasses;
	int *value_column; /* of each pass; 0 unless it is DISTINCT */
	int64 *totals;	   /* of each pass, for the current group */
	int64 *unkept;	   /* the current attempt's, when there is no sort */
	int attempt;
	Bitmapset *kept;
	MemoryContext context;

	TupleDesc row;
	int nordered;
	SortSupport orders;
	Oid *operators;
	Tuplesortstate *sort;
	TupleTableSlot *input;
	TupleTableSlot *next;	  /* the first row not yet counted */
	TupleTableSlot *previous; /* the last row counted */
	bool reading;
};

static void
add_column(EwahTally *tally, int column, Oid type)
{
	TupleDescInitEntry(tally->row, (AttrNumber) (column + 1), NULL, type, -1, 0);
}

static int
add_ordered_column(EwahTally *tally, Oid type, Oid collation, Oid less, bool nulls_first)
{
	int column = tally->nordered++;

	add_column(tally, column, type);
	tally->operators[column] = less;
	tally->orders[column].ssup_cxt = CurrentMemoryContext;
	tally->orders[column].ssup_collation = collation;
	tally->orders[column].ssup_nulls_first = nulls_first;
	PrepareSortSupportFromOrderingOp(less, &tally->orders[column]);
	return column;
}

static int
add_expression(EwahTally *tally, const TargetEntry *target, const SortGroupClause *order)
{
	const Node *expression = (const Node *) target->expr;

	return add_ordered_column(tally, exprType(expression), exprCollation(expression), order->sortop,
							  order->nulls_first);
}

static const Aggref *
aggregate_of(const EwahTally *tally, const CustomScan *plan, int i)
{
	return (const Aggref *) list_nth_node(TargetEntry, plan->custom_scan_tlist, tally->nkeys + i)
		->expr;
}

static void
describe_rows(EwahTally *tally, const CustomScan *plan, int nordered)
{
	List *groups = list_nth(plan->custom_private, EWAH_COUNT_GROUPS);

	tally->row = CreateTemplateTupleDesc(nordered + 2);
	tally->orders = palloc0(nordered * sizeof(SortSupportData));
	tally->operators = palloc(nordered * sizeof(Oid));
	for (int i = 0; i < tally->nkeys; i++)
		add_expression(tally, list_nth(plan->custom_scan_tlist, i), list_nth(groups, i));
	add_ordered_column(tally, INT4OID, InvalidOid, Int4LessOperator, false);
	for (int i = 0; i < list_length(tally->pass_of_aggregate); i++)
	{
		const Aggref *aggregate = aggregate_of(tally, plan, i);

		if (aggregate->aggdistinct != NIL)
			tally->value_column[list_nth_int(tally->pass_of_aggregate, i)] =
				add_expression(tally, linitial(aggregate->args), linitial(aggregate->aggdistinct));
	}
	add_column(tally, nordered, INT8OID);
	add_column(tally, nordered + 1, INT4OID);
}

static void
begin_sort(EwahTally *tally)
{
	int n = tally->nordered;
	AttrNumber *numbers = palloc(n * sizeof(AttrNumber));
	Oid *collations = palloc(n * sizeof(Oid));
	bool *nulls_first = palloc(n * sizeof(bool));

	for (int i = 0; i < n; i++)
	{
		numbers[i] = (AttrNumber) (i + 1);
		collations[i] = tally->orders[i].ssup_collation;
		nulls_first[i] = tally->orders[i].ssup_nulls_first;
	}

	/* The other half of work_mem is for finding a segment's groups. */
	tally->sort = tuplesort_begin_heap(tally->row, n, numbers, tally->operators, collations,
									   nulls_first, work_mem / 2, NULL, TUPLESORT_NONE);
	tally->input = MakeSingleTupleTableSlot(tally->row, &TTSOpsVirtual);
	tally->next = MakeSingleTupleTableSlot(tally->row, &TTSOpsMinimalTuple);
	tally->previous = MakeSingleTupleTableSlot(tally->row, &TTSOpsMinimalTuple);
}

EwahTally *
ewah_tally_begin(const CustomScan *plan)
{
	EwahTally *tally = palloc0(sizeof(EwahTally));
	int ndistinct = 0;

	tally->context = CurrentMemoryContext;
	tally->nkeys = list_length(list_nth(plan->custom_private, EWAH_COUNT_GROUPS));
	tally->pass_of_aggregate = list_nth(plan->custom_private, EWAH_COUNT_PASSES);
	tally->npasses = 1;
	for (int i = 0; i < list_length(tally->pass_of_aggregate); i++)
	{
		tally->npasses += list_nth_int(tally->pass_of_aggregate, i) > 0;
		ndistinct += aggregate_of(tally, plan, i)->aggdistinct != NIL;
	}
	tally->value_column = palloc0(tally->npasses * sizeof(int));
	tally->totals = palloc0(tally->npasses * sizeof(int64));
	tally->unkept = palloc0(tally->npasses * sizeof(int64));
	if (tally->nkeys + ndistinct > 0)
	{
		describe_rows(tally, plan, tally->nkeys + 1 + ndistinct);
		begin_sort(tally);
	}
	return tally;
}

void
ewah_tally_end(EwahTally *tally)
{
	if (tally->sort != NULL)
		tuplesort_end(tally->sort);
}

void
ewah_tally_begin_attempt(EwahTally *tally)
{
	tally->attempt++;
	memset(tally->unkept, 0, tally->npasses * sizeof(int64));
}

void
ewah_tally_keep_attempt(EwahTally *tally)
{
	MemoryContext outer = MemoryContextSwitchTo(tally->context);

	tally->kept = bms_add_member(tally->kept, tally->attempt);
	MemoryContextSwitchTo(outer);
	for (int pass = 0; pass < tally->npasses; pass++)
		tally->totals[pass] += tally->unkept[pass];
}

static void
set_column(TupleTableSlot *slot, int column, Datum value, bool is_null)
{
	slot->tts_values[column] = value;
	slot->tts_isnull[column] = is_null;
}

void
ewah_tally_add(EwahTally *tally, int pass, const NullableDatum *values, int64 count)
{
	TupleTableSlot *row = tally->input;

	if (tally->sort == NULL)
	{
		tally->unkept[pass] += count;
		return;
	}
	ExecClearTuple(row);
	memset(row->tts_isnull, true, tally->nordered * sizeof(bool));
	for (int i = 0; i < tally->nkeys; i++)
		set_column(row, i, values[i].value, values[i].isnull);
	set_column(row, tally->nkeys, Int32GetDatum(pass), false);
	if (tally->value_column[pass] > 0)
		set_column(row, tally->value_column[pass], values[tally->nkeys].value, false);
	set_column(row, tally->nordered, Int64GetDatum(count), false);
	set_column(row, tally->nordered + 1, Int32GetDatum(tally->attempt), false);
	tuplesort_puttupleslot(tally->sort, ExecStoreVirtualTuple(row));
}

/* Makes the next row the previous one, and reads on; tally->next is empty at the end. */
static void
advance(EwahTally *tally)
{
	MemoryContext outer = MemoryContextSwitchTo(tally->context);
	TupleTableSlot *row = tally->previous;

	tally->previous = tally->next;
	tally->next = row;
	while (tuplesort_gettupleslot(tally->sort, true, true, row, NULL))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(row);
		if (bms_is_member(DatumGetInt32(row->tts_values[tally->nordered + 1]), tally->kept))
			break;
	}
	MemoryContextSwitchTo(outer);
}

/* How many of the ordered columns the next row shares with the previous one. */
static int
shared_columns(const EwahTally *tally)
{
	const TupleTableSlot *a = tally->previous;
	const TupleTableSlot *b = tally->next;
	int i = 0;

	while (i < tally->nordered &&
		   ApplySortComparator(a->tts_values[i], a->tts_isnull[i], b->tts_values[i],
							   b->tts_isnull[i], &tally->orders[i]) == 0)
		i++;
	return i;
}

static void
sum_group(EwahTally *tally)
{
	int shared = 0;

	memset(tally->totals, 0, tally->npasses * sizeof(int64));
	while (!TupIsNull(tally->next))
	{
		int pass = DatumGetInt32(tally->next->tts_values[tally->nkeys]);

		if (tally->value_column[pass] > 0)
			tally->totals[pass] += shared < tally->nordered;
		else
			tally->totals[pass] += DatumGetInt64(tally->next->tts_values[tally->nordered]);
		advance(tally);
		if (TupIsNull(tally->next))
			return;
		shared = shared_columns(tally);
		if (shared < tally->nkeys)
			return;
	}
}

bool
ewah_tally_next(EwahTally *tally, TupleTableSlot *result)
{
	bool first = !tally->reading;

	tally->reading = true;
	if (first && tally->sort != NULL)
	{
		tuplesort_performsort(tally->sort);
		advance(tally);
	}

	/* Without GROUP BY there is one group, even of no rows. */
	if (tally->nkeys == 0 ? !first : TupIsNull(tally->next))
		return false;
	if (tally->sort != NULL)
		sum_group(tally);
	ExecClearTuple(result);
	memset(result->tts_isnull, true, result->tts_tupleDescriptor->natts * sizeof(bool));
	for (int i = 0; i < tally->nkeys; i++)
		set_column(result, i, tally->previous->tts_values[i], tally->previous->tts_isnull[i]);
	for (int i = 0; i < list_length(tally->pass_of_aggregate); i++)
		set_column(result, tally->nkeys + i,
				   Int64GetDatum(tally->totals[list_nth_int(tally->pass_of_aggregate, i)]), false);
	ExecStoreVirtualTuple(result);
	return true;
}
