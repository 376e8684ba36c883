/* Packed arrays give back their numbers, through every set of kernels, on pages of any size. */
#include "encoding/included.h"
#include "packings.h"

static EwahBits
random_bits_of(const int64_t *numbers, uint32_t count, int64_t base, uint32_t width)
{
	uint32_t size = (count - 1) * width / 8 + EWAH_LOAD_BYTES;
	uint64_t *words = calloc(ewah_packed_words(count, width) + 1, sizeof(uint64_t));

	ewah_pack(numbers, count, base, width, words);

	/* The copy has no byte to spare, so that ASan sees any overrun. */
	char *bytes = memcpy(malloc(size), words, size);

	free(words);
	return (EwahBits){bytes, size, 0, width, 1 + random_below(count), base};
}

static void
check_kernels(const EwahPackKernels *kernels, const EwahBits *bits, const EwahPositionList *rows,
			  const int64_t *numbers)
{
	uint32_t expected = 0;
	int64_t *wide = malloc(rows->count * sizeof(int64_t));
	uint32_t *ids = malloc(rows->count * sizeof(uint32_t));
	bool listed = rows->positions != NULL;

	while (expected < rows->count && ewah_position_at(rows, expected) < bits->end)
		expected++;
	CHECK(expected == (listed ? kernels->pick_numbers(bits, rows->positions, rows->count, wide)
							  : kernels->unpack_numbers(bits, rows->first, rows->count, wide)));
	if (bits->width <= EWAH_WIDEST_ID)
		CHECK(expected == (listed ? kernels->pick_ids(bits, rows->positions, rows->count, ids)
								  : kernels->unpack_ids(bits, rows->first, rows->count, ids)));
	for (uint32_t i = 0; i < expected; i++)
	{
		CHECK(wide[i] == numbers[ewah_position_at(rows, i)]);
		CHECK(bits->width > EWAH_WIDEST_ID || ids[i] == (uint32_t) wide[i]);
	}
	free(wide);
	free(ids);
}

TEST(every_kernel_unpacks_every_width)
{
	const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS];
	int nsets = ewah_supported_pack_kernels(sets);
	static int64_t numbers[4096];
	uint32_t positions[EWAH_BLOCK_ROWS];

	for (uint32_t round = 0; round < 64 * 40; round++)
	{
		uint32_t width = ewah_pack_width(ewah_pack_mask(round % 65));
		uint32_t count = random_size(12);
		int64_t base = (int64_t) random_bits();

		for (uint32_t i = 0; i < count; i++)
			numbers[i] = (int64_t) ((uint64_t) base + (random_bits() & ewah_pack_mask(width)));

		EwahBits bits = random_bits_of(numbers, count, base, width);
		EwahPositionList rows = random_positions(count, positions);

		bits.end = round % 2 == 0 ? count : EWAH_MAX(bits.end, rows.first + 1);
		for (int set = 0; set < nsets; set++)
			check_kernels(sets[set], &bits, &rows, numbers);
		free((void *) bits.bytes);
	}
}

TEST(every_kernel_on_plain_arrays_agrees_with_a_loop)
{
	const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS];
	int nsets = ewah_supported_pack_kernels(sets);

	for (int round = 0; round < 900; round++)
	{
		const EwahPackKernels *kernels = sets[round % nsets];
		uint32_t count = random_size(9);
		uint32_t *ids = malloc(count * sizeof(uint32_t));
		int64_t *numbers = malloc(count * sizeof(int64_t));
		bool *zeros = malloc(count);
		uint32_t limit = random_size(31);
		uint32_t least = UINT32_MAX;
		uint32_t greatest = 0;

		for (uint32_t i = 0; i < count; i++)
		{
			numbers[i] = ids[i] = random_below(limit) * 2;
			least = EWAH_MIN(least, ids[i]);
			greatest = EWAH_MAX(greatest, ids[i]);
		}
		CHECK(kernels->greatest_id(ids, count) == greatest);
		CHECK(kernels->find_zeros(ids, count, zeros) == (least == 0));
		kernels->multiply(numbers, count, -1000003);
		for (uint32_t i = 0; i < count; i++)
			CHECK(zeros[i] == (ids[i] == 0) && numbers[i] == ids[i] * -1000003LL);
		free(ids);
		free(numbers);
		free(zeros);
	}
}

TEST(every_kernel_adds_steps_at_the_set_bits)
{
	const EwahPackKernels *sets[EWAH_MAX_KERNEL_SETS];
	int nsets = ewah_supported_pack_kernels(sets);

	for (int round = 0; round < 90; round++)
	{
		uint32_t words[] = {random_bits(), 0, EWAH_ALL_ONES, 1U << random_below(32)};
		uint32_t before[LENGTH(words) * EWAH_WORD_BITS];
		uint32_t sums[LENGTH(before)];
		uint32_t steps[EWAH_STEPS];

		for (uint32_t i = 0; i < LENGTH(sums); i++)
			steps[i % EWAH_STEPS] = sums[i] = before[i] = (uint32_t) random_bits();
		sets[round % nsets]->add_steps(sums, words, LENGTH(words), steps);
		for (uint32_t i = 0; i < LENGTH(sums); i++)
			CHECK(sums[i] - before[i] ==
				  (words[i / 32] >> i % 32 & 1) * steps[before[i] >> EWAH_STEP_SHIFT]);
	}
}

