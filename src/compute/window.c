/* Windows as intervals of ids or numbers, by a dictionary or by the bounds of blocks. */
#include "postgres.h"

#include <math.h>

#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "bitmap/cursor.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "compute/window.h"
#include "encoding/packed.h"
#include "search/selection.h"

/* With fewer rows in each block, reading their values is no more work than reading the bounds. */
#define ROWS_WORTH_BOUNDS 2

#define BLOCK_PLACES (EWAH_BLOCK_ROWS / EWAH_WORD_BITS)

static const EwahInterval no_values = {PG_INT64_MAX, PG_INT64_MIN};

EwahNumbering
ewah_numbering_of(Oid less_than)
{
	switch (get_opcode(less_than))
	{
		case F_BOOLLT:
		case F_INT2LT:
		case F_INT4LT:
		case F_DATE_LT:
			return EWAH_AS_INTEGERS;
		case F_INT8LT:
		case F_CASH_LT:
		case F_TIME_LT:
		case F_TIMESTAMP_LT:
		case F_TIMESTAMPTZ_LT:
			return FLOAT8PASSBYVAL ? EWAH_AS_INTEGERS : EWAH_UNNUMBERED;
		case F_NUMERIC_LT:
			return EWAH_AS_NUMERICS;
		case F_FLOAT4LT:
			return EWAH_AS_FLOAT4;
		case F_FLOAT8LT:
			return FLOAT8PASSBYVAL ? EWAH_AS_FLOAT8 : EWAH_UNNUMBERED;
		default:
			return EWAH_UNNUMBERED;
	}
}

/* `side` is 1 for the near edge, and -1 for the far one. */
static bool
is_within(EwahOrder *order, const EwahEdge *edge, int side, NullableDatum value)
{
	if (edge->kind == EWAH_NO_EDGE)
		return true;

	int comparison = ewah_compare_in(order, value, edge->at);

	return comparison == 0 ? edge->kind == EWAH_INCLUSIVE : (comparison > 0) == (side > 0);
}

bool
ewah_window_has(EwahOrder *order, const EwahWindow *window, NullableDatum value)
{
	return is_within(order, &window->to, -1, value) && is_within(order, &window->from, 1, value);
}

static bool
has_nulls(EwahOrder *order, const EwahWindow *window)
{
	return ewah_window_has(order, window, (NullableDatum){.isnull = true});
}

void
ewah_window_end_at(const EwahOrder *order, EwahWindow *window, EwahEdge edge)
{
	MemoryContext outer = MemoryContextSwitchTo(window->context);
	EwahEdge old = window->to;

	if (edge.kind != EWAH_NO_EDGE && !edge.at.isnull)
		edge.at.value = datumCopy(edge.at.value, order->by_value, order->width);
	window->to = edge;
	if (old.kind != EWAH_NO_EDGE && !old.at.isnull && !order->by_value)
		pfree(DatumGetPointer(old.at.value));
	MemoryContextSwitchTo(outer);
}

/* Any value is right as an end: a poor guess only makes one more round. */
static void
guess_end(EwahOrder *order, EwahWindow *window, NullableDatum value)
{
	if (ewah_window_has(order, window, value))
		ewah_window_end_at(order, window, (EwahEdge){EWAH_INCLUSIVE, value});
}

static bool
is_empty(EwahInterval interval)
{
	return interval.least > interval.greatest && !interval.has_nulls;
}

static EwahInterval
overlap(EwahInterval a, EwahInterval b)
{
	return (EwahInterval){Max(a.least, b.least), Min(a.greatest, b.greatest),
						  a.has_nulls && b.has_nulls};
}

static NullableDatum
value_of(const EwahOrder *order, EwahPart *part, int64 id)
{
	NullableDatum value;

	value.value = ewah_part_value(part, order->column, (uint32) id, &value.isnull);
	return value;
}

/* Drops the ids that are beyond one edge.  They are all at one end, and most often there is none.
 */
