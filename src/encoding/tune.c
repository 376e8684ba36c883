/*
 * A beam search over sets of sort keys.  What a column costs depends on the set
 * of keys before it and hardly on their order, so of two ways to reach a set
 * only the cheaper needs to go on.
 */
#include "encoding/tune.h"

#include <math.h>

#include "encoding/sample.h"

/* Six states hold every pair of four columns, so up to four the search is exhaustive. */
#define WIDEST_BEAM 6
#define NARROWEST_BEAM 2
#define BEAM_TIMES_COLUMNS 32

/* Between equal prospects, the set that leaves larger groups is the better start. */
#define TIE_BYTES_PER_BIT 0.01

/* The noise in a score, as a share of it: this over the root of the sample's size, up to a limit.
 */
#define NOISE_OF_ONE_MEMBER 0.3
#define MOST_NOISE 0.02

typedef struct State
{
	EwahPlan plan; /* its score covers only the sort keys so far */
	uint32_t keys; /* those columns, as a set */
	EwahGrouping grouping;
	double next_score[EWAH_MAX_COLUMNS]; /* of each other column, were it the next key */
	bool next_by_frequency[EWAH_MAX_COLUMNS];
	double prospect;
} State;

typedef struct Search
{
	const EwahTable *table;
	const EwahOptions *options;
	bool sorts_all;
	EwahSample sample;
	EwahProfile profiles[EWAH_MAX_COLUMNS];
	double unsorted_score[EWAH_MAX_COLUMNS];
	bool unsorted_by_frequency[EWAH_MAX_COLUMNS];
	double entropy[EWAH_MAX_COLUMNS];
	int width;
	State states[2 * WIDEST_BEAM + 1];
	EwahPlan best;
	double best_keys_score; /* the part of its score that the order of its keys decides */
} Search;

static bool
has_key(const State *state, int column)
{
	return (state->keys >> column & 1) != 0;
}

/* The row map's bytes a row, when rows with equal keys come in groups of this size. */
static double
row_map_score(const Search *search, double mean_log_size)
{
	if (search->options->reorders_heap)
		return 0;
	return (log2((double) search->table->slot_count) - fmax(mean_log_size, 1) + 2) / 8;
}

/* Sets the prospect: the score if each other column could have its way without harming the rest. */
static void
look_ahead(const Search *search, State *state)
{
	double log_size = state->grouping.mean_log_size;
	double row_map = row_map_score(search, log_size);

	state->prospect = state->plan.score + row_map - TIE_BYTES_PER_BIT * log_size;
	for (int c = 0; c < search->table->ncolumns; c++)
	{
		if (has_key(state, c))
			continue;
		state->next_score[c] = ewah_profile_score(&search->profiles[c], &state->grouping.sizes,
												  &state->next_by_frequency[c]);

		double sorted =
			state->next_score[c] + row_map_score(search, log_size - search->entropy[c]) - row_map;

		state->prospect += search->sorts_all ? sorted : fmin(sorted, search->unsorted_score[c]);
	}
}

/* Keeps the plan that sorts on no further column, if it is the best so far. */
static void
consider_stopping(Search *search, const State *state)
{
	EwahPlan plan = state->plan;
	int position = plan.nsorted;

	if (search->sorts_all && plan.nsorted < search->table->ncolumns)
		return;
	plan.score += row_map_score(search, state->grouping.mean_log_size);
	for (int i = 0; i < search->table->ncolumns; i++)
	{
		int c = search->table->order[i];

		if (!has_key(state, c))
		{
			plan.order[position++] = c;
			plan.by_frequency[c] = search->unsorted_by_frequency[c];
			plan.score += search->unsorted_score[c];
		}
	}
	if (plan.score < search->best.score)
	{
		search->best = plan;
		search->best_keys_score = state->plan.score;
	}
}

static void
extend(Search *search, const State *from, int column, State *into)
{
	into->plan = from->plan;
	into->plan.order[into->plan.nsorted++] = column;
	into->plan.by_frequency[column] = from->next_by_frequency[column];
	into->plan.score += from->next_score[column];
	into->keys = from->keys | 1U << column;
	ewah_split_groups(&search->sample, &from->grouping, column, &into->grouping);
	look_ahead(search, into);
}

/* Swaps the candidate for its twin in the beam, or an empty place, or the worst, if it is better.
 */
static void
offer(State *beam, int width, State *candidate)
{
	State *rival = beam;

	for (State *state = beam; state < beam + width && rival->keys != candidate->keys; state++)
	{
		if (state->keys == candidate->keys || state->prospect > rival->prospect)
			rival = state;
	}
	if (candidate->prospect < rival->prospect)
	{
		State loser = *rival;

		*rival = *candidate;
		*candidate = loser;
	}
}