static void
check_reading(EwahPacked *packed, const int64_t *numbers)
{
	const EwahSpread all = packed->header.spread;
	bool are_ids = all.least >= 0 && all.greatest < 1 << EWAH_WIDEST_ID;
	uint32_t positions[EWAH_BLOCK_ROWS];
	EwahPositionList rows = random_positions(packed->rows, positions);
	int64_t wide[EWAH_BLOCK_ROWS];
	uint32_t ids[EWAH_BLOCK_ROWS];
	EwahSpread spread = ewah_unpack_numbers(packed, &rows, wide);

	if (are_ids)
		CHECK(ewah_unpack_ids(packed, &rows, all.greatest + 1, ids).greatest == spread.greatest);
	for (uint32_t i = 0; i < rows.count; i++)
	{
		uint32_t at = spread.least == spread.greatest ? 0 : i;

		CHECK(wide[at] == numbers[ewah_position_at(&rows, i)]);
		CHECK(wide[at] >= spread.least && wide[at] <= spread.greatest);
		CHECK(!are_ids || ids[at] == wide[at]);
	}
}

TEST(a_packed_array_gives_back_any_rows_in_any_order)
{
	int uniform = 0;

	for (int round = 0; round < 200; round++)
	{
		EwahPacking packing = random_packing(
			round % 50 == 0 ? 300000 : 1 + random_below(round % 4 == 0 ? 100 : 20000));
		Pages pages = random_pages();
		EwahPacked packed;

		ewah_choose_kernels(round % 3 != 0);
		ewah_write_packed(&packing, &pages.sink);
		CHECK(pages.size == packing.header.size);
		packing.header.byte = pages.first_byte;
		ewah_open_packed(&packed, &pages.source, &packing.header, packing.rows);
		ewah_check_packed(&packed);
		for (int i = 0; i < 20; i++)
			check_reading(&packed, packing.numbers);
		uniform += packing.header.is_uniform != 0;
		packing_free(&packing);
		pages_free(&pages);
	}
	CHECK(uniform > 20 && uniform < 180);
}

TEST(a_sorted_column_takes_little_more_than_its_table_of_blocks)
{
	enum
	{
		ROWS = 100 * EWAH_BLOCK_ROWS
	};
	static uint8_t ranks[ROWS];
	const uint32_t id_of_rank[] = {3, 0, 1, 2};
	EwahPacking packing = {.rows = ROWS, .ids = {ranks, 1}, .map = id_of_rank};
	Pages pages = pages_begin(8128, 0);
	EwahPacked packed;
	uint32_t id;

	for (uint32_t row = 0; row < ROWS; row++)
		ranks[row] = (uint8_t) (row / 30000);
	ewah_measure_packed(&packing);
	ewah_write_packed(&packing, &pages.sink);
	CHECK(pages.size < 100 * sizeof(EwahPackedBlock) + 1024);
	ewah_open_packed(&packed, &pages.source, &packing.header, ROWS);

	EwahSpread run = ewah_unpack_ids(&packed, &(EwahPositionList){1000, 5000, NULL}, 4, &id);

	CHECK(run.least == 3 && run.greatest == 3 && id == 3);
	ewah_free(packing.blocks);
	pages_free(&pages);
}

TEST(nulls_and_exceptions_widen_no_block)
{
	enum
	{
		ROWS = 3 * EWAH_BLOCK_ROWS
	};
	static uint8_t tags[ROWS];
	static int64_t numbers[ROWS];
	EwahIncluded column = {.ids = {tags, 1}, .numbers = numbers, .entries = 2};

	for (uint32_t row = EWAH_BLOCK_ROWS + 1; row < ROWS; row += 2)
	{
		tags[row] = EWAH_NUMBER_TAG + 2;
		numbers[row] = -50 * (int64_t) (1000 + row / 2);
	}
	tags[0] = (uint8_t) ewah_entry_tag(&column, 1);
	tags[ROWS - 2] = (uint8_t) ewah_entry_tag(&column, 0);

	uint32_t *id_of_entry = ewah_settle_included(&column, ROWS);

	CHECK(column.has_nulls && column.scale == 2 && column.step == 50);
	CHECK(id_of_entry[1] == 0 && tags[0] == EWAH_FIRST_ENTRY_TAG);
	CHECK(tags[1] == EWAH_NULL_TAG && tags[ROWS - 1] == EWAH_NUMBER_TAG);
	for (uint32_t row = 0; row < ROWS; row++)
	{
		int64_t first = 1000 + EWAH_MAX(row / EWAH_BLOCK_ROWS, 1) * EWAH_BLOCK_ROWS / 2;

		CHECK(-numbers[row] >= first && -numbers[row] < first + EWAH_BLOCK_ROWS / 2);
	}
	ewah_free(id_of_entry);
}
