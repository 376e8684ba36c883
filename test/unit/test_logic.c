/* Every operation on bitmaps against a plain bit set, in memory and on pages. */
#include "bitmap/accumulator.h"
#include "bitmap/expand.h"
#include "bitmap/listing.h"
#include "bitmap/logic.h"
#include "bitmap/sieve.h"
#include "bitmap/writer.h"
#include "pages.h"
#include "plain.h"

static EwahBitmap (*const operations[])(const EwahBitmap *, const EwahBitmap *) = {
	[EWAH_AND] = ewah_and,
	[EWAH_OR] = ewah_or,
	[EWAH_XOR] = ewah_xor,
	[EWAH_AND_NOT] = ewah_and_not,
};

/* One set of bits in every form. */
typedef struct Operand
{
	Plain plain;
	Pages pages;
	EwahBitmap memory;
	EwahBitmap paged;
	EwahBitmap skipping; /* the stored form, read in memory */
} Operand;

static void
operand_begin(Operand *operand, Plain plain, bool loosely)
{
	operand->plain = plain;
	operand->pages = random_pages();
	operand->memory = loosely ? plain_compress_loosely(&plain) : plain_compress(&plain);
	operand->paged = store_bitmap(&operand->pages, &operand->memory);
	operand->skipping = operand->paged;
	if (operand->paged.nwords > 0)
		operand->skipping.words = (uint32_t *) (operand->pages.bytes + (operand->paged.source_byte -
																		operand->pages.first_byte));
}

static void
random_operand(Operand *operand, uint32_t bits)
{
	Plain plain = plain_random(bits, random_below(11));

	operand_begin(operand, plain, random_below(4) == 0);
}

static void
operand_end(Operand *operand)
{
	plain_free(&operand->plain);
	pages_free(&operand->pages);
	ewah_bitmap_free(&operand->memory);
	ewah_bitmap_free(&operand->paged);
}

static void
choose_random_kernels(void)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	int n = ewah_supported_kernels(sets);

	ewah_kernels = sets[random_below((uint32_t) n)];
}

static void
check_pair(const Operand *a, const Operand *b)
{
	const EwahBitmap *forms[][2] = {{&a->memory, &b->memory},
									{&a->memory, &b->paged},
									{&a->paged, &b->skipping},
									{&a->skipping, &b->skipping}};

	choose_random_kernels();
	for (EwahOp op = EWAH_AND; op <= EWAH_AND_NOT; op++)
	{
		Plain expected = plain_combine(op, &a->plain, &b->plain);
		uint32_t count = plain_count(&expected);

		for (size_t i = 0; i < LENGTH(forms); i++)
		{
			check_result(operations[op](forms[i][0], forms[i][1]), &expected);
			CHECK(op != EWAH_AND || ewah_and_count(forms[i][0], forms[i][1]) == count);
		}
		plain_free(&expected);
	}
}

static void
check_positions(const EwahBitmap *bitmap, const Plain *expected)
{
	EwahListing listing;
	uint32_t listed = 0;
	int64_t last = -1;

	for (ewah_listing_begin(&listing, bitmap); ewah_listing_next(&listing); listed += listing.count)
	{
		const uint32_t *positions = ewah_listing_positions(&listing);

		for (uint32_t i = 0; i < listing.count; last = positions[i++])
			CHECK(positions[i] > last && positions[i] < expected->bits &&
				  plain_get(expected, positions[i]));
	}
	CHECK(listed == plain_count(expected));
}

/* Reads the bitmap twice in turns, as plain blocks, and compresses what the second reading gives.
 */
static EwahBitmap
through_blocks(const EwahBitmap *bitmap, uint32_t places)
{
	EwahCursor cursors[] = {ewah_cursor(bitmap), ewah_cursor(bitmap)};
	EwahWriter out = {0};
	uint32_t block[300];

	for (uint32_t place = 0, n; place < places; place += n)
	{
		n = 1 + random_below(EWAH_MIN(places - place, LENGTH(block)));

		bool has_rows = ewah_expand(&cursors[0], place, n, block);

		CHECK(ewah_expand(&cursors[1], place, n, block) == has_rows);
		if (has_rows)
			ewah_put_words(&out, place, block, n);
	}
	return ewah_writer_finish(&out);
}

