/* The dictionary's counts, an OR of bitmaps, the tree of codes, or a test of each row's id. */
#include "postgres.h"

#include <math.h>

#include "bitmap/kernels.h"
#include "bitmap/listing.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/id_sets.h"
#include "search/union.h"
#include "storage/codes.h"
#include "storage/values.h"
#include "vector/marks.h"

/* A sieve's first few steps on each bitmap hide behind its reading, and take this for a word. */
#define EARLY_STEPS 2
#define STEP_NANOSECONDS 0.05

/* Compiling one step. */
#define COMPILE_NANOSECONDS 100.0

/* Adding a bitmap to an accumulator: for the bitmap, each new page, each marker and each word. */
#define BITMAP_NANOSECONDS 150.0
#define PAGE_NANOSECONDS 400.0
#define MARKER_NANOSECONDS 2.0
#define WORD_NANOSECONDS 0.3

/* Listing a row and setting its bit, beside testing its id. */
#define TEST_NANOSECONDS 0.6

/* Clearing and compressing one word of an accumulator. */
#define PLACE_NANOSECONDS 0.3

/* A sieve of more steps would take too much memory, and is never the fastest way by much. */
#define MOST_STEPS 8192

/* Bitmaps are opened this many at a time, while the page that has their starts is at hand. */
#define BITMAPS_PER_BATCH 64

/*
 * Are the rows in the order of this column's ids?  The first sort key's are, unless it is
 * ranked by frequency, or the order is Frequent-Component, which sorts on every column.
 */
static bool
leads_the_order(const EwahSegment *segment, int column)
{
	const EwahSegmentHeader *header = &segment->header;

	if (header->columns[column].sort_position != 1 || header->columns[column].has_ranks)
		return false;
	for (uint32 c = 0; c < header->ncolumns; c++)
	{
		if (header->columns[c].sort_position == 0)
			return true;
	}
	return false;
}

/* For such a column, the rows before an id are also the position of its first. */
static EwahBitmap
rows_by_counts(const EwahStoredColumn *column, const EwahRanges *ids, const EwahBitmap *mask)
{
	uint32 *bounds = palloc(2 * sizeof(uint32) * ids->count);
	uint32 position = 0;

	for (uint32 i = 0, id = 0; i < 2 * ids->count; i++)
	{
		uint32 next = i % 2 == 0 ? ids->ranges[i / 2].first : ids->ranges[i / 2].end;

		position += ewah_dictionary_rows(&column->dictionary, (EwahRange){id, next});
		bounds[i] = position;
		id = next;
	}

	EwahBitmap rows = ewah_bit_ranges(bounds, ids->count);

	pfree(bounds);
	ewah_bitmap_replace(&rows, ewah_and(mask, &rows));
	return rows;
}

static void
add_bitmaps(EwahUnion *found, EwahBitmap *bitmaps, int n, const EwahBitmap *mask)
{
	for (int i = 0; i < n; i++)
	{
		if (bitmaps[i].nskips > 0 && mask->nwords < bitmaps[i].nwords / 4)
			ewah_bitmap_replace(&bitmaps[i], ewah_and(mask, &bitmaps[i]));
		ewah_union_add(found, bitmaps[i]);
	}
}