static void
clip_ids(EwahOrder *order, const EwahEdge *edge, int side, EwahPart *part, EwahInterval *ids)
{
	bool drops_low = (side > 0) != order->sort.ssup_reverse;
	int64 low = ids->least;
	int64 high = ids->greatest + 1;

	if (edge->kind == EWAH_NO_EDGE || low >= high ||
		is_within(order, edge, side, value_of(order, part, drops_low ? low : high - 1)))
		return;
	while (low < high)
	{
		int64 middle = low + (high - low) / 2;

		if (is_within(order, edge, side, value_of(order, part, middle)) == drops_low)
			high = middle;
		else
			low = middle + 1;
	}
	if (drops_low)
		ids->least = low;
	else
		ids->greatest = low - 1;
}

static EwahInterval
ids_in(EwahOrder *order, const EwahWindow *window, EwahPart *part, EwahInterval ids)
{
	clip_ids(order, &window->from, 1, part, &ids);
	clip_ids(order, &window->to, -1, part, &ids);
	ids.has_nulls &= has_nulls(order, window);
	return ids;
}

/* The id, counting from the near end, at which about `rows` rows have been passed; or -1. */
static int64
id_after_rows(const EwahOrder *order, const EwahDictionary *dictionary, EwahInterval ids,
			  double rows)
{
	bool descends = order->sort.ssup_reverse;
	uint32 low = 1;
	uint32 all = (uint32) (ids.greatest + 1 - ids.least);
	uint32 high = all;

	while (low < high)
	{
		uint32 middle = low + (high - low) / 2;
		uint32 first = (uint32) (descends ? ids.greatest + 1 - middle : ids.least);

		if (ewah_dictionary_rows(dictionary, (EwahRange){first, first + middle}) >= rows)
			high = middle;
		else
			low = middle + 1;
	}
	return low == all ? -1 : descends ? ids.greatest + 1 - low : ids.least + low - 1;
}

static void
guess_end_by_ids(EwahOrder *order, EwahWindow *window, const EwahPartWindow *in_part, double share)
{
	EwahSegment *segment = in_part->part->segment;
	const EwahDictionary *dictionary = &ewah_segment_column(segment, order->column)->dictionary;
	EwahInterval ids = in_part->extent;
	double rows = share * segment->entry->rows;

	if (ids.has_nulls && order->sort.ssup_nulls_first)
		rows -= ewah_dictionary_rows(dictionary, (EwahRange){dictionary->entries, dictionary->ids});

	int64 id = ids.least <= ids.greatest ? id_after_rows(order, dictionary, ids, rows) : -1;

	ewah_view_unlock(segment->view);
	if (rows <= 0)
		guess_end(order, window, (NullableDatum){.isnull = true});
	else if (id >= 0)
		guess_end(order, window, value_of(order, in_part->part, id));
}

/* Leaves out the ids that the filter's own conditions on the column refuse, at either end. */
static EwahInterval
ids_of_filter(const EwahOrder *order, EwahSegment *segment, const EwahSelection *selection)
{
	const EwahDictionary *dictionary = &ewah_segment_column(segment, order->column)->dictionary;
	EwahInterval ids = {0, (int64) dictionary->entries - 1, dictionary->ids > dictionary->entries};
	ListCell *cell;

	ewah_view_unlock(segment->view);
	if (selection->kind == EWAH_SELECT_NONE)
		return no_values;
	if (selection->kind == EWAH_SELECT_IDS && selection->column == order->column)
	{
		uint32 end = selection->ids.ranges[selection->ids.count - 1].end;

		return overlap(ids, (EwahInterval){selection->ids.ranges[0].first, end - 1,
										   end > dictionary->entries});
	}
	foreach(cell, selection->kind == EWAH_SELECT_AND ? selection->children : NIL)
		ids = overlap(ids, ids_of_filter(order, segment, lfirst(cell)));
	return ids;
}

