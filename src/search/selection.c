/* From a filter to a selection, by searching the dictionaries. */
#include "postgres.h"

#include <math.h>

#include "search/id_sets.h"
#include "search/selection.h"
#include "storage/scratch.h"

/* Values are tested this many at a time, with a pause for interrupts and to free memory. */
#define TESTS_PER_BATCH 256

/* In fewer ids than this, bisection is as quick as a guess. */
#define FEWEST_IDS_TO_GUESS 128

/* The first id in `ids` whose value is above the filter's i-th, or not below it if `or_equal`. */
static uint32
first_above(const EwahStoredColumn *column, EwahFilter *filter, int i, EwahRange ids, bool or_equal)
{
	PGAlignedBlock memory;

	while (ids.first < ids.end)
	{
		uint32 middle = ids.first + (ids.end - ids.first) / 2;
		int order = ewah_compare_with(filter, ewah_column_value(column, middle, &memory), i);

		if (order > 0 || (order == 0 && or_equal))
			ids.end = middle;
		else
			ids.first = middle + 1;
	}
	return ids.first;
}

/* Some ids, and the numbers that their values lie between if the type is a kind of integer. */
typedef struct Span
{
	EwahRange ids;
	double low;
	double high;
} Span;

static double
number_of(Datum value)
{
	return (double) (int64) value;
}

static Span
whole_span(const EwahStoredColumn *column)
{
	Span span = {{0, column->dictionary.entries}};
	PGAlignedBlock memory;

	if (column->type.by_value && span.ids.end >= FEWEST_IDS_TO_GUESS)
	{
		span.low = number_of(ewah_column_value(column, 0, &memory));
		span.high = number_of(ewah_column_value(column, span.ids.end - 1, &memory));
	}
	return span;
}

/*
 * Narrows down where the first id not below the filter's i-th value is.  Keys and dates are
 * spread so evenly that a guess saves most of the pages of a bisection.  Comparisons alone
 * decide, in growing steps from the guess, so a wild one only takes longer.
 */
static EwahRange
search_from_guess(const EwahStoredColumn *column, EwahFilter *filter, int i, Span span)
{
	EwahRange ids = span.ids;
	double value = number_of(filter->values[i]);
	PGAlignedBlock memory;

	if (ids.end - ids.first < FEWEST_IDS_TO_GUESS || span.low >= span.high || value < span.low ||
		value > span.high)
		return ids;

	int64 id = ids.first + (int64) rint((value - span.low) / (span.high - span.low) *
										(ids.end - ids.first - 1));

	for (int64 step = 1; id >= ids.first && id < ids.end; step *= 4)
	{
		bool below = ewah_compare_with(filter, ewah_column_value(column, id, &memory), i) < 0;

		if (below)
			ids.first = id + 1;
		else
			ids.end = id;
		id += below ? step : -step;
	}
	return ids;
}

/* The ids in a span whose values equal the filter's i-th.  Most often one. */
static EwahRange
equal_ids(const EwahStoredColumn *column, EwahFilter *filter, int i, Span span)
{
	EwahRange ids = search_from_guess(column, filter, i, span);
	EwahRange equal = {0}; /* those that the search has met */
	uint32 above = span.ids.end;
	PGAlignedBlock memory;

	/* A guess may have ended at an equal value. */
	ids.end = Min(ids.end + 1, above);
	while (ids.first < ids.end)
	{
		uint32 middle = ids.first + (ids.end - ids.first) / 2;
		int order = ewah_compare_with(filter, ewah_column_value(column, middle, &memory), i);

		if (order < 0)
			ids.first = middle + 1;
		else
			ids.end = middle;
		if (order > 0)
			above = middle;
		else if (order == 0)
			equal = (EwahRange){middle, Max(equal.end, middle + 1)};
	}
	if (equal.end == 0)
		return ids;
	if (equal.end < above &&
		ewah_compare_with(filter, ewah_column_value(column, equal.end, &memory), i) == 0)
		equal.end = first_above(column, filter, i, (EwahRange){equal.end + 1, above}, false);
	return equal;
}

