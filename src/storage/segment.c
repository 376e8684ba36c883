/* Opening a stored segment and its parts. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "encoding/trial.h"
#include "storage/segment.h"

/* Finding a bitmap's start and its first page. */
#define OPEN_NANOSECONDS 200

EwahSegment *
ewah_segment_open(EwahView *view, const EwahEntry *entry)
{
	EwahSegment *segment = palloc0(sizeof(EwahSegment));
	EwahSegmentHeader *header = &segment->header;
	int ncolumns = IndexRelationGetNumberOfKeyAttributes(view->index);

	segment->view = view;
	segment->entry = entry;
	segment->memory = (Size) work_mem * 1024 / 2;
	segment->data = ewah_stream(view, &entry->data, EWAH_PAGE_SEGMENT);
	segment->dead = ewah_stream(view, &entry->dead, EWAH_PAGE_DEAD);
	ewah_source_read(&segment->data.source, 0, header, ewah_segment_header_size(ncolumns));
	if (header->ncolumns != (uint32) ncolumns || header->row_map_byte > entry->data.bytes ||
		header->row_map_byte % sizeof(uint32) != 0 ||
		header->head_words > header->row_map_byte / sizeof(uint32) ||
		header->head_blocks > entry->span.last_block - entry->span.first_block)
		ewah_damaged("a segment's header is impossible");
	segment->row_map =
		(EwahRowMap){&segment->data.source, header->row_map_byte, header->row_map_size, entry->rows,
					 ewah_slot_count(&entry->span)};
	return segment;
}

static bool
is_sound_column(const EwahColumnHeader *header, const EwahEntry *entry)
{
	return header->ids >= 1 && header->ids <= entry->rows && header->entries <= header->ids &&
		   header->entries + 1 >= header->ids && header->k >= 1 &&
		   header->k == ewah_limit_k(header->ids, header->k) && header->byte <= entry->data.bytes &&
		   header->byte % sizeof(uint32) == 0;
}

static bool
is_sound_storage(const EwahValuesHeader *header, bool is_key, EwahKeyType type)
{
	if (header->storage == EWAH_AS_IDS)
		return is_key || (!type.by_value && (header->entries > 0 || header->has_nulls));
	if (header->storage == EWAH_AS_NUMBERS)
		return !is_key &&
			   (type.by_value ? header->scale == 0
							  : ewah_key_offset(type) > 0 && header->scale < EWAH_SCALES);
	return is_key && header->storage == EWAH_IN_BITMAPS;
}

EwahValuesHeader
ewah_values_header(EwahSegment *segment, int c)
{
	const EwahEntry *entry = segment->entry;
	uint64 byte = ewah_values_byte(&segment->header);
	EwahValuesHeader header = {.storage = EWAH_IN_BITMAPS};

	if (byte < entry->data.bytes)
		ewah_source_read(&segment->data.source, byte + c * sizeof(header), &header, sizeof(header));
	if (!is_sound_storage(&header, c < (int) segment->header.ncolumns,
						  ewah_key_type(segment->view->index, c)) ||
		header.entries > entry->rows || header.byte > entry->data.bytes ||
		header.byte % sizeof(uint32) != 0)
		ewah_corrupt(segment->view->index, ewah_stream_block(&entry->data, 0),
					 "the header of a column's values is impossible");
	return header;
}

static void
open_key_column(EwahSegment *segment, const EwahColumnHeader *header, EwahStoredColumn *column)
{
	if (!is_sound_column(header, segment->entry))
		ewah_corrupt(segment->view->index, ewah_stream_block(&segment->entry->data, 0),
					 "a column's header is impossible");
	column->header = header;
	column->dictionary = (EwahDictionary){
		.source = &segment->data.source,
		.byte = header->byte,
		.rows = segment->entry->rows,
		.ids = header->ids,
		.entries = header->entries,
		.entry_bytes = header->entry_bytes,
		.width = column->type.width,
		.has_ranks = header->has_ranks != 0,
	};
	column->coding = ewah_coding(header->ids, header->k, header->gray != 0);
	column->starts_byte = header->byte + ewah_dictionary_size(&column->dictionary);
}

