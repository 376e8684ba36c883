/* Decoding ids, and whole rows, from a segment. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "bitmap/logic.h"
#include "bitmap/positions.h"
#include "bitmap/writer.h"
#include "storage/codes.h"
#include "storage/decode.h"
#include "storage/scratch.h"

/* Each window opens every bitmap, so windows should not be tiny. */
#define SMALLEST_SPAN 4096

/* A row's sum has the number of its bitmaps seen so far in the top bits, and their rank terms
 * below. */
#define RANK_BITS 29
#define RANK_MASK ((1U << RANK_BITS) - 1)

EwahDecoder
ewah_decoder(EwahSegment *segment, const EwahBitmap *rows, const int *columns, int ncolumns,
			 Size memory)
{
	Size affordable = Max(SMALLEST_SPAN, memory / ((ncolumns + 2) * sizeof(uint32)));
	EwahDecoder decoder = {.segment = segment,
						   .rows = rows,
						   .columns = columns,
						   .ncolumns = ncolumns,
						   .span = (uint32) Min(affordable, segment->entry->rows)};
	uint32 count = ewah_count(rows);
	Size bytes = Min(decoder.span, count) * sizeof(uint32);

	decoder.sums = ewah_alloc(decoder.span * sizeof(uint32));
	decoder.positions = ewah_alloc(bytes);
	for (int i = 0; i < ncolumns; i++)
		decoder.ids[i] = ewah_alloc(bytes);
	return decoder;
}

/* Bitmaps come in ascending order, so the i-th that a row is found in is level i of its code. */
static void
add_bitmap(const EwahDecoder *decoder, const EwahStoredColumn *column, uint32 b,
		   const EwahBitmap *window)
{
	const EwahCoding *coding = &column->coding;
	EwahBitmap rows = ewah_rows_in_bitmap(column, b, window);
	uint32 terms[1 << (32 - RANK_BITS)] = {0};
	uint32 first = decoder->positions[0];
	EwahPositions found;

	for (int level = 0; level < coding->k; level++)
		terms[level] = ewah_rank_term(coding, level, b);
	for (ewah_positions_begin(&found, &rows); ewah_positions_next(&found);)
	{
		for (uint32 i = 0; i < found.count; i++)
		{
			uint32 *sum = &decoder->sums[found.batch[i] - first];
			uint32 level = *sum >> RANK_BITS;

			*sum =
				(level + (level <= EWAH_MAX_K)) << RANK_BITS | ((*sum + terms[level]) & RANK_MASK);
		}
	}
	ewah_bitmap_free(&rows);
}

static void
decode_column(const EwahDecoder *decoder, const EwahStoredColumn *column, const EwahBitmap *window,
			  uint32 *ids)
{
	uint32 first = decoder->positions[0];

	for (uint32 i = 0; i < decoder->count; i++)
		decoder->sums[decoder->positions[i] - first] = 0;
	for (uint32 b = 0; b < column->coding.bitmaps; b++)
		add_bitmap(decoder, column, b, window);
	for (uint32 i = 0; i < decoder->count; i++)
	{
		uint32 sum = decoder->sums[decoder->positions[i] - first];

		if (sum >> RANK_BITS != (uint32) column->coding.k)
			ewah_damaged("a row is in the wrong number of bitmaps");
		ids[i] = ewah_id_of_rank(&column->dictionary, sum & RANK_MASK);
	}
	ewah_view_unlock(column->view);
}

/* Lists the positions of the next window, and returns them as a bitmap too. */
static EwahBitmap
next_window(EwahDecoder *decoder)
{
	EwahBitmap window = ewah_bit_range(decoder->next, decoder->next + decoder->span);
	EwahPositions found;

	ewah_bitmap_replace(&window, ewah_and(&window, decoder->rows));
	for (ewah_positions_begin(&found, &window); ewah_positions_next(&found);
		 decoder->count += found.count)
		memcpy(decoder->positions + decoder->count, found.batch, found.count * sizeof(uint32));
	decoder->next += decoder->span;
	return window;
}

bool
ewah_decode_next(EwahDecoder *decoder)
{
	for (decoder->count = 0; decoder->count == 0 && decoder->next < decoder->segment->entry->rows;)
	{
		EwahBitmap window = next_window(decoder);

		for (int i = 0; i < decoder->ncolumns && decoder->count > 0; i++)
			decode_column(decoder, ewah_segment_column(decoder->segment, decoder->columns[i]),
						  &window, decoder->ids[i]);
		ewah_bitmap_free(&window);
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
	Size per_key =
		3 * sizeof(struct CachedKey) + (Size) 2 * dictionary->entry_bytes / dictionary->ids;
	uint32 size = pg_nextpower2_32((uint32) Min(dictionary->ids, memory / per_key / 2 + 1));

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

static void
report_window(const EwahDecoder *decoder, KeyCache *caches, EwahRowCallback callback,
			  void *argument)
{
	EwahSegment *segment = decoder->segment;
	uint64 slots[EWAH_POSITION_BATCH];
	EwahRow row;

	for (uint32 first = 0; first < decoder->count; first += EWAH_POSITION_BATCH)
	{
		uint32 n = Min(decoder->count - first, EWAH_POSITION_BATCH);

		ewah_row_map_lookup(&segment->row_map, decoder->positions + first, n, slots);
		ewah_view_unlock(segment->view);
		CHECK_FOR_INTERRUPTS();
		for (uint32 i = 0; i < n; i++)
		{
			ItemPointerSet(&row.tid, ewah_slot_block(&segment->entry->span, slots[i]),
						   ewah_slot_line(&segment->entry->span, slots[i]));
			for (int c = 0; c < decoder->ncolumns; c++)
				row.keys[c] = cached_key(&caches[c], decoder->ids[c][first + i]);
			callback(&row, argument);
		}
	}
}

void
ewah_segment_each_row(EwahSegment *segment, const EwahBitmap *rows, Size memory,
					  EwahRowCallback callback, void *argument)
{
	MemoryContext outer = ewah_enter_scratch();
	int ncolumns = (int) segment->header.ncolumns;
	int columns[EWAH_MAX_COLUMNS] = {0};
	KeyCache caches[EWAH_MAX_COLUMNS];

	for (int c = 0; c < ncolumns; c++)
	{
		columns[c] = c;
		caches[c] = key_cache(ewah_segment_column(segment, c), memory / 2 / ncolumns);
	}

	EwahDecoder decoder = ewah_decoder(segment, rows, columns, ncolumns, memory / 2);

	while (ewah_decode_next(&decoder))
		report_window(&decoder, caches, callback, argument);
	ewah_leave_scratch(outer);
}
