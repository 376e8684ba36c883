/* Random packed arrays, and random rows of them. */
#include "packings.h"

EwahPacking
random_packing(uint32_t rows)
{
	int64_t *numbers = malloc(rows * sizeof(int64_t));
	uint64_t limit = ewah_pack_mask(random_below(2) == 0 ? random_below(25) : random_below(65));
	uint64_t offset = random_below(3) == 0 ? random_bits() : 0;
	uint32_t longest = random_size(14);
	EwahPacking packing = {.rows = rows, .numbers = numbers};

	for (uint32_t row = 0; row < rows;)
	{
		uint64_t base = random_bits();
		uint64_t noise = random_below(2) == 0 ? 0 : ewah_pack_mask(random_size(6));

		for (uint32_t n = 1 + random_below(longest); n > 0 && row < rows; n--)
			numbers[row++] = (int64_t) (offset + ((base ^ (random_bits() & noise)) & limit));
	}
	ewah_measure_packed(&packing);
	return packing;
}

void
packing_free(EwahPacking *packing)
{
	free((void *) packing->numbers);
	ewah_free(packing->blocks);
}

EwahPositionList
random_positions(uint32_t rows, uint32_t room[EWAH_BLOCK_ROWS])
{
	uint32_t first = random_below(rows);
	uint32_t most = random_below(2) == 0 ? EWAH_BLOCK_ROWS : random_size(10);
	uint32_t gaps = 1 + random_size(10);
	uint32_t count = 0;

	if (random_below(3) == 0)
		return (EwahPositionList){EWAH_MIN(most, rows - first), first, NULL};
	for (uint32_t position = first; position < rows && count < most; position += random_below(gaps))
		room[count++] = position;
	return (EwahPositionList){count, first, room};
}
