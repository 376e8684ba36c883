/* The stored form of a bitmap: its layout, and how little of it an operation reads. */
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "host.h"
#include "pages.h"
#include "plain.h"

#define PAGE_BYTES 1024
#define PLACES 200000

static void
check_skips(const EwahBitmap *memory, const EwahBitmap *stored)
{
	uint32_t group = 0;
	uint32_t nskips = 0;

	for (uint32_t offset = 0, place = 0; offset < memory->nwords;)
	{
		uint32_t marker = memory->words[offset];

		if (offset / EWAH_SKIP_STRIDE > group)
		{
			CHECK(nskips < stored->nskips);
			CHECK(stored->skips[nskips].offset == offset && stored->skips[nskips].place == place);
			nskips++;
		}
		group = offset / EWAH_SKIP_STRIDE;
		offset += 1 + ewah_marker_literals(marker);
		place += ewah_marker_run(marker) + ewah_marker_literals(marker);
	}
	CHECK(nskips == stored->nskips);
}

TEST(stored_form_keeps_the_words_and_skips_to_the_first_marker_of_each_group)
{
	for (uint32_t round = 0; round < 1000; round++)
	{
		Plain plain = plain_random(round < 800 ? round * 8 : random_size(19), round % 5);
		EwahBitmap memory = plain_compress(&plain);
		Pages pages = random_pages();
		EwahBitmap stored = store_bitmap(&pages, &memory);
		size_t bytes = memory.nwords * sizeof(uint32_t);
		uint32_t *words = ewah_alloc(bytes);

		CHECK(stored.nwords == memory.nwords);
		CHECK((stored.source_byte == pages.first_byte) == (memory.nwords <= EWAH_SKIP_STRIDE));
		ewah_source_read(stored.source, stored.source_byte, words, bytes);
		CHECK(memcmp(words, memory.words, bytes) == 0);
		check_skips(&memory, &stored);
		ewah_free(words);
		ewah_bitmap_free(&stored);
		ewah_bitmap_free(&memory);
		pages_free(&pages);
		plain_free(&plain);
	}
}

/* A literal at every `step`th place from `first` on.  Counts map() calls from the opening on. */
static EwahBitmap
store_comb(Pages *pages, uint32_t first, uint32_t step, uint32_t teeth)
{
	EwahWriter writer = {0};

	for (uint32_t i = 0; i < teeth; i++)
		ewah_put_word(&writer, first + i * step, 0xF0);
	*pages = pages_begin(PAGE_BYTES, 0);

	EwahBitmap memory = ewah_writer_finish(&writer);
	EwahBitmap stored = store_bitmap(pages, &memory);

	ewah_bitmap_free(&memory);
	pages->maps = 0;
	return stored;
}

static void
free_combs(Pages *pages, EwahBitmap *bitmaps, int n)
{
	while (n-- > 0)
	{
		pages_free(&pages[n]);
		ewah_bitmap_free(&bitmaps[n]);
	}
}

TEST(many_way_and_leaves_most_pages_of_longer_operands_unread)
{
	Pages pages[3];
	EwahBitmap operands[] = {store_comb(&pages[0], 0, 1, PLACES),
							 store_comb(&pages[1], 0, 2, PLACES / 2),
							 store_comb(&pages[2], 30000, 50000, 4)};
	EwahBitmap mask = ewah_bit_range(0, PLACES * 32);

	ewah_bitmap_replace(&mask, ewah_and_many(&mask, operands, 3));
	CHECK(ewah_count(&mask) == 4 * 4);

	/* Each of the four places costs the page of its marker and that of its literal. */
	for (int i = 0; i < 2; i++)
		CHECK(pages[i].size > 700 * PAGE_BYTES && pages[i].maps <= 2 * 4 + 1);
	ewah_bitmap_free(&mask);
	free_combs(pages, operands, 3);
}

