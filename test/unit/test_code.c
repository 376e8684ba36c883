/* k-of-N codes, Proposition 1 and Algorithm 2. */
#include "check.h"
#include "encoding/code_book.h"
#include "encoding/table.h"

#define MOST_BITMAPS 16

static uint64_t
binomial(uint32_t n, int k)
{
	uint64_t ways = 1;

	for (int i = 0; i < k; i++)
		ways = ways * (n - i) / (i + 1);
	return ways;
}

/* The first bitmap is the most significant bit. */
static uint32_t
bit_vector(const uint32_t *ones, int n)
{
	uint32_t vector = 0;

	for (int i = 0; i < n; i++)
		vector |= 1U << (MOST_BITMAPS - 1 - ones[i]);
	return vector;
}

/* The definition of Gray-code order: where the vector comes in the reflected binary code. */
static uint32_t
gray_index(uint32_t vector)
{
	uint32_t index = 0;

	for (; vector != 0; vector >>= 1)
		index ^= vector;
	return index;
}

TEST(small_columns_limit_k)
{
	static const uint32_t limits[][2] = {{1, 1},  {4, 1},  {5, 2}, {20, 2},
										 {21, 3}, {84, 3}, {85, 4}};

	for (size_t i = 0; i < LENGTH(limits); i++)
	{
		for (int k = 1; k <= EWAH_MAX_K; k++)
			CHECK(ewah_coding(limits[i][0], k, true).k == EWAH_MIN(k, (int) limits[i][1]));
	}
}

TEST(n_is_the_smallest_that_has_enough_codes)
{
	for (uint32_t values = 1; values <= EWAH_MAX_SEGMENT_ROWS; values += 1 + values / 4096)
	{
		for (int k = 1; k <= EWAH_MAX_K; k++)
		{
			EwahCoding coding = ewah_coding(values, k, true);

			CHECK(coding.values == values && coding.k == ewah_limit_k(values, k));
			CHECK(binomial(coding.bitmaps, coding.k) >= values);
			CHECK(binomial(coding.bitmaps - 1, coding.k) < values);
		}
	}
}

/* The code ascends, and each way from it back to a rank gives this one. */
static void
check_rank(const EwahCoding *coding, uint32_t rank, const uint32_t *code)
{
	EwahRange ranks = {0, (uint32_t) binomial(coding->bitmaps, coding->k)};
	uint32_t sum = 0;

	for (int level = 0; level < coding->k; level++)
	{
		uint32_t from = level == 0 ? 0 : code[level - 1] + 1;

		CHECK(code[level] >= from && code[level] < coding->bitmaps);
		ranks = ewah_ranks_under(coding, ranks.first, level, from, code[level]);
		CHECK(ranks.first <= rank && rank < ranks.end);
		CHECK(ranks.end - ranks.first ==
			  binomial(coding->bitmaps - 1 - code[level], coding->k - 1 - level));
		sum += ewah_rank_term(coding, level, code[level]);
	}
	CHECK(ranks.first == rank && sum == rank);
}

static void
check_enumeration(uint32_t bitmaps, int k, bool gray)
{
	EwahCoding coding = {(uint32_t) binomial(bitmaps, k), bitmaps, k, gray};
	uint32_t code[EWAH_MAX_K] = {0};
	uint32_t unranked[EWAH_MAX_K] = {0};

	ewah_code_of(&coding, 0, code);
	for (uint32_t rank = 0; rank < coding.values; rank++)
	{
		uint32_t before = bit_vector(code, k);

		ewah_code_of(&coding, rank, unranked);
		CHECK(memcmp(code, unranked, sizeof(code)) == 0);
		check_rank(&coding, rank, code);
		CHECK(ewah_next_code(&coding, code) == (rank + 1 < coding.values));

		uint32_t after = bit_vector(code, k);

		/* The proof's loops start at the first bitmap, so they run down through the order. */
		if (rank + 1 < coding.values)
			CHECK(gray ? gray_index(after) < gray_index(before) &&
							 __builtin_popcount(before ^ after) == 2
					   : after < before);
	}
}

static void
check_enumerations(bool gray)
{
	for (int k = 1; k <= EWAH_MAX_K; k++)
	{
		for (uint32_t bitmaps = (uint32_t) k; bitmaps <= MOST_BITMAPS; bitmaps++)
			check_enumeration(bitmaps, k, gray);
	}
}

TEST(lexicographic_codes_are_enumerated_ranked_and_unranked)
{
	check_enumerations(false);
}

TEST(proposition_1_all_codes_in_gray_code_order_at_hamming_distance_2)
{
	check_enumerations(true);
}

TEST(code_books_and_ranks_agree_up_to_the_largest_column)
{
	for (uint32_t round = 0; round < 64; round++)
	{
		uint32_t values = round < 8 ? EWAH_MAX_SEGMENT_ROWS : random_size(16);
		EwahCoding coding = ewah_coding(values, 1 + (int) (round % 4), round / 4 % 2 == 0);
		EwahCodeBook book = ewah_code_book(coding);

		for (int i = 0; i < 200; i++)
		{
			uint32_t rank = i == 0 ? values - 1 : random_below(values);
			uint32_t code[EWAH_MAX_K];

			ewah_code_of(&coding, rank, code);
			check_rank(&coding, rank, code);
			for (int level = 0; level < coding.k; level++)
				CHECK(ewah_book_bitmap(&book, rank, level) == code[level]);
		}
		ewah_code_book_free(&book);
	}
}

static int
list_ones(uint32_t set, uint32_t *ones)
{
	int n = 0;

	for (; set != 0; set &= set - 1)
		ones[n++] = (uint32_t) __builtin_ctz(set);
	return n;
}

TEST(algorithm_2_matches_the_definition_on_all_vectors_of_8_bits)
{
	for (uint32_t pair = 0; pair < 256 * 256; pair++)
	{
		uint32_t a[8];
		uint32_t b[8];
		int na = list_ones(pair / 256, a);
		int nb = list_ones(pair % 256, b);

		CHECK(ewah_gray_less(a, na, b, nb) ==
			  (gray_index(bit_vector(a, na)) < gray_index(bit_vector(b, nb))));
	}
}
