/*
 * Finding a segment's hidden rows, in the cheaper of two ways.  By rows: map the matches to
 * the heap, and check those in changed blocks.  By blocks: go through the changed blocks,
 * and take the positions of what is hidden there from a roster.  With no roster, a few
 * changed blocks are screened first: after inserts they hide nothing, and no row is mapped.
 */
#include "postgres.h"

#include "access/visibilitymap.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/changed.h"
#include "search/evaluate.h"
#include "search/reader.h"
#include "search/roster.h"
#include "search/visibility.h"
#include "storage/pause.h"

/* Reading the map for this many blocks costs about as much as finding one row's TID. */
#define BLOCKS_PER_ROW 256

#define MAP_NANOSECONDS 5	 /* for each position that is mapped */
#define CHUNK_NANOSECONDS 40 /* and for each chunk of the row map that has any */
#define PAGE_NANOSECONDS 250 /* to find and lock a page and reach a row */
#define ROW_NANOSECONDS 8	 /* for each row that is judged */
#define STATE_NANOSECONDS 70 /* to see that a page is as it was */

/* Screening is tried when it takes at most this share of the time that it may save. */
#define SCREENING_SHARE 0.25

/* Sorting one position costs about as much as clearing and compressing this many. */
#define POSITIONS_PER_SORTED 4096

/* `rows` of a total that is spread over `blocks`, of which some have changed. */
typedef struct Spread
{
	double rows;
	double total;
	double blocks;
	double changed;
} Spread;

static double
by_rows_nanoseconds(Spread spread)
{
	double checked = spread.rows * spread.changed / spread.blocks;

	return spread.rows * MAP_NANOSECONDS +
		   Min(spread.rows, spread.total / EWAH_CHUNK_ROWS) * CHUNK_NANOSECONDS +
		   Min(checked, spread.changed) * PAGE_NANOSECONDS + checked * ROW_NANOSECONDS;
}

static double
by_blocks_nanoseconds(Spread spread, bool knows_states)
{
	double checked = spread.total * spread.changed / spread.blocks;
	double pages = Min(checked, spread.changed);

	return knows_states ? pages * STATE_NANOSECONDS
						: pages * PAGE_NANOSECONDS + checked * ROW_NANOSECONDS;
}

/* The price is for pages that have changed again since a roster last saw them. */
double
ewah_visibility_nanoseconds(Relation heap, Relation index, double rows)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(heap);
	Form_pg_class table = heap->rd_rel;
	Spread spread = {rows, rows, blocks, ewah_guess_changed_blocks(heap, blocks)};

	if (spread.changed == 0)
		return 0;
	if (table->relpages > 0)
		spread.total = Max(rows, (double) table->reltuples / table->relpages * blocks);
	if (ewah_visibility_cache == 0)
		return by_rows_nanoseconds(spread);
	return Min(by_rows_nanoseconds(spread), by_blocks_nanoseconds(spread, false));
}

void
ewah_visibility_release(EwahVisibility *visibility)
{
	if (BufferIsValid(visibility->map_buffer))
		ReleaseBuffer(visibility->map_buffer);
	visibility->map_buffer = InvalidBuffer;
}

/*
 * The view may hold a dead row that VACUUM has since removed, from a page that it
 * has then marked all-visible.  Between the two it raises meta.vacuums; so if
 * that has not moved after the map was read, the map spoke of the view's rows.
 */
static void
check_for_vacuum(EwahView *view)
{
	ewah_view_unlock(view);
	pg_read_barrier();
	if (ewah_meta_read(view->index).vacuums != view->meta.vacuums)
		ewah_view_abandon(view);
}

/* One segment's case. */
typedef struct Survey
{
	EwahVisibility *visibility;
	EwahSegment *segment;
	bool is_sparse; /* has so few rows for its span that the map is read for each */
	EwahBlockSet changed;
	Spread spread;
} Survey;

