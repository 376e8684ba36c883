/* Generating and indexing the fact table. */
#include "facts.h"

#include "bitmap/listing.h"
#include "check.h"
#include "encoding/arrange.h"

/* About what an index page of 8 kB holds. */
#define PAGE_BYTES 8144

/* Independent columns, like a ship mode, a country, a brand and a day. */
static const struct
{
	uint32_t values;
	bool skewed;
} shapes[FACT_COLUMNS] = {{7, false}, {25, true}, {100, true}, {2500, false}};

static const char *
map_column(EwahSource *source, uint64_t byte, uint32_t *available)
{
	const FactColumn *column = (const FactColumn *) source;

	*available = EWAH_MIN(PAGE_BYTES - byte % PAGE_BYTES, column->size - byte);
	return column->bytes + byte;
}

static void
write_column(EwahSink *sink, const void *bytes, size_t size)
{
	FactColumn *column = (FactColumn *) ((char *) sink - offsetof(FactColumn, sink));

	memcpy(column->bytes + column->size, bytes, size);
	column->size += size;
}

static EwahColumn
generate_column(uint32_t rows, uint32_t values, bool skewed)
{
	EwahColumn column = {.values = values};

	ewah_ids_resize(&column.ids, 0, rows, ewah_id_width(values - 1));
	for (uint32_t row = 0; row < rows; row++)
	{
		uint32_t id = random_below(skewed ? 1 + random_below(values) : values);

		ewah_id_set(column.ids, row, row < values ? row : id);
	}
	return column;
}

static roaring_bitmap_t *
to_roaring(const EwahBitmap *bitmap)
{
	roaring_bitmap_t *roaring = roaring_bitmap_create();
	EwahListing listing;

	for (ewah_listing_begin(&listing, bitmap); ewah_listing_next(&listing);)
		roaring_bitmap_add_many(roaring, listing.count, ewah_listing_positions(&listing));
	roaring_bitmap_run_optimize(roaring);
	roaring_bitmap_shrink_to_fit(roaring);
	return roaring;
}

static void
index_column(FactColumn *into, const EwahColumn *column, uint32_t rows)
{
	EwahBitmapSizes sizes = ewah_measure_bitmaps(column, rows);

	*into = (FactColumn){.source = {.map = map_column},
						 .sink = {write_column},
						 .bytes = ewah_alloc(sizes.starts[column->values] * sizeof(uint32_t)),
						 .bitmaps = ewah_alloc(column->values * sizeof(FactBitmap))};
	ewah_construct_bitmaps(column, rows, &sizes, &into->sink);
	for (uint32_t b = 0; b < column->values; b++)
	{
		FactBitmap *bitmap = &into->bitmaps[b];

		bitmap->source = &into->source;
		bitmap->byte = sizes.starts[b] * sizeof(uint32_t);
		bitmap->stored_size = sizes.starts[b + 1] - sizes.starts[b];
		bitmap->memory = ewah_open_stored(bitmap->source, bitmap->byte, bitmap->stored_size);
		bitmap->memory.words = (uint32_t *) (into->bytes + bitmap->memory.source_byte);
		bitmap->roaring = to_roaring(&bitmap->memory);
	}
	ewah_free(sizes.starts);
}

Facts *
facts_generate(uint32_t rows, const EwahOptions *options)
{
	Facts *facts = ewah_alloc(sizeof(Facts));
	EwahTable *table = &facts->table;

	random_state = 1;
	*table = (EwahTable){.rows = rows,
						 .ncolumns = FACT_COLUMNS,
						 .slots = ewah_alloc(rows * sizeof(uint64_t)),
						 .slot_count = rows};
	for (uint32_t row = 0; row < rows; row++)
		table->slots[row] = row;
	for (int c = 0; c < FACT_COLUMNS; c++)
		table->columns[c] = generate_column(rows, shapes[c].values, shapes[c].skewed);
	ewah_arrange(table, options);
	for (int c = 0; c < FACT_COLUMNS; c++)
		index_column(&facts->columns[c], &table->columns[c], rows);
	return facts;
}

void
facts_free(Facts *facts)
{
	for (int c = 0; c < FACT_COLUMNS; c++)
	{
		FactColumn *column = &facts->columns[c];

		for (uint32_t b = 0; b < facts->table.columns[c].values; b++)
		{
			ewah_free(column->bitmaps[b].memory.skips);
			roaring_bitmap_free(column->bitmaps[b].roaring);
		}
		ewah_free(column->bitmaps);
		ewah_free(column->bytes);
		ewah_free(facts->table.columns[c].ids.data);
		ewah_free(facts->table.columns[c].counts);
	}
	ewah_free(facts->table.slots);
	ewah_free(facts);
}
