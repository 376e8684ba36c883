/* Choosing N, and going between codes and their ranks. */
#include "encoding/code.h"

/* The number of ways to pick r <= EWAH_MAX_K of n. */
static uint64_t
choose(uint64_t n, int r)
{
	switch (r)
	{
		case 0:
			return 1;
		case 1:
			return n;
		case 2:
			return n * (n - 1) / 2;
		case 3:
			return n * (n - 1) * (n - 2) / 6;
		default:
			return n * (n - 1) * (n - 2) * (n - 3) / 24;
	}
}

/* The number of ways to fill the levels from `level` on with bitmaps from `from` on. */
static uint32_t
completions(const EwahCoding *coding, int level, uint32_t from)
{
	return (uint32_t) choose(coding->bitmaps - from, coding->k - level);
}

static bool
counts_down(const EwahCoding *coding, int level)
{
	return coding->gray && level % 2 == 1;
}

static uint32_t
lowest_bitmap(const uint32_t *code, int level)
{
	return level == 0 ? 0 : code[level - 1] + 1;
}

static uint32_t
highest_bitmap(const EwahCoding *coding, int level)
{
	return coding->bitmaps - (uint32_t) (coding->k - level);
}

int
ewah_limit_k(uint32_t values, int k)
{
	int limit = values < 5 ? 1 : values < 21 ? 2 : values < 85 ? 3 : EWAH_MAX_K;

	return EWAH_MIN(k, limit);
}

EwahCoding
ewah_coding(uint32_t values, int k, bool gray)
{
	EwahCoding coding = {values, values, ewah_limit_k(values, k), gray};

	if (coding.k > 1)
	{
		coding.bitmaps = (uint32_t) coding.k;
		while (choose(coding.bitmaps, coding.k) < values)
			coding.bitmaps++;
	}
	return coding;
}

bool
ewah_next_code(const EwahCoding *coding, uint32_t code[EWAH_MAX_K])
{
	int level = coding->k - 1;

	while (level >= 0 &&
		   code[level] == (counts_down(coding, level) ? lowest_bitmap(code, level)
													  : highest_bitmap(coding, level)))
		level--;
	if (level < 0)
		return false;
	code[level] = counts_down(coding, level) ? code[level] - 1 : code[level] + 1;
	while (++level < coding->k)
		code[level] =
			counts_down(coding, level) ? highest_bitmap(coding, level) : lowest_bitmap(code, level);
	return true;
}

EwahRange
ewah_ranks_under(const EwahCoding *coding, uint32_t first_rank, int level, uint32_t from,
				 uint32_t bitmap)
{
	uint32_t first = first_rank;

	if (counts_down(coding, level))
		first += completions(coding, level, bitmap + 1);
	else
		first += completions(coding, level, from) - completions(coding, level, bitmap);
	return (EwahRange){first, first + completions(coding, level + 1, bitmap + 1)};
}

void
ewah_code_of(const EwahCoding *coding, uint32_t rank, uint32_t code[EWAH_MAX_K])
{
	uint32_t first_rank = 0;

	for (int level = 0; level < coding->k; level++)
	{
		uint32_t from = lowest_bitmap(code, level);
		uint32_t low = from;
		uint32_t high = highest_bitmap(coding, level);

		while (low < high)
		{
			uint32_t middle = low + (high - low) / 2;
			EwahRange ranks = ewah_ranks_under(coding, first_rank, level, from, middle);

			if (counts_down(coding, level) ? rank < ranks.first : rank >= ranks.end)
				low = middle + 1;
			else
				high = middle;
		}
		code[level] = low;
		first_rank = ewah_ranks_under(coding, first_rank, level, from, low).first;
	}
}

/* Regroups the sum in ewah_ranks_under by the bitmap that each part depends on. */
uint32_t
ewah_rank_term(const EwahCoding *coding, int level, uint32_t bitmap)
{
	uint32_t term = level == 0 ? completions(coding, 0, 0) : 0;

	if (counts_down(coding, level))
		term += completions(coding, level, bitmap + 1);
	else
		term -= completions(coding, level, bitmap);
	if (level + 1 < coding->k && !counts_down(coding, level + 1))
		term += completions(coding, level + 1, bitmap + 1);
	return term;
}

bool
ewah_gray_less(const uint32_t *a, int na, const uint32_t *b, int nb)
{
	bool even = true;

	for (int p = 0; p < na && p < nb; p++)
	{
		if (a[p] != b[p])
			return (a[p] > b[p]) == even;
		even = !even;
	}
	return na != nb && (nb > na) == even;
}
