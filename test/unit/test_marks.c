/* The kernels for bit sets of ids, with each set of instructions, against single bits. */
#include "check.h"

#include "bitmap/kernels.h"
#include "vector/marks.h"

#define MOST_ROWS 200

static void
check_keep(uint32_t nids, uint32_t count, bool consecutive)
{
	EwahMarks marks = {ewah_alloc(ewah_mark_words(nids) * sizeof(uint32_t)), nids, NULL};
	uint32_t *ids = ewah_alloc(count * sizeof(uint32_t));
	uint32_t *positions = ewah_alloc(count * sizeof(uint32_t));
	uint32_t *kept = ewah_alloc((count + EWAH_MARKS_SLACK) * sizeof(uint32_t));
	uint32_t first = random_below(1000);
	uint32_t expected = 0;
	uint32_t thinning = random_below(2) * 8;

	for (size_t w = 0; w < ewah_mark_words(nids); w++)
	{
		marks.words[w] = (uint32_t) random_bits();
		for (uint32_t i = 0; i < thinning; i++)
			marks.words[w] &= (uint32_t) random_bits();
	}
	for (uint32_t i = 0; i < count; i++)
	{
		ids[i] = i % 7 == 6 ? nids - 1 : random_below(nids);
		positions[i] = first + (consecutive ? i : 3 * i + random_below(3));
	}
	ewah_widen_marks(&marks, count % 3 == 0 ? 0 : UINT32_MAX);

	uint32_t n = ewah_keep_marked(
		&marks, (EwahIdRows){ids, consecutive ? NULL : positions, first, count}, kept);

	for (uint32_t i = 0; i < count; i++)
	{
		if ((marks.words[ids[i] / 32] & 1U << ids[i] % 32) != 0)
			CHECK(expected < n && kept[expected++] == positions[i]);
	}
	CHECK(n == expected);
	ewah_free(marks.words);
	ewah_free(marks.bytes);
	ewah_free(ids);
	ewah_free(positions);
	ewah_free(kept);
}

static void
check_marking(bool zeros)
{
	uint32_t numbers[3 * 32];
	uint32_t words[3];

	for (size_t i = 0; i < LENGTH(numbers); i++)
		numbers[i] = random_below(2) << random_below(32);
	ewah_mark_numbers(numbers, LENGTH(words), zeros, words);
	for (size_t i = 0; i < LENGTH(numbers); i++)
		CHECK((words[i / 32] >> i % 32 & 1) == ((numbers[i] == 0) == zeros));
}

TEST(every_set_keeps_the_marked_rows)
{
	static const uint32_t sizes[] = {1, 33, 1025, EWAH_FEW_MARKS, EWAH_FEW_MARKS + 1, 100000};
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];

	for (int s = ewah_supported_kernels(sets) - 1; s >= 0; s--)
	{
		ewah_kernels = sets[s];
		for (uint32_t count = 1; count <= MOST_ROWS; count++)
		{
			for (size_t i = 0; i < 2 * LENGTH(sizes); i++)
				check_keep(sizes[i / 2], count % 10 == 0 ? 7 * count : count, i % 2 == 0);
			check_marking(count % 2 == 0);
		}
	}
}
