/* Evaluating selections. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/evaluate.h"
#include "search/id_sets.h"
#include "search/union.h"
#include "storage/codes.h"

/* ANDs the first n >= 1 children.  Each reads only where those before it left a row. */
static EwahBitmap
evaluate_and(EwahSegment *segment, List *children, int n, const EwahBitmap *mask)
{
	EwahBitmap rows = ewah_evaluate(segment, linitial(children), mask);

	for (int i = 1; i < n && rows.nwords > 0; i++)
		ewah_bitmap_replace(&rows, ewah_evaluate(segment, list_nth(children, i), &rows));
	return rows;
}

static EwahBitmap
evaluate_or(EwahSegment *segment, List *children, const EwahBitmap *mask)
{
	EwahUnion found = ewah_union(segment->entry->rows);
	ListCell *cell;

	foreach(cell, children)
		ewah_union_add(&found, ewah_evaluate(segment, lfirst(cell), mask));
	return ewah_union_finish(&found);
}

EwahBitmap
ewah_evaluate(EwahSegment *segment, const EwahSelection *selection, const EwahBitmap *mask)
{
	EwahBitmap rows = {0};

	check_stack_depth();
	switch (selection->kind)
	{
		case EWAH_SELECT_NONE:
			break;
		case EWAH_SELECT_ALL:
			rows = ewah_copy(mask);
			break;
		case EWAH_SELECT_IDS:
			rows = ewah_rows_with_ids(segment, selection->column, selection->ids, mask);
			break;
		case EWAH_SELECT_AND:
			rows =
				evaluate_and(segment, selection->children, list_length(selection->children), mask);
			break;
		case EWAH_SELECT_OR:
			rows = evaluate_or(segment, selection->children, mask);
			break;
	}
	ewah_view_unlock(segment->view);
	return rows;
}

/* Every result lies within this mask, so no padding bit and no damaged word becomes a row. */
static EwahBitmap
all_positions(const EwahSegment *segment)
{
	return ewah_bit_range(0, segment->entry->rows);
}

static EwahBitmap
evaluate_everywhere(EwahSegment *segment, const EwahSelection *selection)
{
	EwahBitmap rows = all_positions(segment);

	ewah_bitmap_replace(&rows, ewah_evaluate(segment, selection, &rows));
	return rows;
}

EwahBitmap
ewah_evaluate_live(EwahSegment *segment, const EwahSelection *selection)
{
	EwahBitmap rows = evaluate_everywhere(segment, selection);

	ewah_remove_dead(segment, &rows);
	return rows;
}

static uint32
count_in_dictionary(EwahSegment *segment, int column, const EwahRanges *ids)
{
	uint32 count = 0;

	for (uint32 i = 0; i < ids->count; i++)
		count += ewah_live_rows_with(segment, column, ids->ranges[i]);
	return count;
}

/* The stored bitmap of dead rows can count a run's share without reading it. */
static uint32
count_less_dead(EwahSegment *segment, const EwahBitmap *rows)
{
	EwahBitmap dead = rows->nwords > 0 ? ewah_segment_dead(segment) : (EwahBitmap){0};
	uint32 count = ewah_count(rows) - ewah_and_count(rows, &dead);

	ewah_bitmap_free(&dead);
	return count;
}

/*
 * An AND that ends in one value can count that value's rows without storing them.
 * But dead rows must then go first, which breaks up the runs of a sorted column.
 */
static bool
counts_last_in_place(EwahSegment *segment, const EwahSelection *last)
{
	if (last->kind != EWAH_SELECT_IDS || ewah_ranges_size(&last->ids) != 1)
		return false;

	const EwahStoredColumn *column = ewah_segment_column(segment, last->column);

	return segment->entry->dead_rows == 0 || column->header->words / column->coding.bitmaps >
												 ewah_places_for(segment->entry->rows) / 2;
}

static uint32
count_in_bitmaps(EwahSegment *segment, const EwahSelection *selection)
{
	const EwahSelection *last =
		selection->kind == EWAH_SELECT_AND ? llast(selection->children) : NULL;
	EwahBitmap rows;
	uint32 count;

	if (last != NULL && counts_last_in_place(segment, last))
	{
		rows = all_positions(segment);
		ewah_bitmap_replace(&rows, evaluate_and(segment, selection->children,
												list_length(selection->children) - 1, &rows));
		ewah_remove_dead(segment, &rows);
		count = ewah_count_with_id(ewah_segment_column(segment, last->column),
								   last->ids.ranges[0].first, &rows);
	}
	else
	{
		rows = evaluate_everywhere(segment, selection);
		count = count_less_dead(segment, &rows);
	}
	ewah_bitmap_free(&rows);
	return count;
}

uint32
ewah_count_live(EwahSegment *segment, const EwahSelection *selection)
{
	uint32 count;

	if (selection->kind == EWAH_SELECT_ALL)
		count = ewah_live_rows(segment->entry);
	else if (selection->kind == EWAH_SELECT_IDS &&
			 ewah_knows_live_counts(segment, selection->column))
		count = count_in_dictionary(segment, selection->column, &selection->ids);
	else
		count = count_in_bitmaps(segment, selection);
	ewah_view_unlock(segment->view);
	return count;
}
