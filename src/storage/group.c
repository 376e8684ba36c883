/*
 * Two ways to count groups.  Few groups are split off one another by ANDs; for
 * many it is cheaper to decode the rows' ids and sort them.
 */
#include "postgres.h"

#include "bitmap/logic.h"
#include "encoding/sort.h"
#include "storage/codes.h"
#include "storage/decode.h"
#include "storage/group.h"
#include "storage/scratch.h"

/* For each row and column: finding it in one bitmap, and sorting it. */
#define DECODE_NANOSECONDS 3.0
#define SORT_NANOSECONDS 10.0

typedef struct Grouping
{
	EwahSegment *segment;
	const int *columns;
	int ncolumns;
	int order[EWAH_MAX_COLUMNS]; /* in which to split; indexes into columns[] */
	uint32 ids[EWAH_MAX_COLUMNS];
	EwahGroupCallback callback;
	void *argument;
} Grouping;

static const EwahStoredColumn *
column_at(const Grouping *grouping, int depth)
{
	return ewah_segment_column(grouping->segment, grouping->columns[grouping->order[depth]]);
}

/* Columns with short bitmaps split first: their groups are long runs, which make later ANDs skip.
 */
static Grouping
plan_grouping(EwahSegment *segment, const int *columns, int ncolumns)
{
	Grouping grouping = {.segment = segment, .columns = columns, .ncolumns = ncolumns};

	for (int i = 0; i < ncolumns; i++)
	{
		uint32 words = segment->header.columns[columns[i]].words;
		int depth = i;

		for (; depth > 0 && column_at(&grouping, depth - 1)->header->words > words; depth--)
			grouping.order[depth] = grouping.order[depth - 1];
		grouping.order[depth] = i;
	}
	return grouping;
}

static double
splitting_nanoseconds(const Grouping *grouping, double rows)
{
	double groups = 1;
	double total = 0;

	for (int depth = 0; depth < grouping->ncolumns; depth++)
	{
		const EwahStoredColumn *column = column_at(grouping, depth);

		total +=
			groups * column->coding.values * column->coding.k * ewah_bitmap_nanoseconds(column);
		groups = Min(groups * column->coding.values, rows);
	}
	return total;
}

static double
sorting_nanoseconds(const Grouping *grouping, double rows)
{
	double total = 0;

	for (int depth = 0; depth < grouping->ncolumns; depth++)
	{
		const EwahStoredColumn *column = column_at(grouping, depth);

		total += column->coding.bitmaps * ewah_bitmap_nanoseconds(column) +
				 rows * (column->coding.k * DECODE_NANOSECONDS + SORT_NANOSECONDS);
	}
	return total;
}

double
ewah_group_nanoseconds(EwahSegment *segment, double rows, const int *columns, int ncolumns)
{
	Grouping grouping = plan_grouping(segment, columns, ncolumns);
	double splitting = splitting_nanoseconds(&grouping, rows);
	double sorting = sorting_nanoseconds(&grouping, rows);

	return Min(splitting, sorting);
}

static void
report_group(const Grouping *grouping, uint32 count)
{
	ewah_view_unlock(grouping->segment->view);
	CHECK_FOR_INTERRUPTS();
	if (count > 0)
		grouping->callback(grouping->ids, count, grouping->argument);
}

static void
split(Grouping *grouping, int depth, const EwahBitmap *rows)
{
	const EwahStoredColumn *column = column_at(grouping, depth);

	for (uint32 id = 0; id < column->dictionary.ids; id++)
	{
		grouping->ids[grouping->order[depth]] = id;
		if (depth == grouping->ncolumns - 1)
		{
			report_group(grouping, ewah_count_with_id(column, id, rows));
			continue;
		}

		EwahBitmap part = ewah_rows_with_id(column, id, rows);

		if (part.nwords > 0)
			split(grouping, depth + 1, &part);
		ewah_bitmap_free(&part);
	}
}

static bool
is_in_group(const Grouping *grouping, const EwahDecoder *decoder, uint32 row)
{
	for (int i = 0; i < grouping->ncolumns; i++)
	{
		if (decoder->ids[i][row] != grouping->ids[i])
			return false;
	}
	return true;
}

static void
sort_window(Grouping *grouping, const EwahDecoder *decoder)
{
	EwahSortKey keys[EWAH_MAX_COLUMNS];
	EwahSort sort = ewah_sort_begin(decoder->count);

	for (int i = 0; i < grouping->ncolumns; i++)
		keys[i] = (EwahSortKey){{decoder->ids[i], sizeof(uint32)},
								grouping->segment->header.columns[grouping->columns[i]].ids,
								false};
	ewah_sort_by_keys(&sort, keys, grouping->ncolumns);
	for (uint32 first = 0, end; first < decoder->count; first = end)
	{
		for (int i = 0; i < grouping->ncolumns; i++)
			grouping->ids[i] = decoder->ids[i][sort.order[first]];
		for (end = first + 1;
			 end < decoder->count && is_in_group(grouping, decoder, sort.order[end]);)
			end++;
		report_group(grouping, end - first);
	}
	ewah_sort_end(&sort);
}

static void
read_histogram(Grouping *grouping)
{
	uint32 ids = column_at(grouping, 0)->dictionary.ids;

	for (uint32 *id = &grouping->ids[0]; *id < ids; (*id)++)
		report_group(grouping, ewah_live_rows_with(grouping->segment, grouping->columns[0],
												   (EwahRange){*id, *id + 1}));
}

static void
count_groups(EwahSegment *segment, const EwahBitmap *rows, bool are_live, const int *columns,
			 int ncolumns, EwahGroupCallback callback, void *argument)
{
	MemoryContext outer = ewah_enter_scratch();
	Grouping grouping = plan_grouping(segment, columns, ncolumns);
	uint32 count = ewah_count(rows);

	grouping.callback = callback;
	grouping.argument = argument;
	if (ncolumns == 1 && are_live && count == ewah_live_rows(segment->entry) &&
		ewah_knows_live_counts(segment, columns[0]))
		read_histogram(&grouping);
	else if (splitting_nanoseconds(&grouping, count) <= sorting_nanoseconds(&grouping, count))
		split(&grouping, 0, rows);
	else
	{
		/* Leaves room for this sort, and for whatever the caller does with the groups. */
		EwahDecoder decoder =
			ewah_decoder(segment, rows, columns, ncolumns, (Size) work_mem * 1024 / 4);

		while (ewah_decode_next(&decoder))
			sort_window(&grouping, &decoder);
	}
	ewah_view_unlock(segment->view);
	ewah_leave_scratch(outer);
}

void
ewah_count_groups(EwahSegment *segment, const EwahBitmap *rows, const int *columns, int ncolumns,
				  EwahGroupCallback callback, void *argument)
{
	count_groups(segment, rows, true, columns, ncolumns, callback, argument);
}

static void
add_to_counts(const uint32 *ids, uint32 count, void *counts)
{
	((uint32 *) counts)[ids[0]] += count;
}

void
ewah_count_by_id(EwahSegment *segment, const EwahBitmap *rows, int column, uint32 *counts)
{
	count_groups(segment, rows, false, &column, 1, add_to_counts, counts);
}
