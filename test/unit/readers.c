/* Generators and drivers for stored bitmaps, row maps and dictionaries. */
#include "readers.h"

#include "bitmap/accumulator.h"
#include "bitmap/expand.h"
#include "bitmap/kernels.h"
#include "bitmap/listing.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "encoding/row_map.h"
#include "host.h"
#include "packings.h"
#include "plain.h"
#include "tables.h"

/* The plain sets of the drivers stop here, so that a huge run does not make an input slow. */
#define MOST_BITS 40000

typedef struct Input
{
	const char *header;
	Pages *pages;
} Input;

typedef struct BitmapHeader
{
	uint32_t bits;
	uint16_t step; /* between the places of the other operand */
	uint16_t kernels;
} BitmapHeader;

typedef struct RowMapHeader
{
	uint64_t slot_count;
	uint32_t rows;
	uint32_t step; /* between the positions that are looked up */
} RowMapHeader;

typedef struct DictionaryHeader
{
	uint32_t rows;
	uint32_t ids;
	uint32_t entry_bytes;
	int16_t width;
	uint8_t has_null;
	uint8_t has_ranks;
} DictionaryHeader;

static void
generate_bitmap(EwahSink *sink)
{
	bool dense = random_below(4) == 0;
	Plain plain = dense ? plain_zeros(MOST_BITS) : plain_random(64 * random_size(10), 3);

	/* A stretch of literals that is long enough to be counted by its ranks. */
	for (uint32_t place = 0; dense && place < plain.places; place++)
		plain.words[place] = (uint32_t) random_bits();

	EwahBitmap bitmap = plain_compress(&plain);
	BitmapHeader header = {plain.bits, random_size(7), random_below(EWAH_MAX_KERNEL_SETS)};

	sink->write(sink, &header, sizeof(header));
	ewah_write_stored(sink, bitmap.words, bitmap.nwords);
	ewah_bitmap_free(&bitmap);
	plain_free(&plain);
}

static EwahBitmap
other_operand(uint32_t step)
{
	EwahWriter writer = {0};

	for (uint32_t i = 0, place = 0; i < 24; i++, place += 1 + step * (i % 4))
		ewah_put_word(&writer, place, i % 3 == 0 ? EWAH_ALL_ONES : 0x0FF0F00F);
	return ewah_writer_finish(&writer);
}

static uint32_t
count_and_free(EwahBitmap bitmap)
{
	uint32_t count = ewah_count(&bitmap);

	ewah_bitmap_free(&bitmap);
	return count;
}

static uint32_t
list_first_rows(EwahBitmap *bitmap)
{
	EwahBitmap rows = ewah_bit_range(0, MOST_BITS / 8);
	EwahListing listing;
	uint32_t count = 0;

	ewah_bitmap_replace(&rows, ewah_and_many(&rows, bitmap, 1));
	for (ewah_listing_begin(&listing, &rows); ewah_listing_next(&listing); count += listing.count)
		CHECK(ewah_listing_positions(&listing)[listing.count - 1] < MOST_BITS / 8);
	ewah_bitmap_free(&rows);
	return count;
}

/* Counts the rows that an accumulator of MOST_BITS would take, in plain blocks. */
static uint32_t
expand_first_rows(const EwahBitmap *bitmap)
{
	EwahCursor cursor = ewah_cursor(bitmap);
	uint32_t block[256];
	uint32_t count = 0;

	for (uint32_t place = 0, n; place < MOST_BITS / EWAH_WORD_BITS; place += n)
	{
		n = EWAH_MIN(MOST_BITS / EWAH_WORD_BITS - place, LENGTH(block));
		if (ewah_expand(&cursor, place, n, block))
			count += (uint32_t) ewah_kernels->count_and(block, block, n);
	}
	return count;
}

/* Whether a count within a long run agrees with the plain words there. */
static bool
counts_range(const EwahBitmap *bitmap, uint32_t first, uint32_t end)
{
	EwahBitmap range = ewah_bit_range(first, end);
	uint32_t count = ewah_and_count(&range, bitmap);

	CHECK(count <= end - first);
	ewah_bitmap_replace(&range, ewah_and(&range, bitmap));

	bool agree = expand_first_rows(&range) == count;

	ewah_bitmap_free(&range);
	return agree;
}