static Survey
survey_segment(EwahVisibility *visibility, EwahSegment *segment)
{
	EwahRange blocks = ewah_span_blocks(&segment->entry->span);
	Survey survey = {visibility, segment,
					 (blocks.end - blocks.first) / BLOCKS_PER_ROW > segment->entry->rows};

	ewah_view_unlock(segment->view);
	ewah_pause("count_before_visibility");
	if (survey.is_sparse)
		return survey;
	survey.changed = ewah_changed_blocks(visibility->check.heap, blocks, &visibility->map_buffer);
	check_for_vacuum(segment->view);
	survey.spread = (Spread){0, ewah_live_rows(segment->entry), blocks.end - blocks.first,
							 survey.changed.count};
	return survey;
}

static bool
is_all_visible(const Survey *survey)
{
	return !survey->is_sparse && survey->changed.count == 0;
}

static bool
has_changed(const Survey *survey, BlockNumber block)
{
	EwahVisibility *visibility = survey->visibility;

	return survey->is_sparse
			   ? !VM_ALL_VISIBLE(visibility->check.heap, block, &visibility->map_buffer)
			   : ewah_has_block(&survey->changed, block);
}

/* Returns how many of the blocks' rows are hidden, and marks them if asked to. */
static uint32
check_blocks(EwahHeapCheck *check, const EwahHeapBlock *blocks, int n, EwahTids *marked)
{
	BlockNumber numbers[EWAH_BLOCKS_AHEAD] = {0};
	Buffer buffers[EWAH_BLOCKS_AHEAD] = {InvalidBuffer};
	bool visible[MaxHeapTuplesPerPage];
	uint32 hidden = 0;

	for (int b = 0; b < n; b++)
		numbers[b] = blocks[b].number;
	ewah_expect_blocks(check, numbers, buffers, n);
	for (int b = 0; b < n; b++)
	{
		ewah_check_block(check, &blocks[b], &buffers[b], visible);
		for (int i = 0; i < blocks[b].count; i++)
		{
			hidden += !visible[i];
			if (!visible[i] && marked != NULL)
				ewah_tids_mark_row(marked, blocks[b].number, blocks[b].lines[i]);
		}
	}
	return hidden;
}

/* Returns how many of the rows are hidden.  Finding their positions takes another pass. */
static uint32
find_by_rows(const Survey *survey, const EwahBitmap *rows, EwahBitmap *positions)
{
	EwahBitmap suspects = {0};

	if (!survey->is_sparse && survey->spread.changed < survey->spread.blocks / 4)
	{
		suspects = ewah_rows_in_set(survey->segment, rows, &survey->changed);
		rows = &suspects;
	}

	EwahTids *tids = ewah_tids_begin(survey->segment, rows, (Size) work_mem * 1024 / 2);
	EwahHeapBlock *blocks = palloc(EWAH_BLOCKS_AHEAD * sizeof(EwahHeapBlock));
	uint32 hidden = 0;

	for (bool more = true; more;)
	{
		int n = 0;

		while (n < EWAH_BLOCKS_AHEAD && (more = ewah_tids_next_in_window(tids)))
		{
			if (has_changed(survey, tids->block.number))
				ewah_copy_heap_block(&blocks[n++], &tids->block);
		}
		hidden += check_blocks(&survey->visibility->check, blocks, n, positions ? tids : NULL);
		more = more || ewah_tids_next_window(tids);
	}
	if (survey->is_sparse)
		check_for_vacuum(survey->segment->view);
	if (positions != NULL)
		*positions = ewah_tids_marked(tids);
	pfree(blocks);
	return hidden;
}

/* Positions in any order: a few are sorted, and more are set in an accumulator. */
typedef struct Hidden
{
	uint32 rows;
	uint32 count;
	uint32 few[EWAH_MAX_SEGMENT_ROWS / POSITIONS_PER_SORTED];
	EwahAccumulator many;
} Hidden;

