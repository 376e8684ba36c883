/* Listing a bitmap's positions, with each set of kernels that this CPU can run. */
#include "bitmap/listing.h"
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
