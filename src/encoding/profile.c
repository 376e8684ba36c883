/* Profiles of columns, from trials on rows drawn from their histograms. */
#include "encoding/profile.h"

#include <math.h>

#include "encoding/histogram.h"
#include "encoding/scatter.h"

/* Groups of up to 16 rows share their words with others, and are as good as unsorted. */
#define FIRST_TRIED_BIN 8

/* Trials are a factor of 4 in size apart; the bins between are interpolated. */
#define BINS_PER_STEP 4

/* Once the mean run is this long, cost simply falls as groups grow. */
#define LONG_RUN 64

/* Frequency order is tried when values collide this much more often than uniform ones. */
#define SKEWED 2.0

/*
 * Frequency order scatters a range's codes and needs two tables of ranks, so it
 * has to win by this many bytes a row, plus those tables.
 */
#define FREQUENCY_HANDICAP 0.05

#define GAP_CHOICES 64

typedef struct Drawer
{
	uint32_t values;
	uint32_t rows;
	uint32_t *rows_before; /* by rank */
	uint32_t windows;
	uint32_t *ranks;
	double gaps[GAP_CHOICES]; /* quantiles of the exponential distribution */
} Drawer;

static Drawer
drawer_begin(const EwahColumn *column, uint32_t rows, const uint32_t *rank_of_id, uint32_t windows)
{
	Drawer drawer = {column->values,
					 rows,
					 ewah_alloc_zeroed((column->values + 1) * sizeof(uint32_t)),
					 windows,
					 ewah_alloc((size_t) windows * EWAH_WINDOW_ROWS * sizeof(uint32_t)),
					 {0}};

	for (uint32_t id = 0; id < column->values; id++)
		drawer.rows_before[1 + (rank_of_id != NULL ? rank_of_id[id] : id)] = column->counts[id];
	for (uint32_t rank = 0; rank < column->values; rank++)
		drawer.rows_before[rank + 1] += drawer.rows_before[rank];
	for (int i = 0; i < GAP_CHOICES; i++)
		drawer.gaps[i] = -log((i + 0.5) / GAP_CHOICES);
	return drawer;
}

static uint32_t
rank_of_row(const Drawer *drawer, uint32_t row)
{
	uint32_t rank = 0;

	for (uint32_t n = drawer->values; n > 1; n -= n / 2)
		rank += drawer->rows_before[rank + n / 2] <= row ? n / 2 : 0;
	return rank;
}

/* A sorted group is a walk through the histogram in random steps; wrapping starts the next. */
static void
draw_windows(Drawer *drawer, double group_size)
{
	const double whole = 4294967296.0;
	uint64_t random = 1;
	uint32_t *out = drawer->ranks;

	for (uint32_t w = 0; w < drawer->windows; w++)
	{
		uint32_t fraction =
			(uint32_t) (((double) w * whole + ewah_next_random(&random)) / drawer->windows);

		for (int i = 0; i < EWAH_WINDOW_ROWS; i++)
		{
			*out++ = rank_of_row(drawer, (uint32_t) ((uint64_t) fraction * drawer->rows >> 32));
			fraction += (uint32_t) (uint64_t) (drawer->gaps[ewah_next_random(&random) >> 26] *
											   (whole / group_size));
		}
	}
}

static double
between(double from, double to, double part)
{
	return from > 0 && to > 0 ? from * pow(to / from, part) : from + (to - from) * part;
}

/* Records the cost of a bin, and fills the bins since the last one that was recorded. */
static void
record_cost(EwahVariant *variant, int bin, EwahCost cost)
{
	bool first = bin == FIRST_TRIED_BIN;
	EwahCost last = first ? cost : variant->cost[bin - BINS_PER_STEP];

	for (int i = first ? 0 : bin - BINS_PER_STEP + 1; i <= bin; i++)
	{
		double part = 1 - (double) (bin - i) / BINS_PER_STEP;

		variant->cost[i] = (EwahCost){between(last.bytes, cost.bytes, part),
									  between(last.nanoseconds, cost.nanoseconds, part)};
	}
}

static void
extrapolate(EwahVariant *variant, int last_tried)
{
	for (int bin = last_tried + 1; bin < EWAH_SIZE_BINS; bin++)
		variant->cost[bin] = (EwahCost){variant->cost[bin - 1].bytes * sqrt(0.5),
										variant->cost[bin - 1].nanoseconds * sqrt(0.5)};
}

