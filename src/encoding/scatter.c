/* Scores for how a filter's rows lie among the others. */
#include "encoding/scatter.h"

#include <math.h>

#include "encoding/histogram.h"

/* A report's filter is taken to keep at least this share of the rows. */
#define SHARE_OF_A_RANGE (1.0 / 8)
#define SHARE_OF_A_SET (1.0 / 32)

#define BYTES_PER_HALVING 1.0

#define SAMPLED_PAIRS 8192

/* The halvings of a query's reading that are lost because its runs are not endless. */
static double
halvings_lost(const EwahOptions *options, double share, double run)
{
	return log2(fmin(1 / share, 1 + options->rows_per_run / run));
}

/* A filter is as likely to be a range, which has one run in each group, as a set of values. */
double
ewah_scatter_score(const EwahOptions *options, double one_value, double group_size)
{
	double range = fmax(one_value, SHARE_OF_A_RANGE);
	double set = fmax(one_value, SHARE_OF_A_SET);

	return BYTES_PER_HALVING / 2 *
		   (halvings_lost(options, range, group_size * range) +
			halvings_lost(options, set, group_size * one_value));
}

/* In a column that is sorted within groups, the id falls once for each. */
double
ewah_scatter_as_found(const EwahOptions *options, const EwahColumn *column, uint32_t rows)
{
	uint32_t pairs = EWAH_MIN(rows - 1, SAMPLED_PAIRS);
	uint32_t falls = 0;

	for (uint32_t i = 1; i <= pairs; i++)
	{
		uint32_t row = (uint32_t) ((uint64_t) (i * 0x9E3779B9U) * (rows - 1) >> 32);

		falls += ewah_id_at(column->ids, row) > ewah_id_at(column->ids, row + 1);
	}
	return ewah_scatter_score(options, ewah_collision_chance(column, rows),
							  falls == 0 ? rows : (double) pairs / falls);
}
