/* Round trips of the row map. */
#include <math.h>

#include "encoding/row_map.h"
#include "pages.h"
#include "tables.h"

/* Looks up every row, then ever sparser choices of them.  Returns the map's size. */
static uint32_t
check_round_trip(const uint64_t *slots, uint32_t rows, uint64_t slot_count)
{
	Pages pages = random_pages();
	EwahRowMap map = {&pages.source, pages.first_byte,
					  ewah_measure_row_map(slots, rows, slot_count), rows, slot_count};
	uint32_t *positions = ewah_alloc(rows * sizeof(uint32_t));
	uint64_t *found = ewah_alloc(rows * sizeof(uint64_t));

	ewah_write_row_map(slots, rows, slot_count, &pages.sink);
	CHECK(pages.size == map.size);
	for (uint32_t gap = 1; gap < 2000; gap *= 3)
	{
		uint32_t n = 0;

		for (uint32_t row = random_below(gap); row < rows; row += 1 + random_below(gap))
			positions[n++] = row;
		ewah_row_map_lookup(&map, positions, n, found);
		for (uint32_t i = 0; i < n; i++)
			CHECK(found[i] == slots[positions[i]]);
	}
	ewah_free(positions);
	ewah_free(found);
	pages_free(&pages);
	return map.size;
}

TEST(random_row_maps_with_up_to_the_most_slots)
{
	int past_32_bits = 0;

	for (uint32_t round = 0; round < 1000; round++)
	{
		uint32_t rows = round < 520 ? round + 1 : random_size(15);
		uint64_t slot_count = random_slot_count(rows);
		uint64_t *slots = random_slots(rows, slot_count);

		check_round_trip(slots, rows, slot_count);
		past_32_bits += slots[0] > UINT32_MAX;
		ewah_free(slots);
	}
	CHECK(past_32_bits > 100);
}

TEST(extreme_sequences_around_2_to_the_32_and_at_the_most_slots)
{
	static const uint64_t counts[] = {1000, UINT32_MAX, (uint64_t) UINT32_MAX + 1,
									  (uint64_t) UINT32_MAX + 300, EWAH_MAX_SLOTS};
	uint64_t slots[4][600];

	for (size_t c = 0; c < LENGTH(counts); c++)
	{
		for (uint32_t i = 0; i < LENGTH(slots[0]); i++)
		{
			slots[0][i] = counts[c] - 1 - i;
			slots[1][i] = (counts[c] - 100 + i) % counts[c];
			slots[2][i] = i % 2 == 0 ? i : counts[c] - i - 1;
			slots[3][i] = i % EWAH_CHUNK_ROWS == EWAH_CHUNK_ROWS - 1 ? counts[c] - i / 2 : i;
		}
		for (size_t shape = 0; shape < LENGTH(slots); shape++)
			check_round_trip(slots[shape], LENGTH(slots[0]), counts[c]);
	}
}

TEST(a_row_costs_about_log2_of_the_mean_gap_plus_two_bits)
{
	uint64_t slots[20 * EWAH_CHUNK_ROWS];
	uint32_t rows = LENGTH(slots);

	for (uint32_t gap = 1; gap < 1000000; gap *= 7)
	{
		for (uint32_t row = 0; row < rows; row++)
			slots[row] = (uint64_t) row * gap + random_below(gap);

		double bits = 8.0 * check_round_trip(slots, rows, EWAH_MAX_SLOTS) / rows;

		/* The header and the start of a chunk add three eighths of a bit. */
		CHECK(bits < (gap == 1 ? 0 : log2(gap) + 2) + 0.5);
	}
}

TEST(rows_in_heap_order_are_found_across_the_gaps_between_blocks)
{
	uint64_t slots[8 * EWAH_CHUNK_ROWS + 77];

	for (uint32_t widest_gap = 1; widest_gap < 300; widest_gap *= 2)
	{
		for (uint32_t rows_per_block = 3; rows_per_block < 300; rows_per_block *= 3)
		{
			uint64_t slot = 0;

			for (size_t row = 0; row < LENGTH(slots); row++)
			{
				slot += random_below(rows_per_block) == 0 ? 1 + random_below(widest_gap) : 0;
				slots[row] = slot++;
			}
			check_round_trip(slots, LENGTH(slots), slot + random_below(500));
		}
	}
}