static void
check_alone(const Operand *a)
{
	const EwahBitmap *forms[] = {&a->memory, &a->paged, &a->skipping};
	uint32_t bits = a->plain.bits;
	uint32_t count = plain_count(&a->plain);
	Plain all = plain_range(bits, 0, bits);
	Plain complement = plain_combine(EWAH_XOR, &all, &a->plain);

	choose_random_kernels();
	for (size_t i = 0; i < LENGTH(forms); i++)
	{
		EwahAccumulator accumulator = ewah_accumulator(bits);

		CHECK(ewah_count(forms[i]) == count);
		CHECK(ewah_is_empty(forms[i]) == (count == 0));
		check_result(ewah_copy(forms[i]), &a->plain);
		check_result(ewah_not(forms[i], bits), &complement);
		ewah_accumulate(&accumulator, forms[i]);
		check_result(ewah_accumulator_finish(&accumulator), &a->plain);
		check_result(through_blocks(forms[i], a->plain.places), &a->plain);
		ewah_check_stored(forms[i], bits);
	}
	check_positions(&a->memory, &a->plain);
	plain_free(&all);
	plain_free(&complement);
}

/* Tries every operation on a set, with a random partner where it takes two, and frees the set. */
static void
check_everything(Plain plain)
{
	Operand a;
	Operand b;

	operand_begin(&a, plain, false);
	operand_begin(&b, plain_random(plain.bits, 15), false);
	check_alone(&a);
	check_pair(&a, &a);
	check_pair(&a, &b);
	check_pair(&b, &a);
	operand_end(&a);
	operand_end(&b);
}

TEST(and_or_xor_and_not_and_their_count)
{
	for (int round = 0; round < 1000; round++)
	{
		uint32_t bits = random_size(10) * random_below(300);
		Operand a;
		Operand b;

		random_operand(&a, bits);
		random_operand(&b, round % 4 == 0 ? random_below(bits * 2) : bits);
		check_pair(&a, &b);
		operand_end(&a);
		operand_end(&b);
	}
}

TEST(many_short_markers_under_long_runs_and_stretches)
{
	for (int round = 0; round < 200; round++)
	{
		uint32_t bits = 1000 + random_size(17);
		Operand fine;
		Operand coarse;

		operand_begin(&fine, plain_random(bits, 2), round % 3 == 0);
		operand_begin(&coarse, plain_random(bits, 10), false);
		check_pair(&fine, &coarse);
		check_pair(&coarse, &fine);
		operand_end(&fine);
		operand_end(&coarse);
	}
}

/* Mostly lone literals, some twos and threes, between runs of up to 2^scale words. */
static Plain
sparse_plain(uint32_t places, uint32_t scale)
{
	Plain plain = plain_zeros(places * 32);

	for (uint32_t place = 0; place < places;)
	{
		uint32_t filler = random_below(4) == 0 ? EWAH_ALL_ONES : 0;

		for (uint32_t n = random_size(scale); n > 0 && place < places; n--)
			plain.words[place++] = filler;
		for (uint32_t n = random_below(8) > 0 ? 1 : random_below(4); n > 0 && place < places; n--)
			plain.words[place++] = (uint32_t) random_bits();
	}
	return plain;
}

/* Literals, of which about one in 2^scale is clean. */
static Plain
dense_plain(uint32_t places, uint32_t scale)
{
	Plain plain = plain_zeros(places * 32);

	for (uint32_t place = 0; place < places; place++)
		plain.words[place] =
			random_below(1U << scale) > 0 ? (uint32_t) random_bits() : -random_below(2);
	return plain;
}