static void
narrow_by_ids(EwahOrder *order, EwahWindow *window, EwahPartWindow *in_part, double share)
{
	EwahPart *part = in_part->part;
	const EwahColumnHeader *header = &part->segment->header.columns[order->column];
	EwahInterval all =
		ids_of_filter(order, part->segment, ewah_select(part->segment, order->filter));
	EwahRanges kept = {0};

	in_part->by_ids = in_part->is_bounded = true;
	in_part->extent = ids_in(order, window, part, all);
	if (share < 1)
		guess_end_by_ids(order, window, in_part, share);
	in_part->extent = ids_in(order, window, part, in_part->extent);
	if (in_part->extent.least <= in_part->extent.greatest)
		ewah_ranges_add(&kept, (uint32) in_part->extent.least,
						(uint32) in_part->extent.greatest + 1);
	if (in_part->extent.has_nulls)
		ewah_ranges_add(&kept, header->entries, header->ids);
	ewah_part_keep_ids(part, order->column, kept);
}

/* Is false for a value that has no number at this scale, or one that orders differently. */
static bool
number_of(const EwahOrder *order, Datum value, int scale, int64 *number)
{
	int own_scale;

	if (order->numbering == EWAH_AS_NUMERICS)
		return ewah_number_of_numeric(value, number, &own_scale) && own_scale == scale;
	*number = order->width == sizeof(int64)	  ? DatumGetInt64(value)
			  : order->width == sizeof(int32) ? DatumGetInt32(value)
			  : order->width == sizeof(int16) ? DatumGetInt16(value)
											  : DatumGetBool(value);
	if (order->numbering == EWAH_AS_INTEGERS)
		return true;
	return *number >= 0 && !isnan(order->numbering == EWAH_AS_FLOAT4 ? DatumGetFloat4(value)
																	 : DatumGetFloat8(value));
}

static void
clip_numbers(const EwahOrder *order, const EwahEdge *edge, int side, int scale,
			 EwahInterval *numbers)
{
	bool drops_low = (side > 0) != order->sort.ssup_reverse;
	int64 number;

	if (edge->kind == EWAH_NO_EDGE)
		return;
	if (edge->at.isnull)
	{
		if ((side > 0) != order->sort.ssup_nulls_first)
			*numbers = no_values;
		return;
	}
	if (!number_of(order, edge->at.value, scale, &number))
		return;
	if (edge->kind == EWAH_EXCLUSIVE && number == (drops_low ? PG_INT64_MAX : PG_INT64_MIN))
		*numbers = no_values;
	else if (drops_low)
		numbers->least = Max(numbers->least, number + (edge->kind == EWAH_EXCLUSIVE));
	else
		numbers->greatest = Min(numbers->greatest, number - (edge->kind == EWAH_EXCLUSIVE));
}

static EwahInterval
numbers_in(EwahOrder *order, const EwahWindow *window, int scale)
{
	EwahInterval numbers = {PG_INT64_MIN, PG_INT64_MAX};

	clip_numbers(order, &window->from, 1, scale, &numbers);
	clip_numbers(order, &window->to, -1, scale, &numbers);
	numbers.has_nulls = has_nulls(order, window);
	return numbers;
}

static bool
orders_numbers_from(const EwahOrder *order, int64 least)
{
	return order->numbering == EWAH_AS_INTEGERS || order->numbering == EWAH_AS_NUMERICS ||
		   (order->numbering != EWAH_UNNUMBERED && least >= 0);
}

/* Lists the blocks in which the bitmap may have a row, and returns their number. */
static uint32
list_blocks(const EwahBitmap *rows, uint32 all, uint32 *numbers)
{
	EwahCursor cursor = ewah_cursor(rows);
	uint32 count = 0;

	for (uint32 b = 0, place; b < all;)
	{
		if ((place = ewah_cursor_pass_zeros(&cursor, b * BLOCK_PLACES)) == EWAH_NO_END)
			break;
		for (b = place / BLOCK_PLACES; b < all && b * BLOCK_PLACES < cursor.end; b++)
			numbers[count++] = b;
	}
	return count;
}