/* For k = 1.  The mask is applied last, and also first to each bitmap that it can save reading. */
static EwahBitmap
rows_in_bitmaps(const EwahStoredColumn *column, const EwahRanges *bitmaps, const EwahBitmap *mask)
{
	EwahUnion found = ewah_union(column->dictionary.rows);
	EwahBitmap batch[BITMAPS_PER_BATCH];
	int n = 0;

	for (uint32 i = 0; i < bitmaps->count; i++)
	{
		for (uint32 b = bitmaps->ranges[i].first; b < bitmaps->ranges[i].end; b++)
		{
			batch[n++] = ewah_column_bitmap(column, b);
			if (n == BITMAPS_PER_BATCH || batch[n - 1].nwords > EWAH_SKIP_STRIDE)
			{
				add_bitmaps(&found, batch, n, mask);
				n = 0;
			}
		}
	}
	add_bitmaps(&found, batch, n, mask);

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

	if (!column->dictionary.has_ranks)
		return *ids;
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

void
ewah_sieve_ids(EwahSieve *sieve, const EwahStoredColumn *column, const EwahRanges *ids,
			   EwahRegisters registers)
{
	EwahRanges ranks = ranks_of(column, ids);

	ewah_sieve_ranks(sieve, column, &ranks, registers);
}

static EwahBitmap
rows_by_sieve(const EwahStoredColumn *column, const EwahRanges *ids, const EwahBitmap *mask)
{
	EwahSieve sieve = {0};

	ewah_sieve_ids(&sieve, column, ids, EWAH_ALL_REGISTERS);
	return ewah_sieve_finish(&sieve, mask, ewah_places_for(column->dictionary.rows));
}

static EwahMarks
marks_of(const EwahRanges *ids, uint32 all)
{
	EwahMarks marks = {palloc0(ewah_mark_words(all) * sizeof(uint32)), all, NULL};

	for (const EwahRange *range = ids->ranges; range < ids->ranges + ids->count; range++)
	{
		for (uint32 id = range->first; id < range->end; id++)
			marks.words[id / EWAH_WORD_BITS] |= 1U << id % EWAH_WORD_BITS;
	}
	return marks;
}

static void
keep_marked(const EwahMarks *marks, const EwahPositionList *rows, EwahVector *vector,
			EwahAccumulator *found)
{
	uint32 kept[EWAH_BATCH_ROWS + EWAH_MARKS_SLACK];

	if (vector->constant && !ewah_is_marked(marks, vector->ids[0]))
		return;
	for (uint32 i = 1; vector->constant && i < rows->count; i++)
		vector->ids[i] = vector->ids[0];

	uint32 n = ewah_keep_marked(
		marks, (EwahIdRows){vector->ids, rows->positions, rows->first, rows->count}, kept);

	for (uint32 i = 0; i < n; i++)
		ewah_accumulate_bit(found, kept[i]);
}

static EwahBitmap
rows_by_testing(EwahSegment *segment, int column, const EwahRanges *ids, const EwahBitmap *mask)
{
	EwahAccumulator found = ewah_accumulator(segment->entry->rows);
	EwahMarks marks = marks_of(ids, ewah_dictionary_ids(segment, column));
	EwahVector *vector = palloc(sizeof(EwahVector));
	EwahListing rows;

	StaticAssertStmt(EWAH_LISTING_BATCH <= EWAH_BATCH_ROWS, "a listing's batch fits in a vector");
	ewah_widen_marks(&marks, ewah_count(mask));
	for (ewah_listing_begin(&rows, mask); ewah_listing_next(&rows);)
	{
		EwahPositionList batch = {rows.count, rows.first, rows.consecutive ? NULL : rows.positions};

		ewah_read_values(segment, column, &batch, vector);
		keep_marked(&marks, &batch, vector, &found);
	}
	pfree(vector);
	pfree(marks.words);
	ewah_free(marks.bytes);
	return ewah_accumulator_finish(&found);
}

EwahReach
ewah_reach_of(const EwahBitmap *mask)
{
	return (EwahReach){ewah_count(mask), ewah_sieve_places(mask)};
}

EwahReach
ewah_reach_within(EwahReach reach, double share)
{
	double rows = reach.rows * share;

	return (EwahReach){rows, Min(reach.places, rows * EWAH_CHUNK_WORDS)};
}

bool
ewah_is_dense(const EwahStoredColumn *column)
{
	const EwahColumnHeader *header = column->header;

	return header->words / EWAH_CHUNK_WORDS > header->markers &&
		   header->words / column->coding.bitmaps > ewah_places_for(column->dictionary.rows) / 8;
}

static double
sieving_nanoseconds(const EwahStoredColumn *column, const EwahRanges *ids, EwahReach reach)
{
	uint32 size = ewah_ranges_size(ids);
	double steps =
		ewah_steps_for(&column->coding, size, column->dictionary.has_ranks ? size : ids->count);
	double share = Min(1, reach.places / ewah_places_for(column->dictionary.rows));
	double early = Min(steps, (double) EARLY_STEPS * column->coding.bitmaps);

	if (steps > MOST_STEPS)
		return INFINITY;
	return Min(steps, column->coding.bitmaps) * ewah_bitmap_nanoseconds(column) * share +
		   steps * COMPILE_NANOSECONDS +
		   reach.places *
			   (early * STEP_NANOSECONDS + (steps - early) * ewah_kernels->sift_nanoseconds);
}

static double
uniting_nanoseconds(const EwahStoredColumn *column, const EwahRanges *ids)
{
	const EwahColumnHeader *header = column->header;
	uint32 size = Min(ewah_ranges_size(ids), header->ids - ewah_ranges_size(ids));
	double reading = header->markers * MARKER_NANOSECONDS + header->words * WORD_NANOSECONDS;
	double pages = (double) header->stored_words * sizeof(uint32) / BLCKSZ;

	return size * (BITMAP_NANOSECONDS + reading / header->ids) +
		   Min(pages, column->dictionary.has_ranks ? size : ids->count - 1) * PAGE_NANOSECONDS;
}

static bool
unites(const EwahStoredColumn *column)
{
	return column->coding.k == 1 && !ewah_is_dense(column);
}

static double
bitmaps_nanoseconds(const EwahStoredColumn *column, const EwahRanges *ids, EwahReach reach)
{
	return unites(column) ? uniting_nanoseconds(column, ids)
						  : sieving_nanoseconds(column, ids, reach);
}

/* The lesser of `other` and the time of the tests.  Reads a page unless that is plainly `other`. */
static double
at_most_testing(EwahSegment *segment, int column, double rows, double other)
{
	double testing =
		rows * (TEST_NANOSECONDS + ewah_keeping_nanoseconds(segment->header.columns[column].ids)) +
		ewah_places_for(segment->entry->rows) * PLACE_NANOSECONDS;

	if (testing < other)
		testing += ewah_values_nanoseconds(segment, column, rows);
	return Min(testing, other);
}

bool
ewah_ids_suit_sieve(EwahSegment *segment, int column, const EwahRanges *ids, EwahReach reach)
{
	double sieving = sieving_nanoseconds(ewah_segment_column(segment, column), ids, reach);

	return at_most_testing(segment, column, reach.rows, sieving) >= sieving;
}

double
ewah_ids_nanoseconds(EwahSegment *segment, int column, const EwahRanges *ids, double rows)
{
	EwahReach all = {segment->entry->rows, ewah_places_for(segment->entry->rows)};

	if (leads_the_order(segment, column))
		return ids->count * BITMAP_NANOSECONDS;
	return at_most_testing(segment, column, all.rows,
						   bitmaps_nanoseconds(ewah_segment_column(segment, column), ids,
											   ewah_reach_within(all, rows / all.rows)));
}

EwahBitmap
ewah_rows_with_ids(EwahSegment *segment, int c, EwahRanges ids, const EwahBitmap *mask)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);
	uint32 size = ewah_ranges_size(&ids);
	bool dense = ewah_is_dense(column);

	if (leads_the_order(segment, c))
		return rows_by_counts(column, &ids, mask);
	if (size == 1)
		return ewah_rows_with_id(column, ids.ranges[0].first, mask);
	if (size > column->dictionary.ids / 2 && !dense)
	{
		ewah_ranges_invert(&ids, column->dictionary.ids);

		EwahBitmap rows = ewah_rows_with_ids(segment, c, ids, mask);

		ewah_bitmap_replace(&rows, ewah_and_not(mask, &rows));
		return rows;
	}

	EwahReach reach = ewah_reach_of(mask);
	double in_bitmaps = bitmaps_nanoseconds(column, &ids, reach);

	if (at_most_testing(segment, c, reach.rows, in_bitmaps) < in_bitmaps)
		return rows_by_testing(segment, c, &ids, mask);
	if (unites(column))
	{
		EwahRanges ranks = ranks_of(column, &ids);

		return rows_in_bitmaps(column, &ranks, mask);
	}
	if (!dense && size == ids.count && size * column->coding.k < column->coding.bitmaps)
		return rows_one_by_one(column, &ids, mask);
	return rows_by_sieve(column, &ids, mask);
}