/* The middle value splits the dictionary for the others, so a list costs less than its searches. */
static void
find_equal_ids(const EwahStoredColumn *column, EwahFilter *filter, EwahRange values, Span span,
			   EwahRanges *found)
{
	if (values.first == values.end || span.ids.first == span.ids.end)
		return;

	uint32 middle = values.first + (values.end - values.first) / 2;
	EwahRange equal = equal_ids(column, filter, (int) middle, span);
	Span before = {{span.ids.first, equal.first}, span.low, span.high};
	Span after = {{equal.end, span.ids.end}, span.low, span.high};

	if (span.low < span.high)
	{
		before.high = Min(span.high, number_of(filter->values[middle]) - 1);
		after.low = Max(span.low, number_of(filter->values[middle]) + 1);
	}
	find_equal_ids(column, filter, (EwahRange){values.first, middle}, before, found);
	ewah_ranges_add(found, equal.first, equal.end);
	find_equal_ids(column, filter, (EwahRange){middle + 1, values.end}, after, found);
}

static void
search_ids(const EwahStoredColumn *column, EwahFilter *filter, EwahRanges *found)
{
	EwahRange ids = {0, column->dictionary.entries};
	StrategyNumber strategy = filter->strategy;

	if (strategy == BTEqualStrategyNumber)
		find_equal_ids(column, filter, (EwahRange){0, filter->nvalues}, whole_span(column), found);
	else if (strategy < BTEqualStrategyNumber)
		ewah_ranges_add(found, 0,
						first_above(column, filter, 0, ids, strategy == BTLessStrategyNumber));
	else
		ewah_ranges_add(
			found, first_above(column, filter, 0, ids, strategy == BTGreaterEqualStrategyNumber),
			ids.end);
}

/* Tests each id in doubt.  All before them are below the filter's value, and all after above. */
static void
test_ids(const EwahStoredColumn *column, EwahFilter *filter, EwahRange doubtful, EwahRanges *found)
{
	if (filter->strategy < BTEqualStrategyNumber)
		ewah_ranges_add(found, 0, doubtful.first);
	for (uint32 first = doubtful.first; first < doubtful.end; first += TESTS_PER_BATCH)
	{
		MemoryContext outer = ewah_enter_scratch();
		uint32 n = Min(doubtful.end - first, TESTS_PER_BATCH);
		bool holds[TESTS_PER_BATCH];
		PGAlignedBlock memory;

		for (uint32 i = 0; i < n; i++)
			holds[i] = ewah_comparison_holds(filter, ewah_column_value(column, first + i, &memory));
		ewah_leave_scratch(outer);
		ewah_view_unlock(column->view);
		CHECK_FOR_INTERRUPTS();
		for (uint32 i = 0; i < n; i++)
			ewah_ranges_add(found, first + i, first + i + holds[i]);
	}
	if (filter->strategy > BTEqualStrategyNumber)
		ewah_ranges_add(found, doubtful.end, column->dictionary.entries);
}

/*
 * A search among values that are out of order still ends beside one that is on its side
 * of the operand.  So searching for the ends of the disorder leaves only the ids between.
 */
static void
find_local_times(const EwahStoredColumn *column, EwahFilter *filter, EwahRanges *found)
{
	EwahRange ids = {0, column->dictionary.entries};
	EwahFilter around = *filter;
	Datum ends[2];

	around.values = ends;
	if (!ewah_disorder_around(filter->values[0], &ends[0], &ends[1]))
	{
		search_ids(column, filter, found);
		return;
	}
	ids.first = first_above(column, &around, 0, ids, true);
	ids.end = first_above(column, &around, 1, ids, false);
	test_ids(column, filter, ids, found);
}

static EwahRanges
find_ids(const EwahStoredColumn *column, EwahFilter *filter)
{
	uint32 entries = column->dictionary.entries;
	EwahRanges found = {0};

	if (filter->kind == EWAH_FILTER_NULL)
	{
		ewah_ranges_add(&found, filter->inverted ? 0 : entries,
						filter->inverted ? entries : column->dictionary.ids);
		return found;
	}
	if (filter->agreement == EWAH_AGREEMENT_UNKNOWN)
		test_ids(column, filter, (EwahRange){0, entries}, &found);
	else if (filter->agreement == EWAH_AGREES_BUT_FOR_SKIPPED_TIMES)
		find_local_times(column, filter, &found);
	else
		search_ids(column, filter, &found);
	if (filter->inverted)
		ewah_ranges_invert(&found, entries);
	return found;
}

static EwahSelection *
new_selection(EwahSelectionKind kind)
{
	EwahSelection *selection = palloc0(sizeof(EwahSelection));

	selection->kind = kind;
	return selection;
}

double
ewah_bitmaps_for(const EwahCoding *coding, double values)
{
	values = Max(1, Min(values, coding->values - values));
	return Min(values - 1 + coding->k, (double) coding->k * coding->bitmaps);
}

