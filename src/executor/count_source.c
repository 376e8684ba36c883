/* The passes of a count over the segments and the pending list of one index. */
#include "postgres.h"

#include "pgstat.h"
#include "storage/predicate.h"

#include "bitmap/logic.h"
#include "executor/count.h"
#include "executor/count_source.h"
#include "search/evaluate.h"
#include "search/heap_blocks.h"
#include "search/visibility.h"
#include "storage/group.h"
#include "storage/pause.h"
#include "storage/scratch.h"

/* After losing this many races with VACUUM, a count checks every row in the heap. */
#define RACES_ALLOWED 2

/* Reading the map for this many blocks costs about as much as finding one row's TID. */
#define BLOCKS_PER_ROW 256

typedef struct Pass
{
	EwahFilter *filter; /* pass 0's applies to all */
	int ncolumns;
	int columns[EWAH_MAX_COLUMNS];
} Pass;

typedef struct Count
{
	int npasses;
	Pass *passes;
	EwahTally *tally;
	EwahVisibility visibility;
	EwahCountStatistics *statistics;
	int races_lost;

	/* Where the values of a group are put together. */
	Relation index;
	EwahSegment *segment;
	int pass;
	PGAlignedBlock *memory;
} Count;

static void
tally_ids(const uint32 *ids, uint32 rows, void *argument)
{
	Count *count = argument;
	const Pass *pass = &count->passes[count->pass];
	NullableDatum values[EWAH_MAX_COLUMNS];

	for (int i = 0; i < pass->ncolumns; i++)
	{
		const EwahStoredColumn *column = ewah_segment_column(count->segment, pass->columns[i]);

		values[i].isnull = ids[i] == column->dictionary.entries;
		values[i].value =
			values[i].isnull ? 0 : ewah_column_value(column, ids[i], &count->memory[i]);
	}
	ewah_view_unlock(count->segment->view);
	ewah_tally_add(count->tally, count->pass, values, rows);
}

static void
tally_row(Count *count, int number, const EwahRow *row)
{
	const Pass *pass = &count->passes[number];
	NullableDatum values[EWAH_MAX_COLUMNS];

	for (int i = 0; i < pass->ncolumns; i++)
	{
		EwahKey key = row->keys[pass->columns[i]];

		values[i].isnull = key.length == EWAH_NULL_KEY;
		values[i].value = values[i].isnull
							  ? 0
							  : ewah_key_datum(ewah_key_type(count->index, pass->columns[i]), key,
											   count->memory[i].data);
	}
	ewah_tally_add(count->tally, number, values, 1);
}

/* VACUUM seals the pending rows before it sets the map, so the map cannot speak for them. */
static void
count_pending_row(const EwahRow *row, void *argument)
{
	Count *count = argument;
	EwahHeapBlock block;
	OffsetNumber visible;

	block.number = ItemPointerGetBlockNumber(&row->tid);
	block.lines[0] = ItemPointerGetOffsetNumber(&row->tid);
	block.count = 1;
	ewah_check_in_heap(&count->visibility, &block, InvalidBuffer, &visible);
	for (int i = 0; i < count->npasses && visible != InvalidOffsetNumber; i++)
	{
		if (i == 0 || ewah_filter_matches(count->passes[i].filter, row))
			tally_row(count, i, row);
	}
}

static EwahTids *
tids_of(const Count *count, const EwahBitmap *rows)
{
	return ewah_tids_begin(count->segment, rows, (Size) work_mem * 1024 / 2);
}

/* The blocks that need checking are taken in batches, so that they can be prefetched. */
static uint32
count_visible(Count *count, const EwahBitmap *rows)
{
	EwahTids *tids = tids_of(count, rows);
	EwahHeapBlock *blocks = palloc(EWAH_MOST_PREFETCHED * sizeof(EwahHeapBlock));
	OffsetNumber visible[MaxHeapTuplesPerPage];
	Buffer buffers[EWAH_MOST_PREFETCHED];
	uint32 total = 0;

	for (int n = EWAH_MOST_PREFETCHED; n == EWAH_MOST_PREFETCHED;)
	{
		for (n = 0; n < EWAH_MOST_PREFETCHED && ewah_tids_next(tids);)
		{
			CHECK_FOR_INTERRUPTS();
			if (ewah_block_is_visible(&count->visibility, tids->block.number))
				total += tids->block.count;
			else
				ewah_copy_heap_block(&blocks[n++], &tids->block);
		}
		if (n > 0)
			ewah_check_heap_block(count->index, blocks[n - 1].number, &count->visibility.heap_end);
		ewah_prefetch_blocks(count->visibility.heap, blocks, n, buffers);
		for (int i = 0; i < n; i++)
			total += ewah_check_in_heap(&count->visibility, &blocks[i], buffers[i], visible);
	}
	return total;
}

static void
remove_invisible(Count *count, EwahBitmap *rows)
{
	EwahTids *tids = tids_of(count, rows);
	const EwahHeapBlock *block = &tids->block;
	OffsetNumber visible[MaxHeapTuplesPerPage];

	while (ewah_tids_next(tids))
	{
		CHECK_FOR_INTERRUPTS();
		if (ewah_block_is_visible(&count->visibility, block->number))
			continue;
		ewah_check_in_heap(&count->visibility, block, InvalidBuffer, visible);
		for (int i = 0; i < block->count; i++)
		{
			if (visible[i] == InvalidOffsetNumber)
				ewah_tids_mark(tids, i);
		}
	}

	EwahBitmap hidden = ewah_tids_marked(tids);

	if (hidden.nwords > 0)
		ewah_bitmap_replace(rows, ewah_and_not(rows, &hidden));
}

