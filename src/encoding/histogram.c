/* Histograms and frequency order. */
#include "encoding/histogram.h"

#include "encoding/sort.h"

void
ewah_count_histogram(EwahColumn *column, uint32_t rows)
{
	uint32_t *counts = ewah_alloc_zeroed(column->values * sizeof(uint32_t));
	EwahIds ids = column->ids;

	ewah_check_interrupts();
	for (uint32_t row = 0; row < rows; row++)
		counts[ewah_id_at(ids, row)]++;
	column->counts = counts;
}

uint32_t *
ewah_frequency_ranks(const uint32_t *counts, uint32_t n, uint32_t rows)
{
	uint64_t *numbers = ewah_alloc(n * sizeof(uint64_t));
	EwahSort sort = ewah_sort_begin(n);

	for (uint32_t i = 0; i < n; i++)
		numbers[i] = counts[i];
	ewah_sort_by_numbers(&sort, numbers, (uint64_t) rows + 1);
	ewah_free(numbers);

	uint32_t *ranks = ewah_alloc(n * sizeof(uint32_t));

	for (uint32_t rank = 0; rank < n; rank++)
		ranks[sort.order[rank]] = rank;
	ewah_sort_end(&sort);
	return ranks;
}

double
ewah_collision_chance(const EwahColumn *column, uint32_t rows)
{
	double pairs = 0;

	for (uint32_t id = 0; id < column->values; id++)
		pairs += (double) column->counts[id] * column->counts[id];
	return pairs / rows / rows;
}
