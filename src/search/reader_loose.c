/* Gathering loose rows from the pending list or the heap, and interning their values. */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "catalog/index.h"
#include "port/pg_bitutils.h"

#include "search/reader_log.h"
#include "search/reader_loose.h"
#include "storage/pending.h"
#include "storage/scratch.h"

#define FIRST_CAPACITY 64

/* The server's scan cannot stop early, so it gets a few blocks at a time. */
#define BLOCKS_PER_SCAN 4

typedef EwahLooseRow *RowPointer;

static EwahLooseRows *
new_rows(const EwahReading *reading)
{
	EwahLooseRows *loose = palloc0(sizeof(EwahLooseRows));

	loose->reading = reading;
	loose->context = CurrentMemoryContext;
	loose->capacity = FIRST_CAPACITY;
	loose->rows = palloc(FIRST_CAPACITY * sizeof(EwahLooseRow *));
	return loose;
}

static bool
is_full(const EwahLooseRows *loose)
{
	return loose->bytes >= (Size) work_mem * 1024 / 2 || loose->count >= EWAH_MAX_SEGMENT_ROWS / 2;
}

static void
keep_row(EwahLooseRows *loose, const EwahRow *row)
{
	uint32 columns = loose->reading->columns;
	int ncolumns = (int) ewah_popcount(columns);
	Size size = offsetof(EwahLooseRow, keys) + ncolumns * sizeof(EwahKey);

	for (uint32 rest = columns; rest != 0; rest &= rest - 1)
		size += Max(row->keys[pg_rightmost_one_pos32(rest)].length, 0);

	EwahLooseRow *copy = MemoryContextAlloc(loose->context, size);
	char *bytes = (char *) &copy->keys[ncolumns];

	copy->tid = row->tid;
	for (int i = 0; columns != 0; columns &= columns - 1, i++)
	{
		EwahKey key = row->keys[pg_rightmost_one_pos32(columns)];

		copy->keys[i] = (EwahKey){bytes, key.length};
		if (key.length > 0)
			bytes = (char *) memcpy(bytes, key.bytes, key.length) + key.length;
	}
	if (loose->count == loose->capacity)
	{
		loose->capacity *= 2;
		loose->rows = repalloc(loose->rows, loose->capacity * sizeof(EwahLooseRow *));
	}
	loose->rows[loose->count++] = copy;
	loose->bytes += 3 * size + ncolumns * EWAH_BYTES_PER_VALUE;
}

/* The comparisons may leak into the current context. */
static void
offer_row(const EwahRow *row, void *argument)
{
	EwahLooseRows *loose = argument;
	const EwahReading *reading = loose->reading;
	BlockNumber block = ItemPointerGetBlockNumber(&row->tid);

	if (block >= reading->blocks.first && block < reading->blocks.end &&
		ewah_filter_matches(reading->filter, row))
		keep_row(loose, row);
}

#define ST_SORT sort_by_tid
#define ST_ELEMENT_TYPE RowPointer
#define ST_COMPARE(a, b) ewah_compare_tids(&(*(a))->tid, &(*(b))->tid)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Lists the next blocks from the rows at `first` on, and returns their number. */
static int
list_blocks(const EwahLooseRows *loose, uint32 first, EwahHeapBlock *blocks, BlockNumber *numbers)
{
	int n = 0;

	for (uint32 i = first; i < loose->count; i++)
	{
		ItemPointer tid = &loose->rows[i]->tid;

		if (n == 0 || numbers[n - 1] != ItemPointerGetBlockNumber(tid) ||
			blocks[n - 1].count == MaxHeapTuplesPerPage)
		{
			if (n == EWAH_BLOCKS_AHEAD)
				break;
			blocks[n].number = numbers[n] = ItemPointerGetBlockNumber(tid);
			blocks[n++].count = 0;
		}
		blocks[n - 1].lines[blocks[n - 1].count++] = ItemPointerGetOffsetNumber(tid);
	}
	return n;
}

/* Pending rows are new, so their pages are seldom all-visible and the map is not asked. */
static void
drop_invisible(EwahLooseRows *loose, EwahHeapCheck *check)
{
	EwahHeapBlock blocks[EWAH_BLOCKS_AHEAD];
	BlockNumber numbers[EWAH_BLOCKS_AHEAD];
	bool visible[MaxHeapTuplesPerPage];
	uint32 kept = 0;

	for (uint32 next = 0; next < loose->count;)
	{
		Buffer buffers[EWAH_BLOCKS_AHEAD] = {InvalidBuffer};
		int n = list_blocks(loose, next, blocks, numbers);

		ewah_expect_blocks(check, numbers, buffers, n);
		for (int b = 0; b < n; b++)
		{
			ewah_check_block(check, &blocks[b], &buffers[b], visible);
			for (int i = 0; i < blocks[b].count; i++)
			{
				loose->rows[kept] = loose->rows[next++];
				kept += visible[i];
			}
		}
	}
	loose->count = kept;
}