static inline void
hide(Hidden *hidden, uint32 position)
{
	if (hidden->count < hidden->rows / POSITIONS_PER_SORTED)
	{
		hidden->few[hidden->count++] = position;
		return;
	}
	if (hidden->many.words == NULL)
		hidden->many = ewah_accumulator(hidden->rows);
	ewah_accumulate_bit(&hidden->many, position);
}

#define ST_SORT sort_positions
#define ST_ELEMENT_TYPE uint32
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static EwahBitmap
hidden_positions(Hidden *hidden)
{
	EwahWriter writer = {0};

	if (hidden->many.words != NULL)
	{
		for (uint32 i = 0; i < hidden->count; i++)
			ewah_accumulate_bit(&hidden->many, hidden->few[i]);
		return ewah_accumulator_finish(&hidden->many);
	}
	sort_positions(hidden->few, hidden->count);
	for (uint32 i = 0; i < hidden->count;)
	{
		uint32 place = hidden->few[i] / EWAH_WORD_BITS;
		uint32 word = 0;

		for (; i < hidden->count && hidden->few[i] / EWAH_WORD_BITS == place; i++)
			word |= 1U << hidden->few[i] % EWAH_WORD_BITS;
		ewah_put_word(&writer, place, word);
	}
	return ewah_writer_finish(&writer);
}

static void
check_roster_block(EwahHeapCheck *check, EwahRosterBlock *block, EwahRosterRow *rows)
{
	EwahHeapBlock lines;
	bool visible[MaxHeapTuplesPerPage];

	lines.number = block->number;
	lines.count = block->count;
	for (int i = 0; i < lines.count; i++)
		lines.lines[i] = (OffsetNumber) (rows[i] / EWAH_LINE_UNIT);
	block->state = ewah_check_block(check, &lines, &block->buffer, visible);

	/* The hidden rows go first, so that the others need not be read again. */
	block->hidden = 0;
	for (int i = 0; i < lines.count; i++)
	{
		EwahRosterRow row = rows[i];

		if (visible[i])
			continue;
		rows[i] = rows[block->hidden];
		rows[block->hidden++] = row;
	}
}

static void
visit_roster_blocks(EwahHeapCheck *check, EwahRoster *roster, EwahRosterBlock **blocks, int n,
					Hidden *hidden)
{
	BlockNumber numbers[EWAH_BLOCKS_AHEAD] = {0};
	Buffer buffers[EWAH_BLOCKS_AHEAD];

	for (int b = 0; b < n; b++)
	{
		numbers[b] = blocks[b]->number;
		buffers[b] = blocks[b]->buffer;
		__builtin_prefetch(roster->rows + blocks[b]->first);
	}
	ewah_expect_blocks(check, numbers, buffers, n);
	for (int b = 0; b < n; b++)
	{
		EwahRosterBlock *block = blocks[b];
		EwahRosterRow *rows = roster->rows + block->first;

		block->buffer = buffers[b];
		if (!ewah_block_is_in_state(check, block->number, &block->buffer, block->state))
			check_roster_block(check, block, rows);
		for (int i = 0; i < block->hidden; i++)
			hide(hidden, rows[i] % EWAH_LINE_UNIT);
	}
}

/* The first of the roster's blocks from the i-th on that is not before `number`. */
static uint32
seek_block(const EwahRoster *roster, uint32 i, BlockNumber number)
{
	uint32 end = (uint32) Min(roster->nblocks, (uint64) i + (number - roster->blocks[i].number));

	while (i < end)
	{
		uint32 middle = i + (end - i) / 2;

		if (roster->blocks[middle].number < number)
			i = middle + 1;
		else
			end = middle;
	}
	return i;
}

