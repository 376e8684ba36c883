/*
 * A scan that needs no value from the index takes its TIDs in heap order.  Any other reads
 * batches of visible rows, which it may put in order, and then fetches or gives as they are.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "executor/scan_rows.h"

/* Each list of TIDs is one more pass over the heap, so they grow quickly. */
#define TID_LIST_GROWTH 16

static uint32
most_tids(void)
{
	return (uint32) Min((Size) work_mem * 1024 / 2 / EWAH_BYTES_PER_LISTED_TID, PG_INT32_MAX / 2);
}

/* The log of a streaming reader gets only the rows whose TIDs are asked for. */
static void
start_reader(EwahScanRows *rows, EwahRange blocks, bool streams)
{
	ewah_source_start(&rows->source, blocks, streams);
	ewah_reader_pick(rows->source.reader);
}

/* Begins a reader on the next piece of a parallel scan, or ends the scan. */
static void
read_next_piece(EwahScanRows *rows)
{
	EwahRange blocks;

	rows->ended = rows->pieces == NULL || !ewah_claim_piece(rows->pieces, &blocks);
	if (!rows->ended)
		start_reader(rows, blocks, true);
}

/* Leaves no part only at the reader's end. */
static void
enter_next_part(EwahScanRows *rows)
{
	if (ewah_source_next_part(&rows->source) == NULL)
		return;
	if (rows->best != NULL)
		ewah_best_enter(rows->best, rows->source.part);
	if (rows->joins != NULL)
		ewah_joins_narrow(rows->joins, rows->source.part);
	ewah_source_sift(&rows->source);
}

static bool
next_batch(EwahScanRows *rows)
{
	while (rows->source.part == NULL || !ewah_source_next_batch(&rows->source, rows->batch))
	{
		enter_next_part(rows);
		if (rows->source.part == NULL)
			return false;
	}
	return true;
}

/* Returns false if the work has met the reader's end. */
static bool
attempt_until_done(EwahScanRows *rows, EwahReaderWork work)
{
	MemoryContextReset(rows->scratch);

	MemoryContext outer = MemoryContextSwitchTo(rows->scratch);

	while (!ewah_reader_attempt(rows->source.reader, work, rows))
	{
		rows->source.part = NULL;
		if (rows->best != NULL)
			ewah_best_forget_void(rows->best, rows->source.reader);
	}
	MemoryContextSwitchTo(outer);
	return rows->source.part != NULL;
}

static void
list_tids(EwahReader *reader, void *argument)
{
	EwahScanRows *rows = argument;
	ItemPointerData tids[EWAH_BATCH_ROWS];

	while (next_batch(rows))
	{
		ewah_part_tids(rows->batch->part, &rows->batch->rows, tids);
		ewah_reader_commit(reader);
		ewah_tid_list_add(&rows->tids, tids, rows->batch->rows.count);
		if (rows->tids.count >= rows->tids_wanted)
			return;
	}
}

static bool
read_columns(EwahScanRows *rows)
{
	if (!next_batch(rows))
		return false;
	for (int c = 0; c < rows->noutputs; c++)
	{
		const EwahVector *column = ewah_datums(rows->outputs[c], rows->batch);

		rows->columns[c] = (EwahDatums){column->datums, column->nulls};
	}
	return true;
}

static void
stream_batch(EwahReader *reader, void *argument)
{
	EwahScanRows *rows = argument;
	ItemPointerData tids[EWAH_BATCH_ROWS];

	if (!read_columns(rows))
		return;
	ewah_part_tids(rows->batch->part, &rows->batch->rows, tids);
	ewah_reader_commit(reader);
	rows->count = rows->batch->rows.count;
}

static void
spool_batches(EwahReader *reader, void *argument)
{
	EwahScanRows *rows = argument;

	while (read_columns(rows) && ewah_spool_add(rows->spool, rows->batch, rows->columns))
		continue;
}

