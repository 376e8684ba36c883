/* Algorithm 1 against a naive construction, and Proposition 2. */
#include "encoding/construct.h"
#include "pages.h"
#include "plain.h"
#include "tables.h"

/* One plain bit set after another, in one array. */
static Plain
naive_bitmaps(const EwahColumn *column, uint32_t rows)
{
	uint32_t stride = ewah_places_for(rows) * 32;
	Plain all = plain_zeros(stride * column->coding.bitmaps);
	uint32_t(*codes)[EWAH_MAX_K] = ewah_alloc(column->values * sizeof(*codes));

	for (uint32_t rank = 0; rank < column->values; rank++)
		ewah_code_of(&column->coding, rank, codes[rank]);
	for (uint32_t row = 0; row < rows; row++)
	{
		for (int level = 0; level < column->coding.k; level++)
			plain_set(&all, codes[ewah_id_at(column->ids, row)][level] * stride + row);
	}
	ewah_free(codes);
	return all;
}

/* Checks every stored byte and every measured size, frees the column, and returns the sizes. */
static EwahBitmapSizes
check_construction(EwahColumn *column, uint32_t rows)
{
	EwahBitmapSizes sizes = ewah_measure_bitmaps(column, rows);
	Plain all = naive_bitmaps(column, rows);
	Pages written = pages_begin(4, 0);
	Pages expected = pages_begin(4, 0);
	uint32_t places = ewah_places_for(rows);
	uint32_t words = 0;
	uint32_t markers = 0;

	CHECK(sizes.starts[0] == 0);
	for (uint32_t b = 0; b < column->coding.bitmaps; b++)
	{
		EwahBitmap bitmap = plain_compress(&(Plain){all.words + (size_t) b * places, rows, places});

		ewah_write_stored(&expected.sink, bitmap.words, bitmap.nwords);
		CHECK(sizes.starts[b + 1] * sizeof(uint32_t) == expected.size);
		for (uint32_t i = 0; i < bitmap.nwords; i += 1 + ewah_marker_literals(bitmap.words[i]))
			markers++;
		words += bitmap.nwords;
		ewah_bitmap_free(&bitmap);
	}
	CHECK(sizes.words == words && sizes.markers == markers);
	ewah_construct_bitmaps(column, rows, &sizes, &written.sink);
	CHECK(written.size == expected.size);
	CHECK(memcmp(written.bytes, expected.bytes, written.size) == 0);
	pages_free(&written);
	pages_free(&expected);
	plain_free(&all);
	column_free(column);
	ewah_free(sizes.starts);
	sizes.starts = NULL;
	return sizes;
}

TEST(algorithm_1_writes_and_measures_what_a_naive_construction_does)
{
	for (uint32_t round = 0; round < 400; round++)
	{
		uint32_t rows = round < 130 ? round + 1 : random_size(14);
		uint32_t values = random_size(11);
		EwahColumn column = random_column(rows, EWAH_MIN(values, rows));

		column.coding = ewah_coding(column.values, 1 + (int) random_below(4), round % 2 == 0);
		check_construction(&column, rows);
	}
}

TEST(a_column_that_outgrows_the_buffer_takes_several_passes)
{
	for (int k = 1; k <= EWAH_MAX_K; k++)
	{
		uint32_t rows = k == 1 ? 3000 : 70000;
		EwahColumn column = random_column(rows, rows);

		column.coding = ewah_coding(rows, k, true);

		uint32_t words = check_construction(&column, rows).words;

		CHECK(k != 2 || words * sizeof(uint32_t) > (size_t) rows * EWAH_WORK_BYTES_PER_ROW);
	}
}

/* Two values: `middle`, a pattern of 32 rows, comes `length` times between two other words. */
static void
check_stretch(uint32_t edge, uint32_t middle, uint32_t length)
{
	uint32_t rows = (length + 2) * 32;
	uint8_t *ids = ewah_alloc(rows);
	EwahColumn column = {.ids = {ids, 1}, .values = 2, .coding = ewah_coding(2, 1, true)};

	for (uint32_t row = 0; row < rows; row++)
		ids[row] = (row < 32 || row >= rows - 32 ? edge : middle) >> row % 32 & 1;
	check_construction(&column, rows);
}

TEST(algorithm_1_at_the_limits_of_a_marker)
{
	for (uint32_t more = 0; more < 3; more++)
	{
		check_stretch(0x80000001, 0, EWAH_MAX_RUN - 1 + more);
		check_stretch(0, 0x55555555, EWAH_MAX_LITERALS - 1 + more);
	}
	check_stretch(0x55555555, 0x55555555, 3000000 / 32);
}

TEST(proposition_2_a_sorted_column_has_at_most_2n_dirty_words)
{
	for (uint32_t round = 0; round < 120; round++)
	{
		uint32_t values = random_size(9);
		uint32_t longest = random_size(8);
		EwahColumn column = {.values = values,
							 .coding = ewah_coding(values, 1 + (int) (round % 4), true)};
		uint32_t rows = 0;

		ewah_ids_resize(&column.ids, 0, values * longest + 32, 2);
		for (uint32_t id = 0; id < values; id++)
		{
			for (uint32_t n = 1 + random_below(longest); n > 0; n--)
				ewah_id_set(column.ids, rows++, id);
		}

		/* The paper counts whole words; padding would dirty the last one of k bitmaps. */
		while (rows % 32 != 0)
			ewah_id_set(column.ids, rows++, values - 1);

		EwahBitmapSizes sizes = check_construction(&column, rows);

		CHECK(sizes.words - sizes.markers <= 2 * values);
	}
}