TEST(sparse_and_dense_bitmaps_under_runs_of_every_length)
{
	for (int round = 0; round < 120; round++)
	{
		uint32_t places = 200 + random_below(round % 10 < 2 ? 150000 : 12000);
		Operand a;
		Operand b;

		operand_begin(&a,
					  round % 2 == 0 ? sparse_plain(places, 1 + random_below(9))
									 : dense_plain(places, 4 + random_below(14)),
					  round % 7 == 0);
		operand_begin(&b,
					  round % 3 == 0 ? sparse_plain(places, 17)
									 : plain_random(places * 32, 7 + random_below(10)),
					  false);
		check_pair(&a, &b);
		check_pair(&b, &a);
		for (int i = 0; i < 20; i++)
		{
			uint32_t first = random_below(a.plain.bits);
			uint32_t end = first + random_below(a.plain.bits - first + 1);
			EwahBitmap range = ewah_bit_range(first, end);
			uint32_t count = 0;

			for (uint32_t bit = first, n; bit < end; bit += n)
			{
				n = bit % 32 == 0 && end - bit >= 32 ? 32 : 1;
				count += n == 1 ? plain_get(&a.plain, bit) : ewah_popcount(a.plain.words[bit / 32]);
			}
			choose_random_kernels();
			CHECK(ewah_and_count(&range, &a.paged) == count);
			CHECK(ewah_and_count(&a.skipping, &range) == count);
			ewah_bitmap_free(&range);
		}
		check_alone(&a);
		operand_end(&a);
		operand_end(&b);
	}
}

TEST(not_copy_count_emptiness_and_positions)
{
	for (int round = 0; round < 600; round++)
	{
		Operand a;

		random_operand(&a, random_size(17));
		check_alone(&a);
		operand_end(&a);
	}
}

TEST(many_way_and)
{
	for (int round = 0; round < 400; round++)
	{
		uint32_t bits = random_size(18);
		int n = 1 + (int) random_below(5);
		Operand operands[5];
		EwahBitmap bitmaps[5];
		Plain expected = round % 2 == 0 ? plain_range(bits, 0, bits) : plain_random(bits, 9);
		EwahBitmap mask = plain_compress(&expected);

		choose_random_kernels();
		for (int i = 0; i < n; i++)
		{
			Plain before = expected;

			random_operand(&operands[i], bits);
			bitmaps[i] = random_below(4) == 0 ? operands[i].memory : operands[i].paged;
			expected = plain_combine(EWAH_AND, &before, &operands[i].plain);
			plain_free(&before);
		}
		check_result(ewah_and_many(&mask, bitmaps, n), &expected);
		while (n-- > 0)
			operand_end(&operands[n]);
		ewah_bitmap_free(&mask);
		plain_free(&expected);
	}
}

TEST(accumulator_ors_bitmaps_and_bits_and_ignores_words_beyond_it)
{
	for (int round = 0; round < 300; round++)
	{
		uint32_t bits = random_size(16);
		EwahAccumulator accumulator = ewah_accumulator(bits);
		Plain expected = plain_zeros(bits);

		choose_random_kernels();
		for (uint32_t n = random_below(5); n > 0; n--)
		{
			uint32_t bit = random_below(bits);
			Operand a;

			random_operand(&a, random_below(2 * bits));
			ewah_accumulate(&accumulator, n % 2 == 0 ? &a.memory : &a.paged);
			for (uint32_t i = 0; i < EWAH_MIN(expected.places, a.plain.places); i++)
				expected.words[i] |= a.plain.words[i];
			ewah_accumulate_bit(&accumulator, bit);
			plain_set(&expected, bit);
			operand_end(&a);
		}
		check_result(ewah_accumulator_finish(&accumulator), &expected);
		plain_free(&expected);
	}
}

TEST(bit_ranges)
{
	for (uint32_t first = 0; first < 130; first++)
	{
		for (uint32_t end = 0; end < 130; end++)
		{
			Plain expected = plain_range(130, first, end);

			check_result(ewah_bit_range(first, end), &expected);
			plain_free(&expected);
		}
	}
}

TEST(positions_and_counts_reach_the_top_of_32_bits)
{
	EwahBitmap all = ewah_bit_range(0, UINT32_MAX);
	EwahBitmap top = ewah_bit_range(UINT32_MAX - 100, UINT32_MAX);
	EwahBitmap rest = ewah_not(&top, UINT32_MAX);
	EwahListing listing;

	CHECK(ewah_count(&all) == UINT32_MAX && ewah_count(&rest) == UINT32_MAX - 100);
	CHECK(ewah_and_count(&all, &top) == 100 && ewah_and_count(&rest, &top) == 0);
	ewah_listing_begin(&listing, &top);
	CHECK(ewah_listing_next(&listing) && listing.count == 100 && listing.first == UINT32_MAX - 100);
	CHECK(ewah_listing_positions(&listing)[99] == UINT32_MAX - 1);
	ewah_bitmap_free(&all);
	ewah_bitmap_free(&top);
	ewah_bitmap_free(&rest);
}

