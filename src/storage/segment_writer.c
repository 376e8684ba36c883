/* Laying out and writing segments. */
#include "postgres.h"

#include "bitmap/writer.h"
#include "storage/segment_writer.h"
#include "storage/stream_writer.h"
#include "storage/value_writer.h"

static Size
starts_size(const EwahColumn *column)
{
	return ((Size) column->coding.bitmaps + 1) * sizeof(uint32);
}

/* Returns where the column that starts at `byte` ends. */
static uint64
measure_column(EwahDraft *draft, int c, uint64 byte)
{
	const EwahColumn *column = &draft->table->columns[c];
	const EwahEntries *entries = &draft->entries[c];
	EwahDictionary *dictionary = &draft->dictionaries[c];
	EwahBitmapSizes *sizes = &draft->sizes[c];

	*dictionary = (EwahDictionary){
		.rows = draft->table->rows,
		.ids = column->values,
		.entries = entries->count,
		.width = ewah_key_type(draft->index, c).width,
		.has_ranks = column->rank_of_id != NULL,
	};
	for (uint32 id = 0; id < entries->count; id++)
		dictionary->entry_bytes += entries->keys[id].length;
	*sizes = ewah_measure_bitmaps(column, draft->table->rows);
	draft->header.columns[c] = (EwahColumnHeader){
		.byte = byte,
		.ids = column->values,
		.entries = entries->count,
		.entry_bytes = dictionary->entry_bytes,
		.distinct = entries->distinct + (column->values - entries->count),
		.stored_words = sizes->starts[column->coding.bitmaps],
		.words = sizes->words,
		.markers = sizes->markers,
		.k = (uint8) column->coding.k,
		.gray = column->coding.gray,
		.has_ranks = dictionary->has_ranks,
	};
	return byte + ewah_dictionary_size(dictionary) + starts_size(column) +
		   draft->header.columns[c].stored_words * sizeof(uint32);
}

static EwahBitmap
rows_below(const EwahTable *table, uint64 slot)
{
	EwahWriter writer = {0};

	for (uint32 first = 0; first < table->rows && slot > 0; first += EWAH_WORD_BITS)
	{
		uint32 word = 0;

		for (uint32 bit = Min(table->rows - first, EWAH_WORD_BITS); bit-- > 0;)
			word = word << 1 | (table->slots[first + bit] < slot);
		ewah_put_word(&writer, first / EWAH_WORD_BITS, word);
	}
	return ewah_writer_finish(&writer);
}

uint64
ewah_measure_segment(EwahDraft *draft)
{
	const EwahTable *table = draft->table;
	EwahSegmentHeader *header = &draft->header;
	uint64 byte = ewah_segment_header_size(table->ncolumns);

	for (int c = 0; c < table->ncolumns; c++)
		byte = measure_column(draft, c, byte);
	for (int i = 0; i < table->nsorted; i++)
		header->columns[table->order[i]].sort_position = (uint8) (i + 1);
	header->ncolumns = table->ncolumns;
	header->head_blocks = (uint32) (table->head_slot / draft->stride);
	draft->head = rows_below(table, (uint64) header->head_blocks * draft->stride);
	header->head_words = ewah_measure_stored(draft->head.words, draft->head.nwords);
	byte += header->head_words * sizeof(uint32);
	header->row_map_byte = byte;
	header->row_map_size = ewah_measure_row_map(table->slots, table->rows, table->slot_count);
	return ewah_measure_values(draft, ewah_values_byte(header));
}

void
ewah_write_segment(const EwahDraft *draft, const EwahStreamRef *ref)
{
	const EwahTable *table = draft->table;
	const uint32 zero = 0;
	EwahStreamWriter writer;
	EwahSink *sink = ewah_stream_writer_begin(&writer, draft->index, ref, EWAH_PAGE_SEGMENT);

	if (draft->values != NULL)
		ewah_meta_upgrade(draft->index);
	sink->write(sink, &draft->header, ewah_segment_header_size(table->ncolumns));
	for (int c = 0; c < table->ncolumns; c++)
	{
		const EwahColumn *column = &table->columns[c];

		ewah_write_dictionary(&draft->dictionaries[c], column, draft->entries[c].keys, sink);
		sink->write(sink, draft->sizes[c].starts, starts_size(column));
		ewah_construct_bitmaps(column, table->rows, &draft->sizes[c], sink);
	}
	ewah_write_stored(sink, draft->head.words, draft->head.nwords);
	ewah_write_row_map(table->slots, table->rows, table->slot_count, sink);
	sink->write(sink, &zero, -draft->header.row_map_size % sizeof(uint32));
	if (draft->values != NULL)
		ewah_write_values(draft, sink);
	ewah_stream_writer_end(&writer);
}