static void
clear_beam(State *beam, int width)
{
	for (int i = 0; i < width; i++)
	{
		beam[i].keys = 0;
		beam[i].prospect = INFINITY;
	}
}

static void
advance(Search *search, const State *beam, State *next, int depth)
{
	State *candidate = &search->states[2 * (size_t) search->width];
	bool free_order = search->options->column_order == EWAH_COLUMNS_AUTO;

	clear_beam(next, search->width);
	for (const State *state = beam; state < beam + search->width; state++)
	{
		ewah_check_interrupts();
		for (int c = 0; c < search->table->ncolumns && state->prospect < INFINITY; c++)
		{
			if (!has_key(state, c) && (free_order || c == search->table->order[depth]))
			{
				extend(search, state, c, candidate);
				consider_stopping(search, candidate);
				offer(next, search->width, candidate);
			}
		}
	}
}

static void
study_columns(Search *search)
{
	const EwahTable *table = search->table;
	const EwahGroupSizes unsorted = {{1}};
	const EwahGrouping *whole = &search->states[0].grouping;
	EwahGrouping split = ewah_single_group(&search->sample, table->rows);

	for (int c = 0; c < table->ncolumns; c++)
	{
		ewah_profile_column(&search->profiles[c], &table->columns[c], table->rows, search->options);
		search->unsorted_score[c] =
			ewah_profile_score(&search->profiles[c], &unsorted, &search->unsorted_by_frequency[c]);
		ewah_split_groups(&search->sample, whole, c, &split);
		search->entropy[c] = whole->mean_log_size - split.mean_log_size;
	}
	ewah_free(split.members);
}

/* Lists the best plan's keys by their numbers of values, and then as declared. */
static int
list_keys_plainly(const Search *search, int *keys)
{
	const EwahColumn *columns = search->table->columns;
	int n = 0;

	for (; n < search->best.nsorted; n++)
	{
		int c = search->best.order[n];
		int i = n;

		for (; i > 0 && (columns[c].values != columns[keys[i - 1]].values
							 ? columns[c].values < columns[keys[i - 1]].values
							 : c < keys[i - 1]);
			 i--)
			keys[i] = keys[i - 1];
		keys[i] = c;
	}
	return n;
}

/*
 * Many orders of the same keys score alike, and noise would choose among them
 * anew for each segment and each merge.  So that a query's time does not jump,
 * the order by number of values wins unless it is clearly worse.
 */
static void
prefer_plain_order(Search *search)
{
	State *states = search->states;
	int keys[EWAH_MAX_COLUMNS];
	int nsorted = list_keys_plainly(search, keys);

	ewah_free(states[0].grouping.members);
	states[0] = (State){.grouping = ewah_single_group(&search->sample, search->table->rows)};
	look_ahead(search, &states[0]);
	for (int depth = 0; depth < nsorted; depth++)
		extend(search, &states[depth % 2], keys[depth], &states[1 - depth % 2]);

	const State *plain = &states[nsorted % 2];
	double noise = fmin(NOISE_OF_ONE_MEMBER / sqrt(search->sample.size), MOST_NOISE);

	if (plain->plan.score <= search->best_keys_score + noise * search->best.score)
	{
		search->best.score = INFINITY;
		consider_stopping(search, plain);
	}
}

EwahPlan
ewah_tune(const EwahTable *table, const EwahOptions *options)
{
	Search *search = ewah_alloc_zeroed(sizeof(Search));
	int width =
		EWAH_MAX(NARROWEST_BEAM, EWAH_MIN(BEAM_TIMES_COLUMNS / table->ncolumns, WIDEST_BEAM));
	State *beams[2] = {search->states, search->states + width};

	search->table = table;
	search->options = options;
	search->sorts_all = options->row_order != EWAH_ROWS_AUTO || options->reorders_heap;
	search->sample = ewah_sample_rows(table);
	search->width = width;
	search->best.score = INFINITY;
	for (int i = 0; i <= 2 * width; i++)
		search->states[i].grouping = ewah_single_group(&search->sample, table->rows);
	study_columns(search);

	clear_beam(beams[0], width);
	look_ahead(search, beams[0]);
	for (int depth = 0; depth < table->ncolumns; depth++)
		advance(search, beams[depth % 2], beams[1 - depth % 2], depth);
	if (options->column_order == EWAH_COLUMNS_AUTO)
		prefer_plain_order(search);

	EwahPlan best = search->best;

	for (int i = 0; i <= 2 * width; i++)
		ewah_free(search->states[i].grouping.members);
	ewah_sample_free(&search->sample);
	ewah_free(search);
	return best;
}
