/* ewah_verify, and its check of the index's structure. */
#include "postgres.h"

#include "access/genam.h"

#include "admin/target.h"
#include "admin/verify.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "build/builder.h"
#include "search/evaluate.h"
#include "search/filter.h"
#include "storage/group.h"
#include "storage/id_finder.h"
#include "storage/pending.h"
#include "storage/scratch.h"
#include "storage/space.h"
#include "storage/tids.h"
#include "storage/value_column.h"

/* Sums each page afresh.  The later checks can then trust what the backend remembers. */
static void
verify_pages(EwahView *view, const EwahStreamRef *ref, EwahPageKind kind, uint64 pages)
{
	EwahStream stream = ewah_stream(view, ref, kind);

	view->sums_afresh = true;
	for (uint64 ordinal = 0; ordinal < pages; ordinal++)
	{
		ewah_stream_page(&stream, ordinal);
		ewah_view_unlock(view);
	}
	view->sums_afresh = false;
}

static void
verify_value_order(const EwahStoredColumn *column, int c)
{
	Relation index = column->view->index;
	FmgrInfo *compare = index_getprocinfo(index, (AttrNumber) (c + 1), EWAH_COMPARE_PROC);
	MemoryContext outer = ewah_enter_scratch();
	PGAlignedBlock memory[2];
	Datum previous = 0;

	for (uint32 id = 0; id < column->dictionary.entries; id++)
	{
		Datum value = ewah_column_value(column, id, &memory[id % 2]);

		ewah_view_unlock(column->view);
		if (id > 0 && DatumGetInt32(FunctionCall2Coll(compare, index->rd_indcollation[c], previous,
													  value)) > 0)
			ewah_damaged("a dictionary is out of order, perhaps because its collation has changed");
		previous = value;
		MemoryContextReset(CurrentMemoryContext);
	}
	ewah_leave_scratch(outer);
}

static EwahPositionList
rows_of_block(const EwahSegment *segment, uint32 block)
{
	uint32 first = block * EWAH_BLOCK_ROWS;

	return (EwahPositionList){Min(segment->entry->rows - first, EWAH_BLOCK_ROWS), first, NULL};
}

/* Finding the ids checks that each row has exactly one value's code. */
static void
verify_key_ids(EwahSegment *segment, int c)
{
	EwahValueColumn *column = ewah_value_column(segment, c);
	const EwahDictionary *dictionary = &column->stored->dictionary;
	uint32 *counts = ewah_alloc_zeroed(dictionary->ids * sizeof(uint32));
	EwahIdFinder *finder =
		ewah_id_finder(column->stored, CurrentMemoryContext, ewah_maintenance_memory() / 2);

	for (uint32 block = 0; block < ewah_blocks_for(segment->entry->rows); block++)
	{
		EwahPositionList rows = rows_of_block(segment, block);
		uint32 found[EWAH_BLOCK_ROWS];
		uint32 packed[EWAH_BLOCK_ROWS];
		bool is_run = ewah_find_ids(finder, &rows, found);

		for (uint32 i = 0; i < rows.count; i++)
		{
			found[i] = found[is_run ? 0 : i];
			counts[found[i]]++;
		}
		if (column->header.storage == EWAH_IN_BITMAPS)
			continue;
		ewah_list_ids(segment, column, &rows, packed);
		if (memcmp(found, packed, rows.count * sizeof(uint32)) != 0)
			ewah_damaged("a row's stored id disagrees with the bitmaps");
	}
	for (uint32 id = 0; id < dictionary->ids; id++)
	{
		if (ewah_dictionary_rows(dictionary, (EwahRange){id, id + 1}) != counts[id])
			ewah_damaged("a value's count disagrees with its bitmaps");
		if (ewah_id_of_rank(dictionary, ewah_rank_of_id(dictionary, id)) != id)
			ewah_damaged("a dictionary's ranks are not a permutation");
	}
}

static void
verify_dead_counts(EwahSegment *segment, int c)
{
	uint32 ids = segment->header.columns[c].ids;
	uint32 *counts = palloc0(ids * sizeof(uint32));
	EwahBitmap live = ewah_segment_live(segment);

	ewah_count_by_id(segment, &live, c, counts);
	for (uint32 id = 0; id < ids; id++)
	{
		if (ewah_live_rows_with(segment, c, (EwahRange){id, id + 1}) != counts[id])
			ewah_damaged("a value's count of dead rows disagrees with their bitmap");
	}
}

static void
verify_column(EwahSegment *segment, int c)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);
	MemoryContext outer = ewah_enter_scratch();

	ewah_view_unlock(segment->view);
	verify_value_order(column, c);
	for (uint32 b = 0; b < column->coding.bitmaps; b++)
	{
		EwahBitmap bitmap = ewah_column_bitmap(column, b);

		ewah_check_stored(&bitmap, segment->entry->rows);
		ewah_bitmap_free(&bitmap);
	}
	verify_key_ids(segment, c);
	if (segment->entry->dead_rows > 0 && ewah_knows_live_counts(segment, c))
		verify_dead_counts(segment, c);
	ewah_leave_scratch(outer);
}

/* Returns where the array ends. */
static uint64
verify_array(EwahPacked *array, uint64 byte)
{
	if (array->header.byte != byte)
		ewah_damaged("a column's values are out of place");
	ewah_check_packed(array);
	return byte + array->header.size;
}