/* A block whose bounds say nothing, at the scale of the first that do, may hold anything. */
static EwahInterval *
read_bounds(const EwahOrder *order, EwahPartWindow *in_part, const uint32 *numbers, uint32 nblocks)
{
	EwahSegment *segment = in_part->part->segment;
	EwahInterval *blocks = palloc(nblocks * sizeof(EwahInterval));
	bool has_scale = false;

	in_part->is_bounded = true;
	in_part->extent = no_values;
	for (uint32 b = 0; b < nblocks; b++)
	{
		EwahBounds bounds;
		bool known = ewah_block_bounds(segment, order->column, numbers[b], &bounds) &&
					 orders_numbers_from(order, bounds.least);

		if (known && bounds.least <= bounds.greatest)
		{
			in_part->scale = has_scale ? in_part->scale : bounds.scale;
			has_scale = true;
			known = bounds.scale == in_part->scale;
		}
		blocks[b] =
			known ? (EwahInterval){bounds.least, bounds.greatest, bounds.has_nulls} : no_values;
		blocks[b].is_unknown = !known;
		in_part->is_bounded &= known;
		in_part->extent.least = Min(in_part->extent.least, blocks[b].least);
		in_part->extent.greatest = Max(in_part->extent.greatest, blocks[b].greatest);
		in_part->extent.has_nulls |= blocks[b].has_nulls;
	}
	ewah_view_unlock(segment->view);
	return blocks;
}

/* Each block has a row at its bound, so at least n rows are as good as the n-th best bound. */
static void
guess_end_by_bounds(EwahOrder *order, EwahWindow *window, const EwahInterval *blocks,
					uint32 nblocks, uint32 n, int scale)
{
	bool descends = order->sort.ssup_reverse;
	int64 *best = palloc(n * sizeof(int64)); /* ascending; descending ones as their complements */
	uint32 count = 0;

	for (uint32 b = 0; b < nblocks; b++)
	{
		int64 bound = descends ? ~blocks[b].greatest : blocks[b].least;

		if (blocks[b].least > blocks[b].greatest || (count == n && bound >= best[n - 1]))
			continue;
		count = Min(count + 1, n);

		uint32 i = count - 1;

		for (; i > 0 && best[i - 1] > bound; i--)
			best[i] = best[i - 1];
		best[i] = bound;
	}
	if (count == n)
	{
		int64 number = descends ? ~best[n - 1] : best[n - 1];

		guess_end(order, window,
				  (NullableDatum){order->numbering == EWAH_AS_NUMERICS
									  ? ewah_numeric_of(number, scale)
									  : (Datum) number});
	}
	pfree(best);
}

static inline bool
may_hold(EwahInterval block, EwahInterval numbers)
{
	return block.is_unknown || !is_empty(overlap(block, numbers));
}

static void
keep_blocks(EwahPart *part, const uint32 *numbers, const EwahInterval *blocks, uint32 nblocks,
			EwahInterval wanted)
{
	EwahWriter writer = {0};
	uint32 nkept = 0;

	for (uint32 b = 0; b < nblocks; b++)
	{
		if (!may_hold(blocks[b], wanted))
			continue;

		uint32 first = b;

		while (b + 1 < nblocks && numbers[b + 1] == numbers[b] + 1 &&
			   may_hold(blocks[b + 1], wanted))
			b++;
		ewah_put_run(&writer, numbers[first] * BLOCK_PLACES, true, (b + 1 - first) * BLOCK_PLACES);
		nkept += b + 1 - first;
	}

	EwahBitmap kept = ewah_writer_finish(&writer);

	if (nkept < nblocks)
		ewah_part_keep_rows(part, ewah_and(ewah_part_rows(part), &kept));
	ewah_bitmap_free(&kept);
}