/* All the segment's hidden rows that are not dead. */
static EwahBitmap
find_by_blocks(const Survey *survey, EwahRoster *roster)
{
	EwahRosterBlock *blocks[EWAH_BLOCKS_AHEAD];
	Hidden hidden;

	hidden.rows = survey->segment->entry->rows;
	hidden.count = 0;
	hidden.many = (EwahAccumulator){0};
	for (uint32 i = 0; i < roster->nblocks;)
	{
		int n = 0;

		while (n < EWAH_BLOCKS_AHEAD && i < roster->nblocks)
		{
			BlockNumber changed = ewah_next_block(&survey->changed, roster->blocks[i].number);

			if (changed == roster->blocks[i].number)
				blocks[n++] = &roster->blocks[i++];
			else
				i = seek_block(roster, i, changed);
		}
		visit_roster_blocks(&survey->visibility->check, roster, blocks, n, &hidden);
	}
	return hidden_positions(&hidden);
}

/* Returns the time that this and the search by rows then take. */
static double
screen_changed(Survey *survey, Spread spread)
{
	double by_rows = by_rows_nanoseconds(spread);
	double screening =
		spread.changed * (PAGE_NANOSECONDS + survey->segment->entry->span.stride * ROW_NANOSECONDS);

	if (screening > by_rows * SCREENING_SHARE)
		return by_rows;
	ewah_pause("count_before_screening");
	survey->changed = ewah_screen_blocks(&survey->visibility->check, &survey->changed);
	check_for_vacuum(survey->segment->view);
	return screening + (is_all_visible(survey) ? 0 : by_rows);
}

/*
 * NULL if going by this many rows is cheaper, or there is no roster yet.  May leave fewer
 * changed blocks in the survey, or none.
 */
static EwahRoster *
choose_roster(Survey *survey, uint32 rows)
{
	Spread spread = survey->spread;
	EwahBlockSet changed = survey->changed;

	if (survey->is_sparse)
		return NULL;
	spread.rows = rows;

	double by_blocks =
		by_blocks_nanoseconds(spread, RelationNeedsWAL(survey->visibility->check.heap));

	if (by_rows_nanoseconds(spread) <= by_blocks)
		return NULL;

	EwahRoster *roster = ewah_kept_roster(survey->segment, &changed);

	return roster != NULL ? roster
						  : ewah_roster_for(survey->segment, &changed,
											screen_changed(survey, spread) - by_blocks);
}

void
ewah_remove_invisible(EwahVisibility *visibility, EwahSegment *segment, EwahBitmap *rows)
{
	Survey survey = survey_segment(visibility, segment);

	if (is_all_visible(&survey))
		return;

	EwahRoster *roster = choose_roster(&survey, ewah_count(rows));
	EwahBitmap hidden = {0};

	if (roster != NULL)
		hidden = find_by_blocks(&survey, roster);
	else if (!is_all_visible(&survey))
		find_by_rows(&survey, rows, &hidden);
	if (hidden.nwords > 0)
		ewah_bitmap_replace(rows, ewah_and_not(rows, &hidden));
	ewah_bitmap_free(&hidden);
}

uint32
ewah_count_visible(EwahVisibility *visibility, EwahSegment *segment, const EwahSelection *selection)
{
	Survey survey = survey_segment(visibility, segment);
	uint32 count = ewah_count_live(segment, selection);

	if (is_all_visible(&survey) || count == 0)
		return count;

	EwahRoster *roster = choose_roster(&survey, count);
	EwahBitmap rows;

	if (is_all_visible(&survey))
		return count;
	if (roster == NULL)
	{
		rows = ewah_evaluate_live(segment, selection);
		return ewah_count(&rows) - find_by_rows(&survey, &rows, NULL);
	}
	rows = find_by_blocks(&survey, roster);
	if (rows.nwords == 0)
		return count;
	rows = ewah_evaluate(segment, selection, &rows);
	if (ewah_count(&rows) > count)
		ewah_damaged("a value has more hidden rows than rows");
	return count - ewah_count(&rows);
}