/* A word, `length` copies of `filler`, and another word. */
static Plain
stretch_between(uint32_t edge, uint32_t filler, uint32_t length)
{
	Plain plain = plain_zeros((length + 2) * 32);

	for (uint32_t place = 0; place < plain.places; place++)
		plain.words[place] = place == 0 || place > length ? edge : filler;
	return plain;
}

static void
check_writer(const Plain *plain)
{
	EwahWriter writer = {0};
	EwahBitmap shortest = plain_compress(plain);

	for (uint32_t place = 0; place < plain->places; place++)
		ewah_put_word(&writer, place, plain->words[place]);
	CHECK(writer.nwords <= shortest.nwords);
	check_result(ewah_writer_finish(&writer), plain);
	ewah_bitmap_free(&shortest);
}

TEST(writer_gives_the_shortest_form)
{
	for (int round = 0; round < 300; round++)
	{
		Plain plain = plain_random(random_size(17), 6);

		check_writer(&plain);
		plain_free(&plain);
	}
}

TEST(runs_and_stretches_at_the_limits_of_a_marker)
{
	for (uint32_t more = 0; more < 3; more++)
	{
		Plain cases[] = {
			stretch_between(6, 0, 65534 + more), stretch_between(6, UINT32_MAX, 65534 + more),
			stretch_between(6, 0, 2 * 65535 - 1 + more), stretch_between(0, 0x100, 32766 + more)};

		for (size_t i = 0; i < LENGTH(cases); i++)
		{
			check_writer(&cases[i]);
			check_everything(cases[i]);
		}
	}
}

TEST(alternating_bits_over_three_million_rows)
{
	check_everything(stretch_between(0x55555555, 0x55555555, 3000000 / 32));
}

TEST(a_bit_in_the_first_and_last_rows_only)
{
	Plain plain = plain_range(3000001, 0, 1);

	plain_set(&plain, 3000000);
	check_everything(plain);
}

TEST(an_empty_result_has_no_words_however_late_its_operands_meet)
{
	for (uint32_t first = 0; first < 3 * EWAH_MAX_RUN * 32; first += 1000000)
	{
		EwahBitmap a = ewah_bit_range(first, first + 3);
		EwahBitmap b = ewah_bit_range(first + 3, first + 6);

		ewah_bitmap_replace(&a, ewah_and(&a, &b));
		CHECK(a.nwords == 0);
		ewah_bitmap_free(&a);
		ewah_bitmap_free(&b);
	}
}

TEST(padding_bits_never_become_rows)
{
	static const uint32_t sizes[] = {0, 1, 31, 32, 33, 63, 64, 65};

	for (size_t i = 0; i < LENGTH(sizes); i++)
	{
		check_everything(plain_zeros(sizes[i]));
		check_everything(plain_range(sizes[i], 0, sizes[i]));
		check_everything(plain_random(sizes[i], 0));
	}
}

TEST(a_run_outlasts_many_batches_of_positions)
{
	for (uint32_t first = 0; first < 70; first += 23)
		check_everything(plain_range(100100, first, first + 100000));
}

/* Replaces a result with `op` of it and an operand, on either side. */
static void
extend_chain(Plain *expected, EwahBitmap *result, EwahOp op, const Plain *plain,
			 const EwahBitmap *bitmap)
{
	Plain before = *expected;
	bool swap = random_below(2);

	*expected = plain_combine(op, swap ? plain : &before, swap ? &before : plain);
	ewah_bitmap_replace(result, operations[op](swap ? bitmap : result, swap ? result : bitmap));
	plain_free(&before);
}

TEST(random_chains_pass_through_empty_results)
{
	int empty_results = 0;

	for (int round = 0; round < 150; round++)
	{
		uint32_t bits = random_size(16);
		Plain expected = plain_zeros(bits);
		EwahBitmap result = {0};

		choose_random_kernels();
		for (int step = 0; step < 20; step++)
		{
			EwahOp op = (EwahOp) random_below(4);
			Operand a;

			random_operand(&a, bits);
			if (random_below(4) == 0)
				extend_chain(&expected, &result, op, &expected, &result);
			else
				extend_chain(&expected, &result, op, &a.plain, &a.paged);
			operand_end(&a);
			if (random_below(4) == 0)
			{
				for (uint32_t bit = 0; bit < bits; bit += 32)
					expected.words[bit / 32] ^= UINT32_MAX >> (32 - EWAH_MIN(bits - bit, 32));
				ewah_bitmap_replace(&result, ewah_not(&result, bits));
			}
			check_bitmap(&result, &expected);
			CHECK(ewah_is_empty(&result) == (plain_count(&expected) == 0));
			empty_results += ewah_is_empty(&result);
		}
		check_positions(&result, &expected);
		check_result(result, &expected);
		plain_free(&expected);
	}
	CHECK(empty_results > 100);
}