/* Nothing has been given out when the rows prove too many, so the scan can begin again. */
static bool
spool_all(EwahScanRows *rows)
{
	rows->spool = ewah_spool(rows->noutputs, rows->types);
	start_reader(rows, EWAH_ALL_BLOCKS, false);
	rows->ended = !attempt_until_done(rows, spool_batches);
	if (!rows->ended)
	{
		ewah_spool_free(rows->spool);
		rows->spool = NULL;
	}
	return rows->ended;
}

static void
read_round(EwahReader *reader, void *argument)
{
	EwahScanRows *rows = argument;

	while (next_batch(rows))
	{
		if (!ewah_best_add(rows->best, rows->batch))
			rows->source.part = NULL;
	}
}

static void
read_ties(EwahReader *reader, void *argument)
{
	EwahScanRows *rows = argument;

	ewah_best_clear(rows->best);
	if (!next_batch(rows))
		return;
	ewah_best_add(rows->best, rows->batch);
	ewah_reader_commit(reader);
}

/* Leaves rows in `best`, unless the scan has ended. */
static void
find_best_rows(EwahScanRows *rows)
{
	EwahBest *best = rows->best;
	EwahTableSource *source = &rows->source;

	for (rows->next = rows->count = 0; rows->count == 0; rows->count = best->count)
	{
		/* A reader that has no part has done its pass. */
		if (source->part == NULL)
		{
			rows->ended = source->reader != NULL && !ewah_best_advance(best);
			if (rows->ended)
				return;
			start_reader(rows, EWAH_ALL_BLOCKS, best->streams);
			rows->rounds++;
		}
		attempt_until_done(rows, best->streams ? read_ties : read_round);
		if (!best->streams)
			ewah_best_sort(best);
	}
}

static int
supply_best(void *argument, EwahHeapBlock *blocks, int room)
{
	EwahScanRows *rows = argument;

	if (rows->next == rows->count && !rows->ended)
		find_best_rows(rows);
	for (int i = 0; i < room && rows->next < rows->count; i++)
		ewah_tid_list_add(&rows->tids, &rows->best->rows[rows->next++].tid, 1);
	return ewah_tid_list_take(&rows->tids, blocks, room);
}

static int
supply_tested(void *argument, EwahHeapBlock *blocks, int room)
{
	EwahScanRows *rows = argument;

	while (rows->tids.count == 0 && !rows->ended)
	{
		if (!attempt_until_done(rows, list_tids))
			read_next_piece(rows);
		ewah_tid_list_sort(&rows->tids);
		rows->tids_wanted = (uint32) Min(
			(uint64) rows->tids.count * TID_LIST_GROWTH + rows->tids_wanted, most_tids());
	}
	return ewah_tid_list_take(&rows->tids, blocks, room);
}

static int
supply_in_heap_order(void *argument, EwahHeapBlock *blocks, int room)
{
	EwahScanRows *rows = argument;
	EwahRange piece;
	int count;

	while ((count = ewah_next_heap_blocks(rows->heap_order, blocks, room)) == 0 &&
		   rows->pieces != NULL && ewah_claim_piece(rows->pieces, &piece))
		ewah_heap_order_seek(rows->heap_order, piece);
	return count;
}

static void
start_heap_order(EwahScanRows *rows)
{
	EwahTableSource *source = &rows->source;
	EwahReading reading = {.heap = source->heap,
						   .index = source->index,
						   .snapshot = source->node->state->es_snapshot,
						   .filter = ewah_source_filter(source),
						   .blocks = rows->pieces != NULL ? (EwahRange){0, 0} : EWAH_ALL_BLOCKS,
						   .statistics = &source->statistics};

	PredicateLockRelation(reading.index, reading.snapshot);
	pgstat_count_index_scan(reading.index);
	rows->heap_order = ewah_heap_order_begin(&reading);
}

