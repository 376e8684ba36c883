/* The complement, an OR of bitmaps, the tree of codes, or decoding each row. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "search/code_tree.h"
#include "search/id_sets.h"
#include "search/union.h"
#include "storage/codes.h"
#include "storage/decode.h"
#include "storage/scratch.h"

/* Decoding a row's id costs about as much as this many steps of the tree do for each row. */
#define STEPS_PER_DECODING 8192

/* For k = 1.  The mask is applied last, and also first to each bitmap that it can save reading. */
static EwahBitmap
rows_in_bitmaps(const EwahStoredColumn *column, const EwahRanges *bitmaps, const EwahBitmap *mask)
{
	EwahUnion found = ewah_union(column->dictionary.rows);

	for (uint32 i = 0; i < bitmaps->count; i++)
	{
		for (uint32 b = bitmaps->ranges[i].first; b < bitmaps->ranges[i].end; b++)
		{
			EwahBitmap bitmap = ewah_column_bitmap(column, b);

			if (bitmap.nskips > 0 && mask->nwords < bitmap.nwords / 4)
				ewah_bitmap_replace(&bitmap, ewah_and(mask, &bitmap));
			ewah_union_add(&found, bitmap);
		}
	}

	EwahBitmap rows = ewah_union_finish(&found);

	ewah_bitmap_replace(&rows, ewah_and(mask, &rows));
	return rows;
}

/* For scattered codes so few that they share hardly a bitmap. */
static EwahBitmap
rows_one_by_one(const EwahStoredColumn *column, const EwahRanges *ids, const EwahBitmap *mask)
{
	EwahUnion found = ewah_union(column->dictionary.rows);

	for (const EwahRange *range = ids->ranges; range < ids->ranges + ids->count; range++)
	{
		for (uint32 id = range->first; id < range->end; id++)
			ewah_union_add(&found, ewah_rows_with_id(column, id, mask));
	}
	return ewah_union_finish(&found);
}

static EwahRanges
ranks_of(const EwahStoredColumn *column, const EwahRanges *ids)
{
	EwahRanges ranks = {0};

	for (uint32 i = 0; i < ids->count; i++)
	{
		for (uint32 id = ids->ranges[i].first; id < ids->ranges[i].end; id++)
		{
			uint32 rank = ewah_rank_of_id(&column->dictionary, id);

			ewah_ranges_add(&ranks, rank, rank + 1);
		}
	}
	ewah_view_unlock(column->view);
	ewah_ranges_tidy(&ranks);
	return ranks;
}

static EwahBitmap
rows_by_decoding(EwahSegment *segment, int column, const EwahRanges *ids, const EwahBitmap *mask)
{
	EwahAccumulator found = ewah_accumulator(segment->entry->rows);
	MemoryContext outer = ewah_enter_scratch();
	bool *wanted = palloc0(segment->header.columns[column].ids);
	EwahDecoder decoder = ewah_decoder(segment, mask, &column, 1, (Size) work_mem * 1024 / 2);

	for (const EwahRange *range = ids->ranges; range < ids->ranges + ids->count; range++)
		memset(wanted + range->first, true, range->end - range->first);
	while (ewah_decode_next(&decoder))
	{
		for (uint32 i = 0; i < decoder.count; i++)
		{
			if (wanted[decoder.ids[0][i]])
				ewah_accumulate_bit(&found, decoder.positions[i]);
		}
	}
	ewah_leave_scratch(outer);
	return ewah_accumulator_finish(&found);
}

EwahBitmap
ewah_rows_with_ids(EwahSegment *segment, int c, EwahRanges ids, const EwahBitmap *mask)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);
	uint32 size = ewah_ranges_size(&ids);
	EwahBitmap rows;

	if (size == 1)
		return ewah_rows_with_id(column, ids.ranges[0].first, mask);
	if (size > column->dictionary.ids / 2)
	{
		ewah_ranges_invert(&ids, column->dictionary.ids);
		rows = ewah_rows_with_ids(segment, c, ids, mask);
		ewah_bitmap_replace(&rows, ewah_and_not(mask, &rows));
		return rows;
	}

	if (column->coding.k > 1 && size == ids.count &&
		size * column->coding.k < column->coding.bitmaps)
		return rows_one_by_one(column, &ids, mask);

	EwahRanges ranks = column->dictionary.has_ranks ? ranks_of(column, &ids) : ids;

	if (column->coding.k == 1)
		return rows_in_bitmaps(column, &ranks, mask);

	/* A code needs at most k steps, and is left to sifts only where they are fewer. */
	uint32 most_steps = Min(STEPS_PER_DECODING, 2 * size * column->coding.k);

	if (ewah_rows_with_ranks(column, &ranks, mask, most_steps, &rows))
		return rows;
	return rows_by_decoding(segment, c, &ids, mask);
}
