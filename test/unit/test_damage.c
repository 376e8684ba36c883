/* Damaged bytes end in ewah_damaged, and never in a crash, an overrun or a hang. */
#include "bitmap/logic.h"
#include "host.h"
#include "readers.h"

static void
flip_bytes(const Reader *reader)
{
	int reported = 0;

	for (int round = 0; round < 60; round++)
	{
		Pages input = pages_begin(4, 0);

		reader->generate(&input.sink);
		CHECK(reader_accepts(reader, input.bytes, input.size));
		for (int flip = 0; flip < 40; flip++)
		{
			char *byte = input.bytes + random_below(input.size);
			char before = *byte;

			*byte = (char) (before ^ (flip % 2 == 0 ? 0xFF : 1 << random_below(8)));
			reported += !reader_accepts(reader, input.bytes, input.size);
			*byte = before;
		}
		reported += !reader_accepts(reader, input.bytes, random_below(input.size));
		pages_free(&input);
	}
	CHECK(reported > 200);
}

TEST(flipped_bytes_in_a_bitmap)
{
	flip_bytes(&readers[0]);
}

TEST(flipped_bytes_in_a_row_map)
{
	flip_bytes(&readers[1]);
}

TEST(flipped_bytes_in_a_dictionary)
{
	flip_bytes(&readers[2]);
}

TEST(flipped_bytes_in_a_packed_array)
{
	flip_bytes(&readers[3]);
}

static void
count_bits(const void *bitmap)
{
	ewah_count(bitmap);
}

static void
check_40_rows(const void *bitmap)
{
	ewah_check_stored(bitmap, 40);
}

TEST(a_marker_may_not_promise_more_literals_than_follow)
{
	uint32_t words[] = {2 * EWAH_LITERAL_UNIT, 5};
	EwahBitmap bitmap = {.words = words, .nwords = LENGTH(words)};

	CHECK(reports_damage(count_bits, &bitmap) && reports_damage(check_40_rows, &bitmap));
}

TEST(runs_may_not_add_up_past_32_bits_of_positions)
{
	uint32_t words[EWAH_MAX_PLACES / EWAH_MAX_RUN + 1];

	for (int ones = 0; ones < 2; ones++)
	{
		for (size_t i = 0; i < LENGTH(words); i++)
			words[i] = ewah_marker(ones, EWAH_MAX_RUN);
		CHECK(reports_damage(count_bits, &(EwahBitmap){.words = words, .nwords = LENGTH(words)}));
	}
}

static void
count_in_last_word(const void *bitmap)
{
	uint32_t words[] = {ewah_marker(false, 2) + EWAH_LITERAL_UNIT, 1};

	ewah_and_count(&(EwahBitmap){.words = words, .nwords = LENGTH(words)}, bitmap);
}

TEST(a_skip_may_not_point_outside_its_bitmap)
{
	uint32_t words[] = {ewah_marker(false, 1), ewah_marker(true, 2)};
	EwahSkip skip = {1, 1};
	EwahBitmap bitmap = {.words = words, .nwords = LENGTH(words), .skips = &skip, .nskips = 1};

	CHECK(!reports_damage(count_in_last_word, &bitmap));
	skip.offset = LENGTH(words);
	CHECK(reports_damage(count_in_last_word, &bitmap));
}

TEST(the_check_finds_padding_bits_and_wrong_skips)
{
	uint32_t words[] = {EWAH_LITERAL_UNIT, 5, EWAH_LITERAL_UNIT, 1U << 7};
	EwahSkip skip = {2, 1};
	EwahBitmap bitmap = {.words = words, .nwords = LENGTH(words), .skips = &skip, .nskips = 1};

	CHECK(!reports_damage(check_40_rows, &bitmap));
	skip = (EwahSkip){1, 1};
	CHECK(reports_damage(check_40_rows, &bitmap));
	skip = (EwahSkip){2, 0};
	CHECK(reports_damage(check_40_rows, &bitmap));
	skip = (EwahSkip){2, 1};
	words[3] = 1U << 8;
	CHECK(reports_damage(check_40_rows, &bitmap));
}
