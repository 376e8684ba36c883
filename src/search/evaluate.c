/* Evaluating selections. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/evaluate.h"
#include "search/id_sets.h"
#include "search/union.h"
#include "storage/codes.h"
#include "storage/tids.h"

/* This bounds a sieve's memory. */
#define MOST_CONDITIONS_IN_A_SIEVE 32

/* With fewer, the results of plain ANDs stay in the CPU's nearest cache as registers would. */
#define FEWEST_PLACES_FOR_A_SIEVE 8192

static void sieve_selection(EwahSieve *sieve, EwahSegment *segment, const EwahSelection *selection,
							EwahRegisters registers);

/* Each child but the last leaves its rows in one of two spare registers, in turns. */
static void
sieve_and(EwahSieve *sieve, EwahSegment *segment, List *children, EwahRange some,
		  EwahRegisters registers)
{
	EwahRegisters each = registers;

	each.spare += 2;
	for (uint32 i = some.first; i < some.end; i++)
	{
		each.out = i + 1 < some.end ? registers.spare + i % 2 : registers.out;
		if (each.out != registers.out)
			ewah_sieve_step(sieve, (EwahSieveStep){EWAH_SIEVE_CLEAR, each.out});
		sieve_selection(sieve, segment, list_nth(children, (int) i), each);
		each.rows = each.out;
		each.may_spoil_rows = true;
	}
}

static void
sieve_selection(EwahSieve *sieve, EwahSegment *segment, const EwahSelection *selection,
				EwahRegisters registers)
{
	int n = list_length(selection->children);

	check_stack_depth();
	if (selection->kind == EWAH_SELECT_IDS)
		ewah_sieve_ids(sieve, ewah_segment_column(segment, selection->column), &selection->ids,
					   registers);
	else if (selection->kind == EWAH_SELECT_AND)
		sieve_and(sieve, segment, selection->children, (EwahRange){0, n}, registers);
	for (int i = 0; i < n && selection->kind == EWAH_SELECT_OR; i++)
	{
		EwahRegisters each = registers;

		each.may_spoil_rows &= i == n - 1;
		sieve_selection(sieve, segment, list_nth(selection->children, i), each);
	}
}

/* Is the selection on dense columns only?  Takes its conditions off `*room`, which must last. */
static bool
is_dense(EwahSegment *segment, const EwahSelection *selection, int *room)
{
	ListCell *cell;

	check_stack_depth();
	if (selection->kind == EWAH_SELECT_IDS)
		return --*room >= 0 && ewah_is_dense(ewah_segment_column(segment, selection->column));
	foreach(cell, selection->children)
	{
		if (!is_dense(segment, lfirst(cell), room))
			return false;
	}
	return true;
}

static bool
suits_sieve(EwahSegment *segment, const EwahSelection *dense, EwahReach reach)
{
	ListCell *cell;

	if (dense->kind == EWAH_SELECT_IDS)
		return ewah_ids_suit_sieve(segment, dense->column, &dense->ids, reach);
	foreach(cell, dense->children)
	{
		if (!suits_sieve(segment, lfirst(cell), reach))
			return false;
	}
	return true;
}

static bool
is_one_value(const EwahSelection *selection)
{
	return selection->kind == EWAH_SELECT_IDS && ewah_ranges_size(&selection->ids) == 1;
}

/* Under a few scattered words a plain AND reads just those, and a sieve whole chunks. */
static bool
suits_plain_and(const EwahBitmap *mask, EwahReach reach)
{
	return reach.places < FEWEST_PLACES_FOR_A_SIEVE ||
		   (reach.rows < reach.places && mask->nwords < reach.places / 8);
}

/* The end of the longest row of these children, from their first on, that suits one sieve. */
static uint32
end_of_sieve(EwahSegment *segment, List *children, EwahRange some, const EwahBitmap *mask)
{
	int room = MOST_CONDITIONS_IN_A_SIEVE;
	EwahReach reach = {0};

	for (uint32 i = some.first; i < some.end; i++)
	{
		const EwahSelection *child = list_nth(children, (int) i);

		if (!is_dense(segment, child, &room))
			return i;
		if (i == some.first)
			reach = ewah_reach_of(mask);
		if ((i == some.first && is_one_value(child) && suits_plain_and(mask, reach)) ||
			!suits_sieve(segment, child, reach))
			return i;
		reach = ewah_reach_within(reach, child->share);
	}
	return some.end;
}

