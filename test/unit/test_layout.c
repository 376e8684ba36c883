/* The arithmetic of pages, extents and slots, past 2^32 rows and 2^32 bytes. */
#include "encoding/row_map.h"
#include "pages.h"
#include "storage/layout.h"

#define LAST_BLOCK (UINT32_MAX - 1)

/* The most line pointers on a heap page of 8 kB and of 32 kB. */
#define USUAL_STRIDE 291
#define WIDEST_STRIDE 1169

TEST(pages_for_rounds_up_at_any_size)
{
	CHECK(ewah_pages_for(0, 8144) == 0);
	CHECK(ewah_pages_for(UINT64_MAX, 2) == (uint64_t) 1 << 63);
	for (int round = 0; round < 10000; round++)
	{
		uint32_t payload = 1 + random_size(15);
		uint64_t pages = 1 + (random_bits() >> (24 + round % 40));

		CHECK(ewah_pages_for(pages * payload - 1, payload) == pages);
		CHECK(ewah_pages_for(pages * payload, payload) == pages);
		CHECK(ewah_pages_for(pages * payload + 1, payload) == pages + 1);
	}
}

TEST(a_streams_pages_follow_its_extents_up_to_the_last_block)
{
	for (int round = 0; round < 2000; round++)
	{
		EwahStreamRef ref = {0};
		uint64_t pages = 0;

		for (int i = 0; i < round % (EWAH_MAX_EXTENTS + 1); i++)
		{
			uint32_t count = random_size(31);
			uint32_t highest = LAST_BLOCK - (count - 1);
			uint32_t first = round % 2 == 0 ? highest : random_below(highest);
			uint32_t inside = random_below(count);

			ref.extents[i] = (EwahExtent){first, count};
			CHECK(ewah_stream_block(&ref, pages) == first);
			CHECK(ewah_stream_block(&ref, pages + inside) == first + inside);
			pages += count;
			CHECK(ewah_stream_block(&ref, pages - 1) == first + count - 1);
		}
		CHECK(ewah_stream_pages(&ref) == pages);
		CHECK(ewah_stream_block(&ref, pages) == EWAH_NO_BLOCK);
		CHECK(ewah_stream_block(&ref, pages + ((uint64_t) 1 << 32)) == EWAH_NO_BLOCK);
	}
}

TEST(the_largest_heap_has_more_than_2_to_the_32_slots_and_fits_a_row_map)
{
	CHECK(ewah_slot_count(&(EwahHeapSpan){0, LAST_BLOCK, USUAL_STRIDE}) == 1249835482845);
	CHECK(ewah_slot_count(&(EwahHeapSpan){0, LAST_BLOCK, WIDEST_STRIDE}) <= EWAH_MAX_SLOTS);
}

TEST(slots_ascend_with_heap_addresses_and_lead_back_to_them)
{
	for (int round = 0; round < 20000; round++)
	{
		uint32_t first = round % 2 == 0 ? 0 : random_below(LAST_BLOCK);
		uint32_t last = round % 3 == 0 ? LAST_BLOCK : first + random_below(LAST_BLOCK - first);
		EwahHeapSpan span = {first, last, 1 + random_below(WIDEST_STRIDE)};
		uint32_t block = first + random_below(last - first + 1);
		uint32_t line = 1 + random_below(span.stride);
		uint64_t slot = ewah_slot_of(&span, block, line);
		uint64_t next = line < span.stride ? ewah_slot_of(&span, block, line + 1)
										   : ewah_slot_of(&span, block + 1, 1);

		CHECK(ewah_slot_block(&span, slot) == block && ewah_slot_line(&span, slot) == line);
		CHECK(next == slot + 1 && ewah_slot_of(&span, first, 1) == 0);
		CHECK(ewah_slot_of(&span, last, span.stride) == ewah_slot_count(&span) - 1);
	}
}

TEST(addresses_from_all_over_the_largest_heap_survive_a_row_map)
{
	enum
	{
		ROWS = 1000
	};
	EwahHeapSpan span = {0, LAST_BLOCK, WIDEST_STRIDE};
	uint32_t blocks[ROWS];
	uint32_t positions[ROWS];
	uint64_t slots[ROWS];
	Pages pages = random_pages();

	for (uint32_t row = 0; row < ROWS; row++)
	{
		positions[row] = row;
		blocks[row] = row == 0 ? LAST_BLOCK : random_below(LAST_BLOCK);
		slots[row] = ewah_slot_of(&span, blocks[row], WIDEST_STRIDE - row);
	}
	ewah_write_row_map(slots, ROWS, ewah_slot_count(&span), &pages.sink);
	memset(slots, 0, sizeof(slots));
	ewah_row_map_lookup(
		&(EwahRowMap){&pages.source, pages.first_byte, pages.size, ROWS, ewah_slot_count(&span)},
		positions, ROWS, slots);
	for (uint32_t row = 0; row < ROWS; row++)
	{
		CHECK(ewah_slot_block(&span, slots[row]) == blocks[row]);
		CHECK(ewah_slot_line(&span, slots[row]) == WIDEST_STRIDE - row);
	}
	pages_free(&pages);
}
