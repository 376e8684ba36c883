/* Opening a stored segment and its parts. */
#include "postgres.h"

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
	segment->data = ewah_stream(view, &entry->data, EWAH_PAGE_SEGMENT);
	segment->dead = ewah_stream(view, &entry->dead, EWAH_PAGE_DEAD);
	ewah_source_read(&segment->data.source, 0, header, ewah_segment_header_size(ncolumns));
	if (header->ncolumns != (uint32) ncolumns || header->row_map_byte > entry->data.bytes)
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

const EwahStoredColumn *
ewah_segment_column(EwahSegment *segment, int c)
{
	const EwahColumnHeader *header = &segment->header.columns[c];

	if (segment->columns[c] != NULL)
		return segment->columns[c];
	if (!is_sound_column(header, segment->entry))
		ewah_corrupt(segment->view->index, ewah_stream_block(&segment->entry->data, 0),
					 "a column's header is impossible");

	EwahStoredColumn *column =
		MemoryContextAlloc(GetMemoryChunkContext(segment), sizeof(EwahStoredColumn));

	column->header = header;
	column->view = segment->view;
	column->type = ewah_key_type(segment->view->index, c);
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
ewah_segment_dead(EwahSegment *segment)
{
	return ewah_open_stored(&segment->dead.source, 0,
							(uint32) (segment->entry->dead.bytes / sizeof(uint32)));
}

Datum
ewah_column_value(const EwahStoredColumn *column, uint32 id, PGAlignedBlock *memory)
{
	int32 length = ewah_dictionary_entry(
		&column->dictionary, id, memory->data + ewah_key_offset(column->type), EWAH_MAX_ROW_BYTES);

	return ewah_datum_in(column->type, memory->data, length);
}

double
ewah_bitmap_nanoseconds(const EwahStoredColumn *column)
{
	const EwahColumnHeader *header = column->header;

	return OPEN_NANOSECONDS +
		   (header->markers * EWAH_MARKER_NANOSECONDS + header->words * EWAH_LITERAL_NANOSECONDS) /
			   column->coding.bitmaps;
}