static void
narrow_by_bounds(EwahOrder *order, EwahWindow *window, EwahPartWindow *in_part, double share)
{
	EwahPart *part = in_part->part;
	uint32 all = ewah_blocks_for(part->segment->entry->rows);
	uint32 *numbers = palloc(all * sizeof(uint32));
	uint32 nblocks = list_blocks(ewah_part_rows(part), all, numbers);
	double rows = ceil(share * nblocks * EWAH_BLOCK_ROWS);

	if (ewah_part_count(part) >= ROWS_WORTH_BOUNDS * nblocks)
	{
		EwahInterval *blocks = read_bounds(order, in_part, numbers, nblocks);

		if (share < 1 && nblocks > 0 && rows <= nblocks / 4.0)
			guess_end_by_bounds(order, window, blocks, nblocks, (uint32) Max(rows, 1),
								in_part->scale);
		keep_blocks(part, numbers, blocks, nblocks, numbers_in(order, window, in_part->scale));
		pfree(blocks);
	}
	pfree(numbers);
}

EwahPartWindow
ewah_narrow_to_window(EwahOrder *order, EwahWindow *window, EwahPart *part, double share)
{
	EwahPartWindow in_part = {.part = part};

	if (part->segment != NULL && order->follows_ids)
		narrow_by_ids(order, window, &in_part, share);
	else if (part->segment != NULL && order->numbering != EWAH_UNNUMBERED &&
			 order->column >= (int) part->segment->header.ncolumns)
		narrow_by_bounds(order, window, &in_part, share);
	return in_part;
}

static uint32
sift_ids(EwahInterval ids, uint32 null_id, const EwahVector *values, uint32 count, bool *keep)
{
	uint32 least = (uint32) ids.least;
	uint32 size = ids.least <= ids.greatest ? (uint32) (ids.greatest - ids.least + 1) : 0;
	uint32 kept = 0;

	for (size_t i = 0; i < count; i++)
	{
		uint32 id = values->ids[i];
		bool is_kept = (id - least < size) | (ids.has_nulls & (id == null_id));

		keep[i] = is_kept;
		kept += is_kept;
	}
	return kept;
}

static uint32
sift_numbers(EwahInterval numbers, const EwahVector *values, uint32 count, bool *keep)
{
	uint64 span = (uint64) numbers.greatest - (uint64) numbers.least;
	uint32 kept = 0;

	for (size_t i = 0; i < count; i++)
		keep[i] = (uint64) values->numbers[i] - (uint64) numbers.least <= span;
	if (numbers.least > numbers.greatest)
		memset(keep, false, count);
	for (uint32 i = 0; i < count && values->has_nulls; i++)
		keep[i] = values->nulls[i] ? numbers.has_nulls : keep[i];
	for (uint32 i = 0; i < count; i++)
		kept += keep[i];
	return kept;
}

uint32
ewah_sift_window(EwahOrder *order, const EwahWindow *window, const EwahPartWindow *in_part,
				 const EwahVector *values, uint32 count, bool *keep)
{
	uint32 distinct = values->constant ? 1 : count;
	uint32 kept = distinct;

	if (in_part->by_ids)
		kept =
			sift_ids(in_part->extent, in_part->part->segment->header.columns[order->column].entries,
					 values, distinct, keep);
	else if (values->form == EWAH_NUMBERS && orders_numbers_from(order, values->least))
		kept = sift_numbers(numbers_in(order, window, values->scale), values, distinct, keep);
	return kept == distinct ? count : kept;
}

bool
ewah_follow_window(EwahOrder *order, const EwahWindow *window, EwahPartWindow *in_part)
{
	if (in_part->by_ids)
		in_part->extent = ids_in(order, window, in_part->part, in_part->extent);
	else if (in_part->is_bounded)
		in_part->extent = overlap(in_part->extent, numbers_in(order, window, in_part->scale));
	return !in_part->is_bounded || !is_empty(in_part->extent);
}