TEST(many_way_and_stops_reading_once_the_result_is_empty)
{
	Pages pages[3];
	EwahBitmap operands[] = {store_comb(&pages[0], 0, 1, PLACES), store_comb(&pages[1], 0, 2, 500),
							 store_comb(&pages[2], 1, 2, 500)};
	EwahBitmap mask = ewah_bit_range(0, PLACES * 32);

	ewah_bitmap_replace(&mask, ewah_and_many(&mask, operands, 3));
	CHECK(ewah_is_empty(&mask) && pages[0].maps == 0);
	ewah_bitmap_free(&mask);
	free_combs(pages, operands, 3);
}

TEST(work_follows_the_compressed_size_and_not_the_rows)
{
	EwahBitmap (*const operations[])(const EwahBitmap *, const EwahBitmap *) = {
		ewah_and, ewah_or, ewah_xor, ewah_and_not};
	const uint32_t teeth = 2000;

	for (uint32_t step = 4; step <= 65536; step *= 4)
	{
		Pages pages;
		EwahBitmap comb = store_comb(&pages, 0, step, teeth);
		EwahBitmap all = ewah_bit_range(0, teeth * step * 32);
		size_t npages = pages.size / PAGE_BYTES + 2;

		for (size_t i = 0; i < LENGTH(operations); i++)
		{
			EwahBitmap result = operations[i](&all, &comb);

			CHECK(pages.maps <= npages && result.nwords <= comb.nwords + all.nwords);
			pages.maps = 0;
			ewah_bitmap_free(&result);
		}
		CHECK(ewah_count(&comb) == 4 * teeth && ewah_and_count(&all, &comb) == 4 * teeth);
		CHECK(pages.maps <= 2 * npages);
		ewah_bitmap_free(&all);
		free_combs(&pages, &comb, 1);
	}
}

TEST(counts_read_only_the_ends_of_a_long_run_and_two_ranks)
{
	for (uint32_t step = 1; step <= 3; step++)
	{
		Pages pages;
		EwahBitmap comb = store_comb(&pages, 0, step, PLACES);
		EwahBitmap run = ewah_bit_range(6000 * 32, 30000 * 32);

		CHECK(ewah_count(&comb) == 4 * PLACES && pages.maps == 0);
		CHECK(ewah_and_count(&run, &comb) == 4 * 24000 / step);

		/* A marker, two ranks, and two ends that may each lie on two pages. */
		CHECK(pages.maps <= 7);
		ewah_bitmap_free(&run);
		free_combs(&pages, &comb, 1);
	}
}

static void
check_all_places(const void *argument)
{
	Pages *pages = (Pages *) argument;
	EwahBitmap bitmap = ewah_open_stored(&pages->source, 0, pages->size / sizeof(uint32_t));

	ewah_check_stored(&bitmap, PLACES * 32);
	ewah_bitmap_free(&bitmap);
}

TEST(the_check_finds_a_change_in_any_number_around_the_words)
{
	for (uint32_t round = 0; round < 12; round++)
	{
		Pages pages;
		EwahBitmap comb = store_comb(&pages, 0, 1 + round % 2, 64 + round * 50);
		uint32_t *words = (uint32_t *) pages.bytes;
		uint32_t first = comb.source_byte / sizeof(uint32_t);
		uint32_t size = ewah_stored_size(comb.nwords, comb.nskips);

		pages.size = size * sizeof(uint32_t);
		CHECK(!reports_damage(check_all_places, &pages));
		for (uint32_t i = 0; i < size; i += i + 1 == first ? 1 + comb.nwords : 1)
		{
			uint32_t before = words[i];

			words[i] = before ^ 1U << random_below(32);
			CHECK(reports_damage(check_all_places, &pages));
			words[i] = 0;
			CHECK(before == 0 || reports_damage(check_all_places, &pages));
			words[i] = before;
		}
		free_combs(&pages, &comb, 1);
	}
}

TEST(operations_can_be_cancelled)
{
	EwahBitmap all = ewah_bit_range(0, 1000);

	ewah_bitmap_replace(&all, ewah_and(&all, &all));
	CHECK(host_interrupt_checks > 0);
	ewah_bitmap_free(&all);
}
