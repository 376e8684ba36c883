/* Decoding ids, and whole rows, from a segment. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "bitmap/logic.h"
#include "storage/decode.h"
#include "storage/numerics.h"
#include "storage/scratch.h"
#include "storage/value_column.h"

static EwahPositionList
list_of(const EwahListing *found)
{
	return (EwahPositionList){found->count, found->first,
							  found->consecutive ? NULL : found->positions};
}

EwahDecoder
ewah_decoder(EwahSegment *segment, const EwahBitmap *rows, const int *columns, int ncolumns,
			 Size memory)
{
	Size affordable = memory / ((ncolumns + 1) * sizeof(uint32));
	uint32 count = ewah_count(rows);
	EwahDecoder decoder = {.segment = segment,
						   .columns = columns,
						   .ncolumns = ncolumns,
						   .capacity = (uint32) Min(affordable, count) + EWAH_LISTING_BATCH,
						   .listing = palloc(sizeof(EwahListing))};

	ewah_listing_begin(decoder.listing, rows);
	for (int i = 0; i < ncolumns; i++)
		decoder.ids[i] = ewah_alloc(decoder.capacity * sizeof(uint32));
	return decoder;
}

bool
ewah_decode_next(EwahDecoder *decoder)
{
	EwahSegment *segment = decoder->segment;
	EwahListing *found = decoder->listing;

	for (decoder->count = 0;
		 decoder->count + EWAH_LISTING_BATCH <= decoder->capacity && ewah_listing_next(found);
		 decoder->count += found->count)
	{
		EwahPositionList rows = list_of(found);

		for (int i = 0; i < decoder->ncolumns; i++)
			ewah_list_ids(segment, ewah_value_column(segment, decoder->columns[i]), &rows,
						  decoder->ids[i] + decoder->count);
		ewah_view_unlock(segment->view);
		CHECK_FOR_INTERRUPTS();
	}
	return decoder->count > 0;
}

/* Recently used keys of one column, by the low bits of their ids. */
typedef struct KeyCache
{
	const EwahStoredColumn *column;
	uint32 mask;
	struct CachedKey
	{
		uint32 id;
		int32 length;
		char *bytes; /* NULL when there is none */
	} * keys;
} KeyCache;

static KeyCache
key_cache(const EwahStoredColumn *column, Size memory)
{
	const EwahDictionary *dictionary = &column->dictionary;
	uint32 ids = Max(dictionary->ids, 1);
	Size per_key = 3 * sizeof(struct CachedKey) + (Size) 2 * dictionary->entry_bytes / ids;
	uint32 size = pg_nextpower2_32((uint32) Min(ids, memory / per_key / 2 + 1));

	return (KeyCache){column, size - 1, palloc0(size * sizeof(struct CachedKey))};
}

static inline EwahKey
cached_key(KeyCache *cache, uint32 id)
{
	struct CachedKey *key = &cache->keys[id & cache->mask];

	if (id == cache->column->dictionary.entries)
		return (EwahKey){NULL, EWAH_NULL_KEY};
	if (key->bytes == NULL || key->id != id)
	{
		char bytes[EWAH_MAX_ROW_BYTES];

		key->id = id;
		key->length = ewah_dictionary_entry(&cache->column->dictionary, id, bytes, sizeof(bytes));
		key->bytes = memcpy(ewah_realloc(key->bytes, key->length), bytes, key->length);
		ewah_view_unlock(cache->column->view);
	}
	return (EwahKey){key->bytes, key->length};
}

/* One column of a batch of rows. */
typedef struct BatchColumn
{
	EwahValueColumn *values;
	KeyCache cache;
	uint32 ids[EWAH_LISTING_BATCH];
	int64 numbers[EWAH_LISTING_BATCH];
	union
	{
		int64 by_value;
		uint16 numeric[EWAH_NUMERIC_WORDS];
	} key;
} BatchColumn;

static inline EwahKey
key_of_row(BatchColumn *column, uint32 i)
{
	const EwahValueColumn *values = column->values;
	uint32 id = column->ids[i];

	if (values->header.storage != EWAH_AS_NUMBERS)
		return cached_key(&column->cache, id);
	if (id == EWAH_NULL_TAG)
		return (EwahKey){NULL, EWAH_NULL_KEY};
	if (!ewah_is_number_tag(id))
		return cached_key(&column->cache, id - EWAH_FIRST_ENTRY_TAG);
	if (values->stored->type.by_value)
		return ewah_number_key(values->stored->type, column->numbers[i], &column->key.by_value);
	return (EwahKey){(const char *) column->key.numeric,
					 ewah_numeric_key(column->numbers[i],
									  ewah_scale_of_tag(id, values->header.scale),
									  column->key.numeric)};
}

static void
report_batch(EwahSegment *segment, EwahListing *found, BatchColumn *columns,
			 EwahRowCallback callback, void *argument)
{
	int ncolumns = ewah_stored_columns(segment->view->index);
	EwahPositionList rows = list_of(found);
	uint64 slots[EWAH_LISTING_BATCH];
	EwahRow row;

	for (BatchColumn *column = columns; column < columns + ncolumns; column++)
	{
		ewah_list_ids(segment, column->values, &rows, column->ids);
		if (column->values->header.storage == EWAH_AS_NUMBERS)
			ewah_list_numbers(column->values, &rows, column->numbers);
	}
	ewah_row_map_lookup(&segment->row_map, ewah_listing_positions(found), found->count, slots);
	ewah_view_unlock(segment->view);
	CHECK_FOR_INTERRUPTS();
	for (uint32 i = 0; i < found->count; i++)
	{
		ItemPointerSet(&row.tid, ewah_slot_block(&segment->entry->span, slots[i]),
					   ewah_slot_line(&segment->entry->span, slots[i]));
		for (int c = 0; c < ncolumns; c++)
			row.keys[c] = key_of_row(&columns[c], i);
		callback(&row, argument);
	}
}

void
ewah_segment_each_row(EwahSegment *segment, const EwahBitmap *rows, Size memory,
					  EwahRowCallback callback, void *argument)
{
	MemoryContext outer = ewah_enter_scratch();
	int ncolumns = ewah_stored_columns(segment->view->index);
	BatchColumn *columns = palloc(ncolumns * sizeof(BatchColumn));
	EwahListing found;

	segment->memory = memory / 2;
	for (int c = 0; c < ncolumns; c++)
	{
		columns[c].values = ewah_value_column(segment, c);
		columns[c].cache = key_cache(columns[c].values->stored, memory / 2 / ncolumns);
	}
	ewah_view_unlock(segment->view);
	for (ewah_listing_begin(&found, rows); ewah_listing_next(&found);)
		report_batch(segment, &found, columns, callback, argument);
	ewah_leave_scratch(outer);
}
