/* Cutting the heap into pieces for the processes of a parallel scan. */
#include "postgres.h"

#include "miscadmin.h"

#include "search/reader.h"

/* Pieces are small enough to share the work out evenly, and no smaller. */
#define PIECES_PER_PROCESS 4

/* Mapping a row takes as long as aggregating several, so a piece may map only this share. */
#define MOST_MAPPED_SHARE 0.125

/* As if each segment's rows were spread evenly over its blocks. */
static double
rows_before(const EwahView *view, BlockNumber block)
{
	double rows = 0;

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		double blocks = (double) entry->span.last_block - entry->span.first_block + 1;

		if (entry->kind == EWAH_SEGMENT && block > entry->span.first_block)
			rows += ewah_live_rows(entry) * Min(1, (block - entry->span.first_block) / blocks);
	}
	return rows;
}

static BlockNumber
block_after(const EwahView *view, double rows)
{
	BlockNumber low = 0;

	for (BlockNumber high = MaxBlockNumber; low < high;)
	{
		BlockNumber middle = low + (high - low) / 2;

		if (rows_before(view, middle) < rows)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The rows of the segments that a cut divides, but for those whose head settles it. */
static double
rows_across(const EwahView *view, BlockNumber cut)
{
	double rows = 0;

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_SEGMENT && entry->span.first_block + 1 < cut &&
			entry->span.last_block >= cut)
			rows += ewah_live_rows(entry);
	}
	return rows;
}

/*
 * A segment that is cut has all its matches mapped for each piece.  So the cut moves
 * to where a large segment starts, if that is within `reach` rows; or a block further, if the
 * segment before ends in the same one.
 */
static BlockNumber
choose_cut(const EwahView *view, double rows, double reach)
{
	BlockNumber cut = block_after(view, rows);
	BlockNumber lowest = block_after(view, rows - reach);
	BlockNumber highest = block_after(view, rows + reach);
	double largest = reach / 2;

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_SEGMENT && entry->span.first_block > lowest &&
			entry->span.first_block < highest && ewah_live_rows(entry) > largest)
		{
			cut = entry->span.first_block;
			largest = ewah_live_rows(entry);
		}
	}
	return rows_across(view, cut + 1) < rows_across(view, cut) ? cut + 1 : cut;
}

static int
cut_view(const EwahView *view, int processes, bool between_segments, BlockNumber *cuts)
{
	int most = Min(processes * PIECES_PER_PROCESS, EWAH_MOST_HEAP_PIECES);
	double share = rows_before(view, InvalidBlockNumber) / most;
	int count = 0;

	cuts[0] = 0;
	for (int i = 1; i < most; i++)
	{
		BlockNumber cut = choose_cut(view, i * share, share / 2);

		CHECK_FOR_INTERRUPTS();
		if (cut > cuts[count] &&
			(!between_segments || rows_across(view, cut) <= share * MOST_MAPPED_SHARE))
			cuts[++count] = cut;
	}
	cuts[++count] = InvalidBlockNumber;
	return count;
}

int
ewah_cut_heap(Relation index, int processes, bool between_segments, BlockNumber *cuts)
{
	EwahView view;

	ewah_view_begin(&view, index);
	ewah_view_load(&view);

	int count = cut_view(&view, processes, between_segments, cuts);

	ewah_view_end(&view);
	return count;
}

double
ewah_largest_piece(const EwahView *view, int processes)
{
	BlockNumber cuts[EWAH_MOST_HEAP_PIECES + 1];
	double rows = rows_before(view, InvalidBlockNumber);
	double largest = 0;

	for (int i = cut_view(view, processes, true, cuts); i > 0; i--)
		largest = Max(largest, rows_before(view, cuts[i]) - rows_before(view, cuts[i - 1]));
	return rows > 0 ? largest / rows : 1;
}
