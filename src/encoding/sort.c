/* Counting-sort passes, and the packing of several keys into one pass. */
#include "encoding/sort.h"

#include <string.h>

/* The counters of one pass should stay in the CPU's second-level cache. */
#define MOST_BUCKET_BITS 18
#define FEWEST_BUCKET_BITS 6

EwahSort
ewah_sort_begin(uint32_t rows)
{
	return (EwahSort){.rows = rows, .keys = ewah_alloc((size_t) rows * sizeof(uint32_t))};
}

void
ewah_sort_end(EwahSort *sort)
{
	ewah_free(sort->order);
	ewah_free(sort->keys);
	ewah_free(sort->spare);
}

static uint32_t *
spare_array(EwahSort *sort)
{
	if (sort->spare == NULL)
		sort->spare = ewah_alloc((size_t) sort->rows * sizeof(uint32_t));
	return sort->spare;
}

void
ewah_sort_pass(EwahSort *sort, uint32_t buckets)
{
	uint32_t *starts = ewah_alloc_zeroed((size_t) buckets * sizeof(uint32_t));
	uint32_t *sorted = spare_array(sort);
	const uint32_t *keys = sort->keys;
	const EwahSort before = *sort;
	uint32_t total = 0;

	ewah_check_interrupts();
	for (uint32_t i = 0; i < before.rows; i++)
		starts[keys[i]]++;
	for (uint32_t bucket = 0; bucket < buckets; bucket++)
	{
		uint32_t count = starts[bucket];

		starts[bucket] = total;
		total += count;
	}
	for (uint32_t i = 0; i < before.rows; i++)
		sorted[starts[keys[i]]++] = ewah_sort_row(&before, i);
	sort->spare = sort->order;
	sort->order = sorted;
	ewah_free(starts);
}

/* More buckets than rows would cost more to clear than they save. */
static int
bucket_bits(uint32_t rows)
{
	int bits = 32 - __builtin_clz(rows | 1);

	return EWAH_MAX(FEWEST_BUCKET_BITS, EWAH_MIN(bits, MOST_BUCKET_BITS));
}

/* Reads the keys as the digits of one mixed-radix number. */
static void
pack_keys(EwahSort *sort, const EwahSortKey *keys, int nkeys)
{
	for (uint32_t first = 0; first < sort->rows; first += EWAH_ID_BATCH)
	{
		uint32_t n = EWAH_MIN(sort->rows - first, EWAH_ID_BATCH);
		uint32_t packed[EWAH_ID_BATCH] = {0};
		uint32_t digits[EWAH_ID_BATCH] = {0};

		ewah_check_interrupts();
		for (const EwahSortKey *key = keys; key < keys + nkeys; key++)
		{
			/* values - 1 - digit is ~digit + values. */
			uint32_t flip = key->descending ? UINT32_MAX : 0;
			uint32_t radix = key->values;

			ewah_ids_load(key->ids, sort->order, first, n, digits);
			for (uint32_t i = 0; i < EWAH_ID_BATCH; i++)
				packed[i] = packed[i] * radix + (digits[i] ^ flip) + (radix & flip);
		}
		memcpy(sort->keys + first, packed, n * sizeof(uint32_t));
	}
}

void
ewah_sort_by_keys(EwahSort *sort, const EwahSortKey *keys, int nkeys)
{
	uint64_t most = 1U << bucket_bits(sort->rows);

	for (int end = nkeys, first; end > 0; end = first)
	{
		uint64_t buckets = keys[end - 1].values;

		for (first = end - 1; first > 0 && buckets * keys[first - 1].values <= most; first--)
			buckets *= keys[first - 1].values;
		pack_keys(sort, keys + first, end - first);
		ewah_sort_pass(sort, (uint32_t) buckets);
	}
}

void
ewah_sort_by_numbers(EwahSort *sort, const uint64_t *numbers, uint64_t limit)
{
	int total_bits = 64 - __builtin_clzll((limit - 1) | 1);
	int passes = (total_bits - 1) / bucket_bits(sort->rows) + 1;
	int bits = (total_bits - 1) / passes + 1;

	for (int shift = 0; shift < total_bits; shift += bits)
	{
		for (uint32_t i = 0; i < sort->rows; i++)
			sort->keys[i] =
				(uint32_t) (numbers[ewah_sort_row(sort, i)] >> shift) & ((1U << bits) - 1);
		ewah_sort_pass(sort, 1U << bits);
	}
}

/* Moves the halves through the sort's two idle arrays, which saves allocating a third. */
void
ewah_sort_permute(EwahSort *sort, uint64_t *numbers)
{
	const uint32_t *order = sort->order;
	uint32_t *low = sort->keys;
	uint32_t rows = sort->rows;
	uint64_t all = 0;

	ewah_check_interrupts();
	for (uint32_t row = 0; row < rows; row++)
	{
		low[row] = (uint32_t) numbers[row];
		all |= numbers[row];
	}
	if (all <= UINT32_MAX)
	{
		for (uint32_t row = 0; row < rows; row++)
			numbers[row] = low[order[row]];
		return;
	}

	uint32_t *high = spare_array(sort);

	for (uint32_t row = 0; row < rows; row++)
		high[row] = (uint32_t) (numbers[row] >> 32);
	for (uint32_t row = 0; row < rows; row++)
		numbers[row] = (uint64_t) high[order[row]] << 32 | low[order[row]];
}
