/* Every kernel that this CPU can run, at every short length and alignment. */
#include "plain.h"

#define LONGEST 100
#define ALIGNMENTS 16
#define GUARD 0xDEADBEEF

/* Ends where its allocation does, so that ASan sees a read past it. */
static uint32_t *
random_words(size_t n)
{
	uint32_t *words = ewah_alloc(n * sizeof(uint32_t));

	for (size_t i = 0; i < n; i++)
		words[i] = (uint32_t) random_bits();
	return words;
}

static void
check_combine(const EwahKernels *set, EwahOp op, const uint32_t *a, const uint32_t *b, size_t n)
{
	uint32_t expected[LONGEST];
	uint32_t buffer[LONGEST + 2 * ALIGNMENTS];
	uint32_t *out = buffer + 1 + random_below(ALIGNMENTS);
	size_t bytes = n * sizeof(uint32_t);
	bool any = ewah_scalar_kernels.combine(op, expected, a, b, n);

	out[-1] = out[n] = GUARD;
	CHECK(set->combine(op, out, a, b, n) == any && memcmp(out, expected, bytes) == 0);
	memcpy(out, a, bytes);
	CHECK(set->combine(op, out, out, b, n) == any && memcmp(out, expected, bytes) == 0);
	memcpy(out, b, bytes);
	CHECK(set->combine(op, out, a, out, n) == any && memcmp(out, expected, bytes) == 0);
	CHECK(out[-1] == GUARD && out[n] == GUARD);
}

static void
check_twins(const uint32_t *a, const uint32_t *b, size_t n)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];

	for (int i = ewah_supported_kernels(sets); i-- > 0;)
	{
		for (EwahOp op = EWAH_AND; op <= EWAH_AND_NOT; op++)
			check_combine(sets[i], op, a, b, n);
		CHECK(sets[i]->count_and(a, b, n) == ewah_scalar_kernels.count_and(a, b, n));
	}
}

TEST(scalar_kernels_match_a_plain_bit_set)
{
	for (uint32_t n = 0; n <= LONGEST; n++)
	{
		Plain a = plain_random(n * 32, 3);
		Plain b = plain_random(n * 32, 3);
		uint32_t out[LONGEST];

		for (EwahOp op = EWAH_AND; op <= EWAH_AND_NOT; op++)
		{
			Plain expected = plain_combine(op, &a, &b);
			uint32_t count = plain_count(&expected);

			CHECK(ewah_scalar_kernels.combine(op, out, a.words, b.words, n) == (count > 0));
			CHECK(memcmp(out, expected.words, n * sizeof(uint32_t)) == 0);
			CHECK(op != EWAH_AND || ewah_scalar_kernels.count_and(a.words, b.words, n) == count);
			plain_free(&expected);
		}
		plain_free(&a);
		plain_free(&b);
	}
}

TEST(vector_kernels_match_scalar_at_all_lengths_and_alignments)
{
	for (size_t n = 0; n <= LONGEST; n++)
	{
		for (size_t shifts = 0; shifts < ALIGNMENTS * ALIGNMENTS; shifts++)
		{
			uint32_t *a = random_words(shifts / ALIGNMENTS + n);
			uint32_t *b = random_words(shifts % ALIGNMENTS + n);

			check_twins(a + shifts / ALIGNMENTS, b + shifts % ALIGNMENTS, n);
			ewah_free(a);
			ewah_free(b);
		}
	}
}

TEST(kernels_notice_a_single_bit_in_any_lane_and_none_beyond)
{
	const uint32_t zeros[LONGEST + 1] = {0};

	for (size_t n = 0; n <= LONGEST; n++)
	{
		for (size_t lane = 0; lane <= n; lane++)
		{
			uint32_t one[LONGEST + 1] = {0};

			one[lane] = 1U << random_below(32);
			check_twins(one, one, n);
			check_twins(one, zeros, n);
		}
	}
}

static void
check_sift(const EwahKernels *set, const Plain *a, const Plain *b, bool in_place)
{
	Plain before = in_place ? plain_combine(EWAH_OR, a, a) : plain_random(a->bits, 7);
	Plain out = plain_combine(EWAH_OR, &before, &before);
	bool negated = random_below(2);
	uint64_t chunks = random_bits();
	uint64_t adding = random_bits();
	uint64_t live =
		set->sift(out.words, in_place ? out.words : a->words, b->words, negated, chunks, adding);
	uint64_t expected_live = 0;

	for (uint32_t i = 0; i < a->places; i++)
	{
		uint64_t chunk = (uint64_t) 1 << i / EWAH_CHUNK_WORDS;
		uint32_t word = ewah_apply(negated ? EWAH_AND_NOT : EWAH_AND, a->words[i], b->words[i]);

		word |= (adding & chunk) != 0 ? before.words[i] : 0;
		CHECK(out.words[i] == ((chunks & chunk) != 0 ? word : before.words[i]));
		expected_live |= word != 0 ? chunks & chunk : 0;
	}
	CHECK(live == expected_live);
	plain_free(&before);
	plain_free(&out);
}

TEST(sift_kernels_change_just_their_chunks_and_report_those_with_bits)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	const uint32_t bits = 64 * EWAH_CHUNK_WORDS * EWAH_WORD_BITS;

	for (int round = 0; round < 60; round++)
	{
		Plain a = round % 3 == 0 ? plain_zeros(bits) : plain_random(bits, 8);
		Plain b = plain_random(bits, 8);

		for (int i = 0; i < 40; i++)
			plain_set(&a, random_below(bits));
		for (int i = ewah_supported_kernels(sets); i-- > 0;)
			check_sift(sets[i], &a, &b, round % 2);
		plain_free(&a);
		plain_free(&b);
	}
}

TEST(counts_of_long_full_stretches_do_not_overflow_a_lane)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	Plain ones = plain_range(300001 * 32, 0, 300001 * 32);

	for (int i = ewah_supported_kernels(sets); i-- > 0;)
		CHECK(sets[i]->count_and(ones.words, ones.words, ones.places) == ones.bits);
	plain_free(&ones);
}

TEST(the_best_kernels_are_chosen_unless_vectors_are_off)
{
	const EwahKernels *sets[EWAH_MAX_KERNEL_SETS];
	int n = ewah_supported_kernels(sets);

	ewah_choose_kernels(true);
	CHECK(ewah_kernels == sets[n - 1]);
#ifdef __aarch64__
	CHECK(strcmp(ewah_kernels->name, "neon") == 0);
#endif
	fprintf(stderr, "# the best kernels are %s\n", ewah_kernels->name);
	ewah_choose_kernels(false);
	CHECK(ewah_kernels == &ewah_scalar_kernels);
}