#define SIEVE_BITMAPS 4
#define SIEVE_REGISTERS 4

/* Adds a random step to the sieve, and takes it on plain registers. */
static void
add_random_step(EwahSieve *sieve, const Operand *operands, Plain *registers)
{
	EwahSieveStep step = {.action = random_below(3) == 0 ? EWAH_SIEVE_SET : EWAH_SIEVE_ADD,
						  .out = random_below(SIEVE_REGISTERS),
						  .rows = random_below(SIEVE_REGISTERS),
						  .operand = random_below(SIEVE_BITMAPS),
						  .in_register = random_below(4) == 0,
						  .negated = random_below(2)};
	const Plain *operand =
		step.in_register ? &registers[step.operand] : &operands[step.operand].plain;
	Plain rows =
		plain_combine(step.negated ? EWAH_AND_NOT : EWAH_AND, &registers[step.rows], operand);
	Plain out =
		plain_combine(EWAH_OR, &rows, step.action == EWAH_SIEVE_ADD ? &registers[step.out] : &rows);

	ewah_sieve_step(sieve, step);
	plain_free(&rows);
	plain_free(&registers[step.out]);
	registers[step.out] = out;
}

static void
check_random_sieve(uint32_t bits)
{
	Operand operands[SIEVE_BITMAPS];
	Plain registers[SIEVE_REGISTERS] = {[EWAH_MASK_REGISTER] =
											plain_random(bits, random_below(13))};
	EwahBitmap mask = plain_compress_loosely(&registers[EWAH_MASK_REGISTER]);
	EwahSieve sieve = {0};

	CHECK(ewah_sieve_places(&mask) >= ewah_places_for(ewah_count(&mask)));
	for (int b = 0; b < SIEVE_BITMAPS; b++)
	{
		random_operand(&operands[b], bits);
		ewah_sieve_bitmap(&sieve, operands[b].paged);
		operands[b].paged = (EwahBitmap){0};
	}
	for (uint32_t r = EWAH_RESULT_REGISTER; r < SIEVE_REGISTERS; r++)
	{
		registers[r] = plain_zeros(bits);
		ewah_sieve_step(&sieve, (EwahSieveStep){.action = EWAH_SIEVE_CLEAR, .out = r});
	}
	for (uint32_t n = random_below(40); n > 0; n--)
		add_random_step(&sieve, operands, registers);
	check_result(ewah_sieve_finish(&sieve, &mask, ewah_places_for(bits)),
				 &registers[EWAH_RESULT_REGISTER]);
	for (int b = 0; b < SIEVE_BITMAPS; b++)
		operand_end(&operands[b]);
	for (int r = 0; r < SIEVE_REGISTERS; r++)
		plain_free(&registers[r]);
	ewah_bitmap_free(&mask);
}

TEST(random_sieves_match_plain_bit_sets)
{
	for (int round = 0; round < 150; round++)
	{
		choose_random_kernels();
		check_random_sieve(random_size(12) + (round % 2) * random_below(400000));
	}
}

TEST(many_bit_ranges_may_touch_be_empty_and_share_words)
{
	for (int round = 0; round < 500; round++)
	{
		uint32_t bounds[40];
		uint32_t end = 0;

		for (size_t i = 0; i < LENGTH(bounds); i++)
			bounds[i] = end += random_below(1 << random_below(9));

		Plain expected = plain_zeros(end);

		for (size_t i = 0; i < LENGTH(bounds); i += 2)
		{
			for (uint32_t bit = bounds[i]; bit < bounds[i + 1]; bit++)
				plain_set(&expected, bit);
		}
		check_result(ewah_bit_ranges(bounds, LENGTH(bounds) / 2), &expected);
		plain_free(&expected);
	}
}
