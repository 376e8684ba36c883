/* The functions that describe an index.  They show sizes and counts, and never a value. */
#include "postgres.h"

#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "admin/target.h"
#include "storage/pending.h"
#include "storage/scratch.h"
#include "storage/segment.h"
#include "storage/space.h"

typedef struct Totals
{
	uint32 format_version;
	int32 segments;
	int64 indexed_rows;
	int64 pending_rows;
	int64 dead_rows;
	int64 bitmap_bytes;
	int64 row_map_bytes;
	int64 dictionary_bytes;
	int64 free_bytes;
} Totals;

static void
inspect(Oid index, EwahViewWork work, void *argument)
{
	EwahTarget target = ewah_target_open(index, EWAH_INSPECT);
	EwahView view;

	ewah_view_begin(&view, target.index);
	ewah_view_read(&view, work, argument);
	ewah_view_end(&view);
	ewah_target_close(&target);
}

static void
count_row(const EwahRow *row, void *count)
{
	(*(int64 *) count)++;
}

/* Whatever is neither dictionary nor row map serves the bitmaps: starts, skips, dead rows. */
static void
add_segment(Totals *totals, EwahSegment *segment)
{
	const EwahEntry *entry = segment->entry;
	int64 dictionaries = 0;

	for (int c = 0; c < (int) segment->header.ncolumns; c++)
		dictionaries += (int64) ewah_dictionary_size(&ewah_segment_column(segment, c)->dictionary);
	totals->segments++;
	totals->indexed_rows += ewah_live_rows(entry);
	totals->dead_rows += entry->dead_rows;
	totals->dictionary_bytes += dictionaries;
	totals->row_map_bytes += segment->row_map.size;
	totals->bitmap_bytes +=
		(int64) (segment->row_map.byte - segment->header.columns[0].byte + entry->dead.bytes) -
		dictionaries;
}

static void
add_up(EwahView *view, void *argument)
{
	Totals *totals = argument;

	*totals = (Totals){.format_version = view->meta.version,
					   .free_bytes = (int64) ewah_free_pages(view) * BLCKSZ};
	ewah_pending_each_row(view, count_row, &totals->pending_rows);
	for (int i = 0; i < view->nentries; i++)
	{
		MemoryContext outer = ewah_enter_scratch();

		if (view->entries[i].kind == EWAH_SEGMENT)
			add_segment(totals, ewah_segment_open(view, &view->entries[i]));
		ewah_leave_scratch(outer);
	}
}

PG_FUNCTION_INFO_V1(ewah_index_info);

PGDLLEXPORT Datum
ewah_index_info(PG_FUNCTION_ARGS)
{
	TupleDesc description;
	Totals totals;

	if (get_call_result_type(fcinfo, NULL, &description) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	inspect(PG_GETARG_OID(0), add_up, &totals);

	Datum values[] = {
		Int32GetDatum(totals.format_version), Int32GetDatum(totals.segments),
		Int64GetDatum(totals.indexed_rows),	  Int64GetDatum(totals.pending_rows),
		Int64GetDatum(totals.dead_rows),	  Int64GetDatum(totals.bitmap_bytes),
		Int64GetDatum(totals.row_map_bytes),  Int64GetDatum(totals.dictionary_bytes),
		Int64GetDatum(totals.free_bytes),
	};
	bool nulls[lengthof(values)] = {false};

	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(description, values, nulls)));
}

/* A plain column has the table's current name for it; an expression has the index's. */
static const char *
column_name(Relation index, int column)
{
	AttrNumber attribute = index->rd_index->indkey.values[column];

	if (attribute > 0)
		return get_attname(index->rd_index->indrelid, attribute, false);
	return NameStr(TupleDescAttr(RelationGetDescr(index), column)->attname);
}

static void
list_keys(ReturnSetInfo *result, EwahSegment *segment, int32 number)
{
	ewah_view_unlock(segment->view);
	for (int c = 0; c < (int) segment->header.ncolumns; c++)
	{
		const EwahStoredColumn *column = ewah_segment_column(segment, c);
		Datum values[] = {
			Int32GetDatum(number),
			CStringGetTextDatum(column_name(segment->view->index, c)),
			Int32GetDatum(column->header->sort_position),
			Int64GetDatum(column->header->distinct),
			Int32GetDatum(column->coding.k),
			Int64GetDatum(column->coding.bitmaps),
			Int64GetDatum(column->header->words),
		};
		bool nulls[lengthof(values)] = {false, false, column->header->sort_position == 0};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
}

static void
list_values(ReturnSetInfo *result, EwahSegment *segment, int32 number)
{
	static const char *const names[] = {
		[EWAH_IN_BITMAPS] = "bitmaps", [EWAH_AS_IDS] = "ids", [EWAH_AS_NUMBERS] = "numbers"};

	for (int c = 0; c < ewah_stored_columns(segment->view->index); c++)
	{
		EwahValuesHeader header = ewah_values_header(segment, c);
		const EwahDictionary *dictionary = &ewah_segment_column(segment, c)->dictionary;

		ewah_view_unlock(segment->view);

		Datum values[] = {
			Int32GetDatum(number),
			CStringGetTextDatum(column_name(segment->view->index, c)),
			BoolGetDatum(dictionary->is_included),
			CStringGetTextDatum(names[header.storage]),
			Int64GetDatum(header.entries),
			Int64GetDatum((int64) header.ids.size + header.numbers.size +
						  (dictionary->is_included ? ewah_dictionary_size(dictionary) : 0)),
		};
		bool nulls[lengthof(values)] = {[4] = !dictionary->is_included};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
}

typedef struct Listing
{
	ReturnSetInfo *result;
	void (*list)(ReturnSetInfo *result, EwahSegment *segment, int32 number);
} Listing;

static void
list_segments(EwahView *view, void *argument)
{
	const Listing *listing = argument;
	int32 number = 0;

	tuplestore_clear(listing->result->setResult);
	for (int i = 0; i < view->nentries; i++)
	{
		MemoryContext outer = ewah_enter_scratch();

		if (view->entries[i].kind == EWAH_SEGMENT)
			listing->list(listing->result, ewah_segment_open(view, &view->entries[i]), ++number);
		ewah_leave_scratch(outer);
	}
}

PG_FUNCTION_INFO_V1(ewah_column_info);

PGDLLEXPORT Datum
ewah_column_info(PG_FUNCTION_ARGS)
{
	InitMaterializedSRF(fcinfo, 0);
	inspect(PG_GETARG_OID(0), list_segments,
			&(Listing){(ReturnSetInfo *) fcinfo->resultinfo, list_keys});
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(ewah_value_info);

PGDLLEXPORT Datum
ewah_value_info(PG_FUNCTION_ARGS)
{
	InitMaterializedSRF(fcinfo, 0);
	inspect(PG_GETARG_OID(0), list_segments,
			&(Listing){(ReturnSetInfo *) fcinfo->resultinfo, list_values});
	PG_RETURN_VOID();
}
