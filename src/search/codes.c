/* Finding the rows of one code or of many. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "search/codes.h"
#include "search/union.h"

EwahBitmap
ewah_rows_in_bitmap(const EwahStoredColumn *column, uint32 bitmap, const EwahBitmap *mask)
{
	EwahBitmap rows = ewah_column_bitmap(column, bitmap);

	ewah_bitmap_replace(&rows, ewah_and(mask, &rows));
	return rows;
}

/* ANDs the first n >= 1 bitmaps of a code. */
static EwahBitmap
rows_with_prefix(const EwahStoredColumn *column, const uint32 *code, int n, const EwahBitmap *mask)
{
	EwahBitmap operands[EWAH_MAX_K];

	for (int level = 0; level < n; level++)
		operands[level] = ewah_column_bitmap(column, code[level]);

	EwahBitmap rows = ewah_and_many(mask, operands, n);

	for (int level = 0; level < n; level++)
		ewah_bitmap_free(&operands[level]);
	return rows;
}

EwahBitmap
ewah_rows_with_id(const EwahStoredColumn *column, uint32 id, const EwahBitmap *mask)
{
	uint32 code[EWAH_MAX_K];

	ewah_code_of(&column->coding, ewah_rank_of_id(&column->dictionary, id), code);
	return rows_with_prefix(column, code, column->coding.k, mask);
}

uint32
ewah_count_with_id(const EwahStoredColumn *column, uint32 id, const EwahBitmap *mask)
{
	int last = column->coding.k - 1;
	uint32 code[EWAH_MAX_K];

	ewah_code_of(&column->coding, ewah_rank_of_id(&column->dictionary, id), code);

	EwahBitmap rows = last > 0 ? rows_with_prefix(column, code, last, mask) : (EwahBitmap){0};
	EwahBitmap bitmap = ewah_column_bitmap(column, code[last]);
	uint32 count = ewah_and_count(last > 0 ? &rows : mask, &bitmap);

	ewah_bitmap_free(&bitmap);
	ewah_bitmap_free(&rows);
	return count;
}

/* A walk down the tree of code prefixes, towards the wanted ranks. */
typedef struct Walk
{
	const EwahStoredColumn *column;
	const EwahRanges *ranks;
	uint32 prefix[EWAH_MAX_K];
	EwahUnion found;
} Walk;

/* Removes the rows that set any of `bitmaps`, except those bitmaps that the prefix has. */
static void
sift(const Walk *walk, int level, EwahRange bitmaps, const EwahBitmap **rows, EwahBitmap *owned)
{
	for (uint32 b = bitmaps.first; b < bitmaps.end; b++)
	{
		bool in_prefix = false;

		for (int i = 0; i < level; i++)
			in_prefix |= walk->prefix[i] == b;
		if (!in_prefix)
		{
			EwahBitmap bitmap = ewah_column_bitmap(walk->column, b);

			ewah_bitmap_replace(owned, ewah_and_not(*rows, &bitmap));
			ewah_bitmap_free(&bitmap);
			*rows = owned;
		}
	}
}

/*
 * `rows` have all the prefix's bitmaps, so the AND for a prefix is shared by all
 * its codes.  Below bitmap `sifted` they have no other, or are wanted anyway.
 *
 * When all the codes that go on with bitmap b are wanted, they need not be
 * visited: their rows are those that have b and nothing else below it.  That way
 * a range of any width takes O(kN) operations.
 */
static void
walk_level(Walk *walk, const EwahBitmap *rows, int level, uint32 first_rank, uint32 sifted)
{
	const EwahCoding *coding = &walk->column->coding;
	uint32 from = level == 0 ? 0 : walk->prefix[level - 1] + 1;
	bool is_last = level == coding->k - 1;
	EwahBitmap owned = {0};

	for (uint32 b = from; b + (uint32) (coding->k - level) <= coding->bitmaps && rows->nwords > 0;
		 b++)
	{
		EwahRange ranks = ewah_ranks_under(coding, first_rank, level, from, b);

		ranks.end = Min(ranks.end, coding->values);

		EwahOverlap wanted = ewah_ranges_overlap(walk->ranks, ranks);

		if (wanted == EWAH_HAS_NONE)
			continue;

		bool takes_all = !is_last && wanted == EWAH_HAS_ALL && ranks.end - ranks.first > b - sifted;

		if (takes_all)
		{
			sift(walk, level, (EwahRange){sifted, b}, &rows, &owned);
			sifted = b + 1;
		}

		EwahBitmap with_b = ewah_rows_in_bitmap(walk->column, b, rows);

		if (is_last || takes_all)
		{
			ewah_union_add(&walk->found, with_b);
			continue;
		}
		walk->prefix[level] = b;
		walk_level(walk, &with_b, level + 1, ranks.first, sifted);
		ewah_bitmap_free(&with_b);
	}
	ewah_bitmap_free(&owned);
}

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

EwahBitmap
ewah_rows_with_ids(const EwahStoredColumn *column, EwahRanges ids, const EwahBitmap *mask)
{
	uint32 size = ewah_ranges_size(&ids);

	if (size == 1)
		return ewah_rows_with_id(column, ids.ranges[0].first, mask);
	if (size > column->dictionary.ids / 2)
	{
		ewah_ranges_invert(&ids, column->dictionary.ids);

		EwahBitmap rows = ewah_rows_with_ids(column, ids, mask);

		ewah_bitmap_replace(&rows, ewah_and_not(mask, &rows));
		return rows;
	}

	EwahRanges ranks = column->dictionary.has_ranks ? ranks_of(column, &ids) : ids;

	if (column->coding.k == 1)
		return rows_in_bitmaps(column, &ranks, mask);

	Walk walk = {.column = column, .ranks = &ranks, .found = ewah_union(column->dictionary.rows)};

	walk_level(&walk, mask, 0, 0, 0);
	return ewah_union_finish(&walk.found);
}