static EwahBitmap evaluate_alone(EwahSegment *segment, const EwahSelection *selection,
								 const EwahBitmap *mask);

/* ANDs the first n >= 1 children.  Each reads only where those before it left a row. */
static EwahBitmap
evaluate_and(EwahSegment *segment, List *children, int n, const EwahBitmap *mask)
{
	EwahBitmap rows = {0};

	for (uint32 i = 0, end; i < (uint32) n && mask->nwords > 0; i = end, mask = &rows)
	{
		EwahSieve sieve = {0};

		end = end_of_sieve(segment, children, (EwahRange){i, n}, mask);
		if (end == i)
		{
			ewah_bitmap_replace(&rows,
								evaluate_alone(segment, list_nth(children, (int) end++), mask));
			continue;
		}
		sieve_and(&sieve, segment, children, (EwahRange){i, end}, EWAH_ALL_REGISTERS);
		ewah_bitmap_replace(&rows,
							ewah_sieve_finish(&sieve, mask, ewah_places_for(segment->entry->rows)));
	}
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

static EwahBitmap
evaluate_alone(EwahSegment *segment, const EwahSelection *selection, const EwahBitmap *mask)
{
	check_stack_depth();
	if (selection->kind == EWAH_SELECT_IDS)
		return ewah_rows_with_ids(segment, selection->column, selection->ids, mask);
	if (selection->kind == EWAH_SELECT_AND)
		return evaluate_and(segment, selection->children, list_length(selection->children), mask);
	return evaluate_or(segment, selection->children, mask);
}

EwahBitmap
ewah_evaluate(EwahSegment *segment, const EwahSelection *selection, const EwahBitmap *mask)
{
	EwahBitmap rows = {0};

	if (selection->kind == EWAH_SELECT_ALL)
		rows = ewah_copy(mask);
	else if (selection->kind == EWAH_SELECT_AND)
		rows = evaluate_alone(segment, selection, mask);
	else if (selection->kind != EWAH_SELECT_NONE)
		rows = evaluate_and(segment, list_make1(unconstify(EwahSelection *, selection)), 1, mask);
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

static EwahBitmap
head_rows_in(EwahSegment *segment, EwahRange blocks)
{
	EwahBitmap head = ewah_segment_head(segment);
	EwahBitmap rows = ewah_bit_range(0, segment->entry->rows);

	ewah_bitmap_replace(&rows, ewah_and(&rows, &head));
	ewah_view_unlock(segment->view);
	ewah_bitmap_replace(&rows, ewah_rows_in_blocks(segment, &rows, blocks));
	return rows;
}

EwahBitmap
ewah_evaluate_in_blocks(EwahSegment *segment, const EwahSelection *selection, EwahRange blocks)
{
	EwahRange all = ewah_span_blocks(&segment->entry->span);
	BlockNumber head_end = all.first + segment->header.head_blocks;
	EwahBitmap rows;

	if (blocks.end <= head_end)
	{
		rows = head_rows_in(segment, blocks);
		ewah_remove_dead(segment, &rows);
		if (rows.nwords > 0)
			ewah_bitmap_replace(&rows, ewah_evaluate(segment, selection, &rows));
		return rows;
	}
	rows = ewah_evaluate_live(segment, selection);
	if (rows.nwords == 0)
		return rows;
	if (blocks.first <= head_end && blocks.end >= all.end)
	{
		EwahBitmap before = head_rows_in(segment, (EwahRange){0, blocks.first});

		ewah_bitmap_replace(&rows, ewah_and_not(&rows, &before));
		ewah_bitmap_free(&before);
	}
	else
		ewah_bitmap_replace(&rows, ewah_rows_in_blocks(segment, &rows, blocks));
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
	if (!is_one_value(last))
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