/* Building each datum checks its length. */
static uint64
verify_entries(const EwahStoredColumn *column, uint64 byte)
{
	PGAlignedBlock memory;

	if (column->dictionary.byte != byte)
		ewah_damaged("a column's values are out of place");
	for (uint32 id = 0; id < column->dictionary.entries; id++)
		ewah_column_value(column, id, &memory);
	return byte + ewah_dictionary_size(&column->dictionary);
}

static void
verify_values(EwahSegment *segment)
{
	int ncolumns = ewah_stored_columns(segment->view->index);
	uint64 byte = ewah_values_byte(&segment->header);

	if (byte < segment->entry->data.bytes && segment->view->meta.version == EWAH_OLDEST_FORMAT)
		ewah_damaged("a segment has a newer format than the metapage");
	if (byte < segment->entry->data.bytes)
		byte += ncolumns * sizeof(EwahValuesHeader);
	for (int c = 0; c < ncolumns; c++)
	{
		EwahValueColumn *column = ewah_value_column(segment, c);
		EwahSpread ids = column->header.ids.spread;

		if (c >= (int) segment->header.ncolumns)
			byte = verify_entries(column->stored, byte);
		if (column->header.storage == EWAH_IN_BITMAPS)
			continue;
		if (ids.least < 0 || ids.greatest >= column->limit)
			ewah_damaged("a stored id lies outside its bounds");
		byte = verify_array(&column->ids, byte);
		if (column->header.storage == EWAH_AS_NUMBERS)
			byte = verify_array(&column->numbers, byte);
	}
	if (byte != segment->entry->data.bytes)
		ewah_damaged("a segment does not end with its values");
}

static void
verify_row_map(EwahSegment *segment, const EwahBitmap *all)
{
	EwahTids *tids = ewah_tids_begin(segment, all, ewah_maintenance_memory());
	uint32 rows = 0;

	while (ewah_tids_next(tids))
		rows += tids->block.count;
	if (rows != segment->entry->rows)
		ewah_damaged("the row map has a row twice");
}

static void
verify_head(EwahSegment *segment, const EwahBitmap *all)
{
	BlockNumber first = segment->entry->span.first_block;
	EwahBitmap expected =
		ewah_rows_in_blocks(segment, all, (EwahRange){first, first + segment->header.head_blocks});
	EwahBitmap head = ewah_segment_head(segment);

	ewah_check_stored(&head, segment->entry->rows);

	EwahBitmap difference = ewah_xor(&expected, &head);

	if (!ewah_is_empty(&difference))
		ewah_damaged("the rows of the first heap blocks disagree with the row map");
}

static void
verify_segment(EwahView *view, const EwahEntry *entry)
{
	verify_pages(view, &entry->data, EWAH_PAGE_SEGMENT,
				 ewah_pages_for(entry->data.bytes, EWAH_PAYLOAD_BYTES));
	verify_pages(view, &entry->dead, EWAH_PAGE_DEAD,
				 ewah_pages_for(entry->dead.bytes, EWAH_PAYLOAD_BYTES));

	EwahSegment *segment = ewah_segment_open(view, entry);
	EwahBitmap all = ewah_bit_range(0, entry->rows);
	EwahBitmap dead = ewah_segment_dead(segment);

	ewah_check_stored(&dead, entry->rows);
	if (ewah_count(&dead) != entry->dead_rows)
		ewah_damaged("the number of dead rows disagrees with their bitmap");
	for (int c = 0; c < (int) segment->header.ncolumns; c++)
		verify_column(segment, c);
	verify_values(segment);
	verify_row_map(segment, &all);
	verify_head(segment, &all);
}

/* Reading a pending row is all the check that it needs. */
static void
ignore_row(const EwahRow *row, void *unused)
{
}

static void
verify_directory(EwahView *view)
{
	const EwahMeta *meta = &view->meta;
	const EwahEntry *tail = ewah_view_find(view, meta->tail_stamp);
	BlockNumber overlap = ewah_free_space(view).overlap;

	if (overlap != InvalidBlockNumber)
		ewah_corrupt(view->index, overlap, "the directory lists the block twice");
	if (meta->tail_stamp != 0 &&
		(tail == NULL || tail->kind != EWAH_PENDING_RUN ||
		 ewah_stream_block(&tail->data, meta->tail_pages - 1) != meta->tail_block))
		ewah_corrupt(view->index, EWAH_META_BLOCK, "the open pending run is not in the directory");
}

/* Checks every page, and that the index agrees with itself. */
static void
verify_structure(EwahView *view, void *unused)
{
	List *segments = ewah_view_segments(view);
	ListCell *cell;

	verify_directory(view);
	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->kind == EWAH_PENDING_RUN)
			verify_pages(view, &entry->data, EWAH_PAGE_PENDING, ewah_run_pages(view, entry));
	}
	ewah_pending_each_row(view, ignore_row, NULL);
	foreach(cell, segments)
	{
		MemoryContext outer = ewah_enter_scratch();

		verify_segment(view, lfirst(cell));
		ewah_leave_scratch(outer);
	}
}

PG_FUNCTION_INFO_V1(ewah_verify);

PGDLLEXPORT Datum
ewah_verify(PG_FUNCTION_ARGS)
{
	EwahTarget target = ewah_target_open(PG_GETARG_OID(0), EWAH_INSPECT);
	EwahView view;

	ewah_view_begin(&view, target.index);
	view.sums_afresh = true;
	ewah_view_read(&view, verify_structure, NULL);
	ewah_view_end(&view);
	if (PG_GETARG_BOOL(1))
		ewah_verify_against_heap(target.heap, target.index);
	ewah_target_close(&target);
	PG_RETURN_VOID();
}
