/* Trials of one column, and the weighing of size against speed. */
#include "encoding/trial.h"

#include <math.h>

#include "encoding/histogram.h"

/* What a query costs whatever the coding: for each segment, and for each match. */
#define SEGMENT_NANOSECONDS 10000.0
#define MATCH_NANOSECONDS 10.0

/* A query that reads values takes about this much more for each row of the segment. */
#define READING_NANOSECONDS 0.2

/* The bytes a row that we would pay to halve a query's time, and to save it 1 ns a row. */
#define BYTES_PER_HALVING 1.0
#define BYTES_PER_NANOSECOND 5.0

/* A bitmap's start, and the marker that pads it. */
#define BYTES_PER_BITMAP 8.0

/* Each trial looks at this fraction of the rows, within the limits. */
#define ROWS_PER_TRIAL_ROW 64
#define FEWEST_WINDOWS 2
#define MOST_WINDOWS 128

EwahTrial
ewah_trial_begin(const EwahColumn *column, uint32_t rows, const uint32_t *rank_of_id,
				 EwahCoding coding)
{
	EwahTrial trial = {ewah_code_book(coding), ewah_alloc_zeroed(coding.bitmaps * sizeof(float)),
					   ewah_alloc_zeroed(coding.bitmaps * sizeof(uint32_t)), 1};
	float per_row = 1.0F / (float) rows;

	for (uint32_t id = 0; id < column->values; id++)
	{
		uint32_t rank = rank_of_id != NULL ? rank_of_id[id] : id;

		for (int level = 0; level < coding.k; level++)
			trial.share[ewah_book_bitmap(&trial.book, rank, level)] +=
				(float) column->counts[id] * per_row;
	}
	return trial;
}

void
ewah_trial_end(EwahTrial *trial)
{
	ewah_code_book_free(&trial->book);
	ewah_free(trial->share);
	ewah_free(trial->last);
}

/* Moves on by one word of rows, and returns what that word adds to the bitmaps. */
static EwahCost
try_word(EwahTrial *trial, const uint32_t *ranks)
{
	EwahDirtied dirtied;
	uint32_t place = ++trial->place;
	uint32_t words = 0;
	float marker_share = 0;
	float literal_share = 0;

	ewah_dirty_words(&trial->book, ranks, EWAH_WORD_BITS, &dirtied);
	for (int i = 0; i < dirtied.count; i++)
	{
		uint32_t b = dirtied.bitmaps[i];
		uint32_t ones = dirtied.words[i] == EWAH_ALL_ONES;
		uint32_t ends_zeros = trial->last[b] / 2 != place - 1;
		uint32_t starts_ones = ones & (trial->last[b] != (place - 1) * 2 + 1);

		words += ends_zeros + starts_ones + !ones;
		marker_share += trial->share[b] * (float) (ends_zeros + starts_ones);
		literal_share += trial->share[b] * (float) !ones;
		trial->last[b] = place * 2 + ones;
	}
	return (EwahCost){(double) words * sizeof(uint32_t),
					  marker_share * EWAH_MARKER_NANOSECONDS +
						  literal_share * EWAH_LITERAL_NANOSECONDS};
}

EwahCost
ewah_trial_run(EwahTrial *trial, const uint32_t *ranks, uint32_t windows)
{
	double counted_rows = (double) windows * (EWAH_WINDOW_ROWS - EWAH_WORD_BITS);
	EwahCost total = {0, 0};

	ewah_check_interrupts();
	for (uint32_t row = 0; row < windows * EWAH_WINDOW_ROWS; row += EWAH_WORD_BITS)
	{
		EwahCost cost = try_word(trial, ranks + row);

		if (row % EWAH_WINDOW_ROWS != 0)
		{
			total.bytes += cost.bytes;
			total.nanoseconds += cost.nanoseconds;
		}
	}
	return (EwahCost){total.bytes / counted_rows, total.nanoseconds / counted_rows};
}

uint32_t
ewah_trial_windows(uint32_t rows, const EwahOptions *options)
{
	uint32_t windows = rows / ROWS_PER_TRIAL_ROW / EWAH_WINDOW_ROWS;

	windows = EWAH_MAX(FEWEST_WINDOWS, EWAH_MIN(windows, MOST_WINDOWS));

	/* With one k to try instead of four, each trial can be that much longer. */
	return options->k == EWAH_K_AUTO ? windows : windows * EWAH_MAX_K;
}

EwahRange
ewah_k_choices(uint32_t values, const EwahOptions *options)
{
	bool automatic = options->k == EWAH_K_AUTO;
	uint32_t most = (uint32_t) ewah_limit_k(values, automatic ? EWAH_MAX_K : options->k);

	return (EwahRange){automatic ? 1 : most, most + 1};
}

/* Whoever fixes k has settled the matter of speed, so then only size counts. */
EwahScale
ewah_scale(const EwahColumn *column, uint32_t rows, const EwahOptions *options)
{
	bool reads_values = options->rows_per_run > 0 && !options->reorders_heap;

	return (EwahScale){rows, options->k == EWAH_K_AUTO,
					   SEGMENT_NANOSECONDS / rows + (reads_values ? READING_NANOSECONDS : 0) +
						   MATCH_NANOSECONDS * ewah_collision_chance(column, rows)};
}

double
ewah_score(const EwahScale *scale, const EwahCoding *coding, EwahCost cost)
{
	double score = cost.bytes + BYTES_PER_BITMAP * coding->bitmaps / scale->rows;

	if (scale->weighs_time)
		score += BYTES_PER_HALVING * log2(1 + cost.nanoseconds / scale->unavoidable_nanoseconds) +
				 BYTES_PER_NANOSECOND * cost.nanoseconds;
	return score;
}

/* Windows start at multiples of the golden ratio, which no period in the rows can follow. */
static uint32_t *
sample_windows(EwahIds ids, uint32_t rows, uint32_t windows)
{
	uint32_t *ranks = ewah_alloc((size_t) windows * EWAH_WINDOW_ROWS * sizeof(uint32_t));

	for (uint32_t w = 0; w < windows; w++)
	{
		uint32_t fraction = (w + 1) * 0x9E3779B9U;
		uint32_t first = (uint32_t) ((uint64_t) fraction * (rows - EWAH_WINDOW_ROWS) >> 32);

		ewah_ids_load(ids, NULL, first, EWAH_WINDOW_ROWS, ranks + (size_t) w * EWAH_WINDOW_ROWS);
	}
	return ranks;
}

double
ewah_choose_coding(EwahColumn *column, uint32_t rows, const EwahOptions *options)
{
	bool gray = ewah_order_uses_gray_codes(options->row_order);
	EwahRange choices = ewah_k_choices(column->values, options);
	double best = INFINITY;

	column->coding = ewah_coding(column->values, (int) choices.first, gray);
	if (rows < EWAH_WINDOW_ROWS)
		return 0;

	uint32_t windows = ewah_trial_windows(rows, options);
	uint32_t *ranks = sample_windows(column->ids, rows, windows);
	EwahScale scale = ewah_scale(column, rows, options);

	for (uint32_t k = choices.first; k < choices.end; k++)
	{
		EwahCoding coding = ewah_coding(column->values, (int) k, gray);
		EwahTrial trial = ewah_trial_begin(column, rows, column->rank_of_id, coding);
		double score = ewah_score(&scale, &coding, ewah_trial_run(&trial, ranks, windows));

		ewah_trial_end(&trial);
		if (score < best)
		{
			best = score;
			column->coding = coding;
		}
	}
	ewah_free(ranks);
	return best;
}
