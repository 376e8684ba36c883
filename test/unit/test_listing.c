/* Listing a bitmap's positions, with each set of kernels that this CPU can run. */
#include "bitmap/listing.h"
#include "bitmap/writer.h"
#include "plain.h"

#define ROUNDS 150

/* Returns the number of batches. */
static uint32_t
check_listing(const EwahBitmap *bitmap, const Plain *plain)
{
	EwahListing *listing = ewah_alloc(sizeof(EwahListing));
	uint32_t next = 0;
	uint32_t total = 0;
	uint32_t batches = 0;

	for (ewah_listing_begin(listing, bitmap); ewah_listing_next(listing); batches++)
	{
		const uint32_t *positions = ewah_listing_positions(listing);
		uint32_t count = listing->count;

		CHECK(count >= 1 && count <= EWAH_LISTING_BATCH && positions[0] == listing->first);
		CHECK(listing->consecutive == (positions[count - 1] - positions[0] == count - 1));
		for (uint32_t i = 0; i < count; next = positions[i++] + 1)
			CHECK(positions[i] >= next && positions[i] < plain->bits &&
				  plain_get(plain, positions[i]));
		total += count;
	}
	CHECK(total == plain_count(plain) && !ewah_listing_next(listing));
	ewah_free(listing);
	return batches;
}

/* Frees the set, and returns the most batches that any kernels took for its shortest form. */
static uint32_t
check_all_kernels(Plain plain)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	EwahBitmap tight = plain_compress(&plain);
	EwahBitmap loose = plain_compress_loosely(&plain);
	uint32_t most = 0;

	for (int i = ewah_supported_kernels(sets); i-- > 0;)
	{
		ewah_kernels = sets[i];

		uint32_t batches = check_listing(&tight, &plain);

		most = EWAH_MAX(most, batches);
		check_listing(&loose, &plain);
	}
	ewah_bitmap_free(&tight);
	ewah_bitmap_free(&loose);
	plain_free(&plain);
	return most;
}

TEST(a_listing_has_just_the_set_bits)
{
	for (int round = 0; round < ROUNDS; round++)
		check_all_kernels(plain_random(random_size(17), random_below(9)));
	for (uint32_t end = 0; end < 2 * EWAH_LISTING_BATCH + 70; end += 1 + end / 16)
		check_all_kernels(plain_range(end + 40, random_below(end + 1), end));
}

TEST(a_batch_ends_soon_after_it_has_enough)
{
	EwahBitmap bitmap = ewah_bit_ranges((uint32_t[]){3, 400, 500, 900}, 2);
	EwahListing *listing = ewah_alloc(sizeof(EwahListing));
	uint32_t total = 0;

	ewah_listing_begin(listing, &bitmap);
	for (listing->enough = 10; ewah_listing_next(listing); total += listing->count)
		CHECK(listing->count <= 10 + 64);
	CHECK(total == 797);
	ewah_free(listing);
	ewah_bitmap_free(&bitmap);
}

static void
check_words(uint32_t nwords, uint32_t thinning)
{
	uint64_t *words = ewah_alloc(nwords * sizeof(uint64_t));
	uint32_t *out = ewah_alloc((size_t) nwords * 64 * sizeof(uint32_t));
	uint32_t expected = 0;

	for (uint32_t w = 0; w < nwords; w++)
	{
		words[w] = UINT64_MAX;
		for (uint32_t i = 0; i < thinning; i++)
			words[w] &= random_bits();
	}

	uint32_t count = ewah_list_words(words, nwords, 7, out);

	for (uint32_t bit = 0; bit < nwords * 64; bit++)
	{
		if ((words[bit / 64] >> bit % 64 & 1) != 0)
			CHECK(expected < count && out[expected++] == 7 + bit);
	}
	CHECK(count == expected);
	ewah_free(words);
	ewah_free(out);
}

TEST(plain_words_are_listed_within_their_room)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];

	for (int i = ewah_supported_kernels(sets); i-- > 0;)
	{
		ewah_kernels = sets[i];
		for (uint32_t round = 0; round < ROUNDS; round++)
			check_words(1 + random_below(20), round % 11);
	}
}

TEST(scattered_bits_come_in_full_batches)
{
	for (uint32_t density = 1; density <= 60; density++)
	{
		Plain plain = plain_zeros(50000);

		for (uint32_t bit = 0; bit < plain.bits; bit++)
		{
			if (random_below(64) < density)
				plain_set(&plain, bit);
		}

		uint32_t enough = plain_count(&plain) / (EWAH_LISTING_BATCH - 64) + 1;

		CHECK(check_all_kernels(plain) <= enough);
	}
}