EwahLooseRows *
ewah_loose_pending(const EwahReading *reading, EwahHeapCheck *check, EwahView *view,
				   const EwahEntry *run, EwahRange *pages)
{
	EwahLooseRows *loose = new_rows(reading);
	MemoryContext outer = ewah_enter_scratch();
	uint32 page = pages->first;

	for (; page < pages->end && !is_full(loose); page++)
	{
		ewah_run_page_each_row(view, run, page, offer_row, loose);
		MemoryContextReset(CurrentMemoryContext);
	}
	pages->end = page;
	ewah_leave_scratch(outer);
	sort_by_tid(loose->rows, loose->count);
	drop_invisible(loose, check);
	return loose;
}

typedef struct HeapRows
{
	EwahLooseRows *loose;
	EwahRowMaker maker;
} HeapRows;

static void
offer_heap_row(Relation index, ItemPointer root, Datum *values, bool *nulls, bool is_alive,
			   void *argument)
{
	HeapRows *rows = argument;

	offer_row(ewah_make_row(&rows->maker, root, values, nulls), rows->loose);
	ewah_row_done(&rows->maker);
}

/* The scan of a concurrent build finds just the rows that the index has and a snapshot sees. */
EwahLooseRows *
ewah_loose_heap(const EwahReading *reading, EwahRange *blocks)
{
	HeapRows rows = {new_rows(reading)};
	BlockNumber block = blocks->first;

	ewah_row_maker_init(&rows.maker, reading->index);
	while (block < blocks->end && !is_full(rows.loose))
	{
		MemoryContext outer = ewah_enter_scratch();
		IndexInfo *info = BuildIndexInfo(reading->index);
		BlockNumber count = Min(BLOCKS_PER_SCAN, blocks->end - block);
		TableScanDesc scan =
			table_beginscan_strat(reading->heap, reading->snapshot, 0, NULL, true, false);

		info->ii_Concurrent = true;
		heap_setscanlimits(scan, block, count);
		reading->statistics->rows_checked += (int64) table_index_build_scan(
			reading->heap, reading->index, info, true, false, offer_heap_row, &rows, scan);
		block += count;
		ewah_leave_scratch(outer);
	}
	blocks->end = block;
	sort_by_tid(rows.loose->rows, rows.loose->count);
	return rows.loose;
}

const EwahLooseColumn *
ewah_loose_column(EwahLooseRows *loose, int column)
{
	uint32 columns = loose->reading->columns;

	if (loose->columns[column] != NULL)
		return loose->columns[column];
	if ((columns >> column & 1) == 0)
		elog(ERROR, "the reader was not told that column %d would be read", column);

	MemoryContext outer = MemoryContextSwitchTo(loose->context);
	EwahLooseColumn *made = palloc(offsetof(EwahLooseColumn, ids) + loose->count * sizeof(uint32));
	uint32 nth = ewah_popcount(columns & ((1U << column) - 1));

	ewah_interner_init(&made->interner, ewah_key_type(loose->reading->index, column),
					   loose->context);
	for (uint32 i = 0; i < loose->count; i++)
		made->ids[i] = ewah_intern(&made->interner, loose->rows[i]->keys[nth]);
	MemoryContextSwitchTo(outer);
	loose->columns[column] = made;
	return made;
}

Datum
ewah_loose_value(EwahLooseRows *loose, int column, uint32 id, bool *is_null)
{
	const EwahInterner *interner = &ewah_loose_column(loose, column)->interner;
	EwahKey key = interner->keys[id];

	Assert(id < interner->count);
	*is_null = key.length == EWAH_NULL_KEY;
	if (*is_null)
		return (Datum) 0;
	return ewah_datum_in(interner->type, (char *) key.bytes - ewah_key_offset(interner->type),
						 key.length);
}

void
ewah_loose_dictionary(EwahLooseRows *loose, int column, EwahRange ids, EwahVector *out)
{
	const EwahInterner *interner = &ewah_loose_column(loose, column)->interner;
	EwahKeyType type = interner->type;

	out->form = type.by_value ? EWAH_NUMBERS : EWAH_DATUMS;
	out->constant = false;
	out->has_nulls = false;
	out->least = PG_INT64_MAX;
	out->greatest = PG_INT64_MIN;
	out->scale = 0;
	for (uint32 i = 0; i < ids.end - ids.first; i++)
	{
		Datum value = ewah_loose_value(loose, column, ids.first + i, &out->nulls[i]);

		out->has_nulls |= out->nulls[i];
		if (!type.by_value)
		{
			out->datums[i] = value;
			continue;
		}
		out->numbers[i] = out->nulls[i] ? 0 : ewah_key_number(interner->keys[ids.first + i]);
		out->least = Min(out->least, out->numbers[i]);
		out->greatest = Max(out->greatest, out->numbers[i]);
	}
}