/* Damaged skips or ranks may give wrong answers, so these have to agree only once the check has
 * passed. */
static void
read_bitmap(const void *argument)
{
	const Input *input = argument;
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	BitmapHeader header;

	memcpy(&header, input->header, sizeof(header));

	int nsets = ewah_supported_kernels(sets);
	EwahBitmap bitmap = ewah_open_stored(&input->pages->source, input->pages->first_byte,
										 input->pages->size / sizeof(uint32_t));
	EwahBitmap other = other_operand(header.step);
	EwahAccumulator accumulator = ewah_accumulator(MOST_BITS);

	ewah_kernels = sets[header.kernels % nsets];

	uint32_t both = ewah_and_count(&other, &bitmap);
	bool agree = count_and_free(ewah_and(&bitmap, &other)) == both;

	agree &= count_and_free(ewah_and_not(&other, &bitmap)) == ewah_count(&other) - both;

	agree &= counts_range(&bitmap, header.step % 4096, MOST_BITS - header.step / 16);

	uint32_t listed = list_first_rows(&bitmap);

	ewah_accumulate(&accumulator, &bitmap);

	uint32_t accumulated = count_and_free(ewah_accumulator_finish(&accumulator));
	uint32_t count = ewah_count(&bitmap);
	uint32_t either = count + ewah_count(&other) - both;

	agree &= expand_first_rows(&bitmap) == accumulated;
	agree &= listed <= accumulated && accumulated <= count;
	agree &= header.bits > MOST_BITS || accumulated == count;
	agree &= ewah_is_empty(&bitmap) == (count == 0);
	agree &= count_and_free(ewah_or(&other, &bitmap)) == either;
	agree &= count_and_free(ewah_xor(&bitmap, &other)) == either - both;
	agree &= count_and_free(ewah_not(&bitmap, header.bits)) == header.bits - count;
	ewah_check_stored(&bitmap, header.bits);
	CHECK(agree);
	ewah_bitmap_free(&other);
	ewah_bitmap_free(&bitmap);
}

static void
generate_row_map(EwahSink *sink)
{
	uint32_t rows = random_size(10);
	uint64_t slot_count = random_slot_count(rows);
	uint64_t *slots = random_slots(rows, slot_count);
	RowMapHeader header = {slot_count - 1, rows, random_size(6) - 1};

	sink->write(sink, &header, sizeof(header));
	ewah_write_row_map(slots, rows, slot_count, sink);
	ewah_free(slots);
}

static void
read_row_map(const void *argument)
{
	const Input *input = argument;
	RowMapHeader header;
	uint32_t positions[1024] = {0};
	uint64_t slots[LENGTH(positions)];
	uint32_t n = 0;

	memcpy(&header, input->header, sizeof(header));

	EwahRowMap map = {&input->pages->source, input->pages->first_byte, input->pages->size,
					  header.rows % (EWAH_MAX_SEGMENT_ROWS + 1),
					  1 + header.slot_count % EWAH_MAX_SLOTS};

	for (uint32_t position = 0; position < map.rows && n < LENGTH(positions);
		 position += 1 + header.step % 1024)
		positions[n++] = position;
	ewah_row_map_lookup(&map, positions, n, slots);
	for (uint32_t i = 0; i < n; i++)
		CHECK(slots[i] < map.slot_count);

	/* A damaged bitmap can name a position in the padding. */
	positions[0] = map.rows - 1 + header.step / 1024;
	ewah_row_map_lookup(&map, positions, 1, slots);
	CHECK(positions[0] < map.rows && slots[0] < map.slot_count);
}

static void
generate_dictionary(EwahSink *sink)
{
	Vocabulary vocabulary = random_vocabulary(random_size(6));
	const EwahDictionary *form = &vocabulary.dictionary;
	DictionaryHeader header = {form->rows,
							   form->ids,
							   form->entry_bytes,
							   (int16_t) form->width,
							   form->entries < form->ids,
							   form->has_ranks};

	sink->write(sink, &header, sizeof(header));
	ewah_write_dictionary(form, &vocabulary.column, vocabulary.entries, sink);
	vocabulary_free(&vocabulary);
}