static void
try_sizes(EwahVariant *variants, EwahTrial *trials, int n, Drawer *drawer)
{
	double largest = fmin(drawer->rows, (double) LONG_RUN * drawer->values);
	int bin = FIRST_TRIED_BIN;

	for (;; bin += BINS_PER_STEP)
	{
		double size = exp2(bin / 2.0);

		draw_windows(drawer, size);
		for (int i = 0; i < n; i++)
			record_cost(&variants[i], bin,
						ewah_trial_run(&trials[i], drawer->ranks, drawer->windows));
		if (size >= largest)
			break;
	}
	for (int i = 0; i < n; i++)
		extrapolate(&variants[i], bin);
}

/* Adds a variant for each k in `choices`, all with the same order of values. */
static void
add_variants(EwahProfile *profile, const EwahColumn *column, const EwahOptions *options,
			 EwahRange choices, bool by_frequency)
{
	uint32_t rows = profile->scale.rows;
	uint32_t *rank_of_id =
		by_frequency ? ewah_frequency_ranks(column->counts, column->values, rows) : NULL;
	Drawer drawer = drawer_begin(column, rows, rank_of_id, ewah_trial_windows(rows, options));
	EwahVariant *variants = profile->variants + profile->nvariants;
	EwahTrial trials[EWAH_MAX_K];
	int n = 0;

	for (uint32_t k = choices.first; k < choices.end; k++, n++)
	{
		variants[n].coding =
			ewah_coding(column->values, (int) k, ewah_order_uses_gray_codes(options->row_order));
		variants[n].by_frequency = by_frequency;
		variants[n].extra_score =
			by_frequency ? FREQUENCY_HANDICAP + 2.0 * sizeof(uint32_t) * column->values / rows : 0;
		trials[n] = ewah_trial_begin(column, rows, rank_of_id, variants[n].coding);
	}
	try_sizes(variants, trials, n, &drawer);
	profile->nvariants += n;
	while (n-- > 0)
		ewah_trial_end(&trials[n]);
	ewah_free(drawer.ranks);
	ewah_free(drawer.rows_before);
	ewah_free(rank_of_id);
}

void
ewah_profile_column(EwahProfile *profile, const EwahColumn *column, uint32_t rows,
					const EwahOptions *options)
{
	EwahRange choices = ewah_k_choices(column->values, options);
	double one_value = ewah_collision_chance(column, rows);

	profile->scale = ewah_scale(column, rows, options);
	profile->nvariants = 0;
	for (int bin = 0; bin < EWAH_SIZE_BINS; bin++)
		profile->scatter[bin] = (float) ewah_scatter_score(options, one_value, exp2(bin / 2.0));
	add_variants(profile, column, options, choices, options->row_order == EWAH_ROWS_GRAY_FREQUENCY);

	/* With k = 1 it makes no difference which value has which code. */
	choices.first = EWAH_MAX(choices.first, 2);
	if (options->row_order == EWAH_ROWS_AUTO && choices.first < choices.end &&
		one_value * column->values > SKEWED)
		add_variants(profile, column, options, choices, true);
}

double
ewah_profile_score(const EwahProfile *profile, const EwahGroupSizes *sizes, bool *by_frequency)
{
	EwahCost costs[2 * EWAH_MAX_K] = {{0}};
	double best = INFINITY;
	double scatter = 0;

	for (int bin = 0; bin < EWAH_SIZE_BINS; bin++)
	{
		scatter += sizes->share[bin] * profile->scatter[bin];
		for (int i = 0; i < profile->nvariants && sizes->share[bin] > 0; i++)
		{
			costs[i].bytes += sizes->share[bin] * profile->variants[i].cost[bin].bytes;
			costs[i].nanoseconds += sizes->share[bin] * profile->variants[i].cost[bin].nanoseconds;
		}
	}
	for (int i = 0; i < profile->nvariants; i++)
	{
		const EwahVariant *variant = &profile->variants[i];
		double score =
			ewah_score(&profile->scale, &variant->coding, costs[i]) + variant->extra_score;

		if (score < best)
		{
			best = score;
			*by_frequency = variant->by_frequency;
		}
	}
	return best + scatter;
}