static void
run_passes(Count *count, const EwahBitmap *visible)
{
	for (count->pass = 0; count->pass < count->npasses; count->pass++)
	{
		const Pass *pass = &count->passes[count->pass];
		EwahBitmap own = {0};
		const EwahBitmap *rows = count->pass == 0 ? visible : &own;

		if (count->pass > 0)
			own = ewah_evaluate(count->segment, ewah_select(count->segment, pass->filter), visible);
		if (pass->ncolumns == 0)
			ewah_tally_add(count->tally, count->pass, NULL, ewah_count(rows));
		else if (!ewah_is_empty(rows))
			ewah_count_groups(count->segment, rows, pass->columns, pass->ncolumns, tally_ids,
							  count);
		ewah_bitmap_free(&own);
	}
}

static bool
is_all_visible(Count *count, const EwahEntry *entry)
{
	ewah_pause("count_before_visibility");
	return (entry->span.last_block - entry->span.first_block) / BLOCKS_PER_ROW <= entry->rows &&
		   ewah_span_is_visible(&count->visibility, &entry->span);
}

static void
count_segment(Count *count, EwahView *view, const EwahEntry *entry)
{
	EwahSegment *segment = ewah_segment_open(view, entry);
	const EwahSelection *selection = ewah_select(segment, count->passes[0].filter);
	bool one_number = count->npasses == 1 && count->passes[0].ncolumns == 0;

	count->segment = segment;
	count->statistics->segments++;
	if (selection->kind == EWAH_SELECT_NONE)
	{
		count->statistics->segments_skipped++;
		return;
	}

	bool all_visible = is_all_visible(count, entry);

	if (all_visible && one_number)
	{
		ewah_tally_add(count->tally, 0, NULL, ewah_count_live(segment, selection));
		return;
	}

	EwahBitmap rows = ewah_evaluate_live(segment, selection);

	if (one_number)
	{
		ewah_tally_add(count->tally, 0, NULL, count_visible(count, &rows));
		return;
	}
	if (!all_visible)
		remove_invisible(count, &rows);
	run_passes(count, &rows);
}

/*
 * The view may hold a dead row that VACUUM has since removed, from a page that it
 * has then marked all-visible.  Between the two it raises meta.vacuums; so if
 * that has not moved after the map was read, the map spoke of the view's rows.
 */
static void
check_for_vacuum(Count *count, EwahView *view)
{
	ewah_view_unlock(view);
	pg_read_barrier();
	if (count->visibility.uses_map && ewah_meta_read(view->index).vacuums != view->meta.vacuums)
	{
		count->visibility.uses_map = ++count->races_lost < RACES_ALLOWED;
		ewah_view_abandon(view);
	}
}

static void
attempt_count(EwahView *view, void *argument)
{
	Count *count = argument;
	List *segments = ewah_view_segments(view);
	ListCell *cell;

	count->statistics->restarts += view->restarts > 0;
	ewah_tally_begin_attempt(count->tally);
	ewah_search_pending(view, count->passes[0].filter, count_pending_row, count);
	foreach(cell, segments)
	{
		MemoryContext outer = ewah_enter_scratch();

		count_segment(count, view, lfirst(cell));
		ewah_leave_scratch(outer);
	}
	check_for_vacuum(count, view);
	ewah_tally_keep_attempt(count->tally);
}

static void
prepare_passes(Count *count, List *source, const EwahOperands *operands)
{
	List *keys = list_nth(source, EWAH_SOURCE_KEYS);
	List *recipes = list_nth(source, EWAH_SOURCE_RECIPES);
	int most_columns = 0;

	count->npasses = list_length(recipes);
	count->passes = palloc(count->npasses * sizeof(Pass));
	for (int i = 0; i < count->npasses; i++)
	{
		Pass *pass = &count->passes[i];
		int distinct = list_nth_int(list_nth(source, EWAH_SOURCE_DISTINCTS), i);

		if (i > 0 && ewah_filter_is_constant(count->passes[0].filter, false))
			pass->filter = count->passes[0].filter;
		else
			pass->filter = ewah_follow_recipe(list_nth(recipes, i), count->index, operands);
		for (pass->ncolumns = 0; pass->ncolumns < list_length(keys); pass->ncolumns++)
			pass->columns[pass->ncolumns] = list_nth_int(keys, pass->ncolumns);
		if (distinct >= 0)
			pass->columns[pass->ncolumns++] = distinct;
		most_columns = Max(most_columns, pass->ncolumns);
	}
	count->memory = palloc(most_columns * sizeof(PGAlignedBlock));
}

void
ewah_count_source(const EwahOpenSource *source, const EwahOperands *operands, Snapshot snapshot,
				  EwahTally *tally, EwahCountStatistics *statistics)
{
	MemoryContext outer = ewah_enter_scratch();
	Count count = {
		.tally = tally,
		.visibility = {.heap = source->heap,
					   .index = source->index,
					   .snapshot = snapshot,
					   .uses_map = true},
		.statistics = statistics,
		.index = source->index,
	};
	EwahView view;

	/*
	 * Rows that are counted unseen cannot be locked one by one.  The index's lock is
	 * for a writer whose row is in the heap already and not yet in the index.
	 */
	PredicateLockRelation(source->heap, snapshot);
	PredicateLockRelation(source->index, snapshot);
	pgstat_count_index_scan(count.index);
	prepare_passes(&count, source->fields, operands);
	ewah_view_begin(&view, count.index);
	view.snapshot = snapshot;
	ewah_view_read(&view, attempt_count, &count);
	ewah_view_end(&view);
	if (BufferIsValid(count.visibility.map_buffer))
		ReleaseBuffer(count.visibility.map_buffer);
	statistics->rows_checked += count.visibility.rows_checked;
	ewah_leave_scratch(outer);
}