static EwahSelection *
select_ids(EwahSegment *segment, int c, EwahRanges ids)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);
	uint32 size = ewah_ranges_size(&ids);

	if (size == 0 || size == column->dictionary.ids)
		return new_selection(size == 0 ? EWAH_SELECT_NONE : EWAH_SELECT_ALL);

	EwahSelection *selection = new_selection(EWAH_SELECT_IDS);

	selection->column = c;
	selection->ids = ids;
	selection->share = (double) size / column->dictionary.ids;

	/* Cheap ones go first; and rare ones, which save the others some of their reading. */
	selection->turn =
		ewah_ids_nanoseconds(segment, c, &ids, segment->entry->rows) * sqrt(selection->share);
	return selection;
}

/* The children of an AND or an OR, while they are being gathered. */
typedef struct Gathering
{
	EwahSegment *segment;
	bool is_and;
	bool settled; /* by a child that is false under AND, or true under OR */
	List *children;

	/* For each column, the union of its children's ids; under AND, of the ids that they refuse. */
	EwahRanges ids[EWAH_MAX_COLUMNS];
} Gathering;

static void
keep_child(Gathering *gathering, EwahSelection *child)
{
	if (child->kind == (gathering->is_and ? EWAH_SELECT_NONE : EWAH_SELECT_ALL))
		gathering->settled = true;
	else if (child->kind != EWAH_SELECT_NONE && child->kind != EWAH_SELECT_ALL)
		gathering->children = lappend(gathering->children, child);
}

static void
gather_child(Gathering *gathering, EwahSelection *child)
{
	if (child->kind != EWAH_SELECT_IDS)
	{
		keep_child(gathering, child);
		return;
	}
	if (gathering->is_and)
		ewah_ranges_invert(&child->ids, gathering->segment->header.columns[child->column].ids);
	for (uint32 i = 0; i < child->ids.count; i++)
		ewah_ranges_add(&gathering->ids[child->column], child->ids.ranges[i].first,
						child->ids.ranges[i].end);
}

static void
keep_columns(Gathering *gathering)
{
	for (int c = 0; c < (int) gathering->segment->header.ncolumns; c++)
	{
		EwahRanges *ids = &gathering->ids[c];

		if (ids->count == 0)
			continue;
		ewah_ranges_tidy(ids);
		if (gathering->is_and)
			ewah_ranges_invert(ids, gathering->segment->header.columns[c].ids);
		keep_child(gathering, select_ids(gathering->segment, c, *ids));
	}
}

static int
compare_turns(const ListCell *a, const ListCell *b)
{
	const EwahSelection *x = lfirst(a);
	const EwahSelection *y = lfirst(b);

	return (x->turn > y->turn) - (x->turn < y->turn);
}

static EwahSelection *
select_list(EwahSegment *segment, EwahFilter *filter)
{
	Gathering gathering = {.segment = segment, .is_and = filter->kind == EWAH_FILTER_AND};
	ListCell *cell;

	foreach(cell, filter->children)
	{
		if (!gathering.settled)
			gather_child(&gathering, ewah_select(segment, lfirst(cell)));
	}
	keep_columns(&gathering);
	if (gathering.settled || gathering.children == NIL)
		return new_selection(gathering.settled == gathering.is_and ? EWAH_SELECT_NONE
																   : EWAH_SELECT_ALL);
	if (list_length(gathering.children) == 1)
		return linitial(gathering.children);

	EwahSelection *selection = new_selection(gathering.is_and ? EWAH_SELECT_AND : EWAH_SELECT_OR);

	list_sort(gathering.children, compare_turns);
	selection->children = gathering.children;
	selection->share = gathering.is_and;
	foreach(cell, gathering.children)
	{
		const EwahSelection *child = lfirst(cell);

		selection->turn += child->turn;
		selection->share = gathering.is_and ? selection->share * child->share
											: Min(1, selection->share + child->share);
	}
	return selection;
}

EwahSelection *
ewah_select(EwahSegment *segment, EwahFilter *filter)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	EwahSelection *selection;

	if (filter->kind == EWAH_FILTER_AND || filter->kind == EWAH_FILTER_OR)
		selection = select_list(segment, filter);
	else
		selection = select_ids(segment, filter->column,
							   find_ids(ewah_segment_column(segment, filter->column), filter));
	ewah_view_unlock(segment->view);
	return selection;
}