static void
read_dictionary(const void *argument)
{
	const Input *input = argument;
	DictionaryHeader header;
	char entry[LONGEST_ENTRY];

	memcpy(&header, input->header, sizeof(header));

	EwahDictionary dictionary = {.source = &input->pages->source,
								 .byte = input->pages->first_byte,
								 .rows = header.rows,
								 .ids = header.ids,
								 .entries = header.ids - (header.has_null & 1),
								 .entry_bytes = header.entry_bytes,
								 .width = header.width,
								 .has_ranks = header.has_ranks & 1};

	/* This much is up to whoever opens a dictionary. */
	if (dictionary.ids == 0 || ewah_dictionary_size(&dictionary) > input->pages->size)
		ewah_damaged("a dictionary lies outside its segment");
	for (uint32_t id = 0; id < dictionary.ids; id++)
	{
		CHECK(ewah_rank_of_id(&dictionary, id) < dictionary.ids);
		CHECK(ewah_id_of_rank(&dictionary, id) < dictionary.ids);
		CHECK(ewah_dictionary_rows(&dictionary, (EwahRange){id / 2, id + 1}) <= dictionary.rows);
		if (id < dictionary.entries)
			CHECK((uint32_t) ewah_dictionary_entry(&dictionary, id, entry, sizeof(entry)) <=
				  sizeof(entry));
	}
}

typedef struct PackedHeader
{
	EwahPackedHeader array;
	uint32_t rows;
	uint16_t step;
	uint16_t kernels;
} PackedHeader;

static void
generate_packed(EwahSink *sink)
{
	EwahPacking packing = random_packing(random_size(12));
	PackedHeader header = {packing.header, packing.rows - 1, random_size(6), random_below(2)};

	sink->write(sink, &header, sizeof(header));
	ewah_write_packed(&packing, sink);
	packing_free(&packing);
}

static void
read_packed_rows(EwahPacked *packed, const EwahPositionList *rows)
{
	const uint32_t limit = 1 << EWAH_WIDEST_ID;
	int64_t numbers[EWAH_BLOCK_ROWS];
	uint32_t ids[EWAH_BLOCK_ROWS];

	ewah_unpack_numbers(packed, rows, numbers);
	if (packed->header.spread.least < 0 || packed->header.spread.greatest >= limit)
		return;

	EwahSpread spread = ewah_unpack_ids(packed, rows, limit, ids);

	for (uint32_t i = 0; i < (spread.least == spread.greatest ? 1 : rows->count); i++)
		CHECK(ids[i] < limit && ids[i] == numbers[i]);
}

static void
read_packed(const void *argument)
{
	const Input *input = argument;
	uint32_t positions[EWAH_BLOCK_ROWS] = {0};
	PackedHeader header;
	EwahPacked packed;
	uint32_t n = 0;

	memcpy(&header, input->header, sizeof(header));
	header.array.byte = input->pages->first_byte;
	if (header.array.size > input->pages->size)
		ewah_damaged("an array lies outside its segment");
	ewah_choose_kernels(header.kernels & 1);
	ewah_open_packed(&packed, &input->pages->source, &header.array,
					 1 + header.rows % EWAH_MAX_SEGMENT_ROWS);
	for (uint32_t position = 0; position < packed.rows && n < LENGTH(positions);
		 position += header.step)
		positions[n++] = position;
	read_packed_rows(&packed, &(EwahPositionList){n, 0, positions});
	read_packed_rows(&packed, &(EwahPositionList){EWAH_MIN(n, packed.rows - n / 2), n / 2, NULL});
	ewah_check_packed(&packed);
}

const Reader readers[READERS] = {
	{"bitmap", sizeof(BitmapHeader), generate_bitmap, read_bitmap},
	{"row_map", sizeof(RowMapHeader), generate_row_map, read_row_map},
	{"dictionary", sizeof(DictionaryHeader), generate_dictionary, read_dictionary},
	{"packed", sizeof(PackedHeader), generate_packed, read_packed},
};

bool
reader_accepts(const Reader *reader, const void *bytes, size_t size)
{
	if (size < reader->header_bytes)
		return false;

	/* The input's length picks the size of a page, and where in it the stored form starts. */
	Pages pages = pages_begin(16U << size / 4 % 7, size / 4 % 5 * 4);

	pages.bytes = (char *) bytes + reader->header_bytes;
	pages.size = size - reader->header_bytes;
	return !reports_damage(reader->read, &(Input){bytes, &pages});
}