const EwahStoredColumn *
ewah_segment_column(EwahSegment *segment, int c)
{
	if (segment->columns[c] != NULL)
		return segment->columns[c];

	EwahStoredColumn *column =
		MemoryContextAllocZero(GetMemoryChunkContext(segment), sizeof(EwahStoredColumn));

	column->view = segment->view;
	column->type = ewah_key_type(segment->view->index, c);
	if (c < (int) segment->header.ncolumns)
		open_key_column(segment, &segment->header.columns[c], column);
	else
	{
		EwahValuesHeader header = ewah_values_header(segment, c);

		column->dictionary = ewah_included_dictionary(&header, column->type);
		column->dictionary.source = &segment->data.source;
	}
	segment->columns[c] = column;
	return column;
}

EwahBitmap
ewah_column_bitmap(const EwahStoredColumn *column, uint32 bitmap)
{
	EwahSource *source = column->dictionary.source;
	uint64 first_word = (uint64) column->coding.bitmaps + 1;
	EwahRange words;

	Assert(bitmap < column->coding.bitmaps);
	ewah_source_read(source, column->starts_byte + bitmap * sizeof(uint32), &words, sizeof(words));
	if (words.first > words.end || words.end > column->header->stored_words)
		ewah_damaged("a bitmap lies outside its column");
	return ewah_open_stored(source,
							column->starts_byte + (first_word + words.first) * sizeof(uint32),
							words.end - words.first);
}

EwahBitmap
ewah_segment_head(EwahSegment *segment)
{
	const EwahSegmentHeader *header = &segment->header;

	return ewah_open_stored(&segment->data.source,
							header->row_map_byte - header->head_words * sizeof(uint32),
							header->head_words);
}

/* Where a column's dead counts start; for the column after the last, where the bitmap does. */
static uint64
dead_counts_byte(const EwahSegment *segment, int column)
{
	uint64 byte = 0;

	for (int c = 0; c < column; c++)
		byte += ewah_dead_counts_size(&segment->header.columns[c]);
	return byte;
}

EwahBitmap
ewah_segment_dead(EwahSegment *segment)
{
	uint64 byte = dead_counts_byte(segment, (int) segment->header.ncolumns);

	if (segment->entry->dead_rows == 0)
		return (EwahBitmap){0};
	if (byte > segment->entry->dead.bytes)
		ewah_damaged("the stream of dead rows is too short");
	return ewah_open_stored(&segment->dead.source, byte,
							(uint32) ((segment->entry->dead.bytes - byte) / sizeof(uint32)));
}

void
ewah_remove_dead(EwahSegment *segment, EwahBitmap *rows)
{
	if (segment->entry->dead_rows > 0 && rows->nwords > 0)
	{
		EwahBitmap dead = ewah_segment_dead(segment);

		ewah_bitmap_replace(rows, ewah_and_not(rows, &dead));
		ewah_bitmap_free(&dead);
	}
	ewah_view_unlock(segment->view);
}

EwahBitmap
ewah_segment_live(EwahSegment *segment)
{
	EwahBitmap rows = ewah_bit_range(0, segment->entry->rows);

	ewah_remove_dead(segment, &rows);
	return rows;
}

uint32
ewah_live_rows_with(EwahSegment *segment, int column, EwahRange ids)
{
	uint32 rows = ewah_dictionary_rows(&ewah_segment_column(segment, column)->dictionary, ids);

	Assert(ewah_knows_live_counts(segment, column));
	if (segment->entry->dead_rows == 0)
		return rows;

	/* The dead counts have the form of a dictionary's first part. */
	EwahDictionary counts = {.source = &segment->dead.source,
							 .byte = dead_counts_byte(segment, column),
							 .rows = segment->entry->dead_rows};
	uint32 dead = ewah_dictionary_rows(&counts, ids);

	if (dead > rows)
		ewah_damaged("a value has more dead rows than rows");
	return rows - dead;
}

Datum
ewah_column_value(const EwahStoredColumn *column, uint32 id, PGAlignedBlock *memory)
{
	return ewah_entry_value(&column->dictionary, column->type, id, memory);
}

double
ewah_bitmap_nanoseconds(const EwahStoredColumn *column)
{
	const EwahColumnHeader *header = column->header;

	return OPEN_NANOSECONDS +
		   (header->markers * EWAH_MARKER_NANOSECONDS + header->words * EWAH_LITERAL_NANOSECONDS) /
			   column->coding.bitmaps;
}