static void
start_batches(EwahScanRows *rows)
{
	rows->batch = ewah_batch(0);
	rows->scratch =
		AllocSetContextCreate(CurrentMemoryContext, "ewah scan attempt", ALLOCSET_DEFAULT_SIZES);
	ewah_tid_list_init(&rows->tids);
	rows->tids_wanted = rows->may_stop_early ? 1 : most_tids();
	if (rows->best != NULL)
	{
		rows->best->order.filter = ewah_source_filter(&rows->source);
		ewah_best_start(rows->best, rows->first_wanted, rows->first_share);
	}
	else if (rows->pieces != NULL)
		read_next_piece(rows);
	else if (!rows->is_covered || !rows->may_spool || !spool_all(rows))
		start_reader(rows, EWAH_ALL_BLOCKS, true);
}

static void
start(EwahScanRows *rows)
{
	EwahTableSource *source = &rows->source;
	MemoryContext outer = MemoryContextSwitchTo(source->context);
	bool reads_values =
		rows->is_covered || rows->best != NULL || source->conditions != NIL || rows->joins != NULL;

	if (rows->joins != NULL)
		ewah_joins_load(rows->joins);
	if (reads_values)
		start_batches(rows);
	else
		start_heap_order(rows);
	if (!rows->is_covered)
	{
		/* Under a Merge Append any number of ordered scans are open at once. */
		rows->fetcher = (EwahFetcher){.snapshot = source->node->state->es_snapshot,
									  .pins_ahead = rows->best == NULL};
		ewah_queue_init(&rows->fetcher.queue, source->heap, source->index,
						rows->best != NULL ? supply_best
						: reads_values	   ? supply_tested
										   : supply_in_heap_order,
						rows);
	}
	rows->started = true;
	MemoryContextSwitchTo(outer);
}

static bool
find_covered_rows(EwahScanRows *rows)
{
	rows->next = rows->count = 0;
	if (rows->best != NULL && !rows->ended)
		find_best_rows(rows);
	if (rows->spool != NULL)
		rows->count = ewah_spool_next(rows->spool, rows->source.reader, rows->columns);
	while (rows->count == 0 && !rows->ended)
	{
		if (!attempt_until_done(rows, stream_batch))
			read_next_piece(rows);
	}
	pgstat_count_index_tuples(rows->source.index, rows->count);
	return rows->count > 0;
}

/* The other columns were made NULL once and for all. */
static bool
next_covered_row(EwahScanRows *rows, TupleTableSlot *slot)
{
	if (rows->next == rows->count && !find_covered_rows(rows))
		return false;

	uint32 i = rows->next++;

	ExecClearTuple(slot);
	for (int c = 0; c < rows->noutputs; c++)
	{
		const EwahDatums *column = &rows->columns[c];
		NullableDatum value = rows->best != NULL
								  ? rows->best->rows[i].outputs[c]
								  : (NullableDatum){column->values[i], column->nulls[i]};

		slot->tts_values[rows->attributes[c]] = value.value;
		slot->tts_isnull[rows->attributes[c]] = value.isnull;
	}
	ExecStoreVirtualTuple(slot);
	return true;
}

bool
ewah_next_scan_row(EwahScanRows *rows, TupleTableSlot *slot)
{
	if (unlikely(!rows->started))
		start(rows);
	return rows->is_covered ? next_covered_row(rows, slot) : ewah_fetch_row(&rows->fetcher, slot);
}

uint32
ewah_next_scan_rows(EwahScanRows *rows)
{
	if (!rows->started)
		start(rows);
	return find_covered_rows(rows) ? rows->count : 0;
}

void
ewah_stop_scan_rows(EwahScanRows *rows)
{
	if (!rows->started)
		return;
	ewah_fetcher_end(&rows->fetcher);
	if (rows->heap_order != NULL)
		ewah_heap_order_end(rows->heap_order);
	rows->heap_order = NULL;
	rows->spool = NULL;
	rows->started = rows->ended = false;
	rows->next = rows->count = 0;
	ewah_source_stop(&rows->source);
}
