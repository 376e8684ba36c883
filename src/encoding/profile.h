/*
 * A column's profile: what it would cost as a sort key, by the size of the
 * groups into which the earlier keys have split the rows.
 *
 * Within a group the column is a sorted draw from its histogram, so trials on
 * such draws give the cost for each size without sorting the table.
 */
#ifndef EWAH_PROFILE_H
#define EWAH_PROFILE_H

#include "encoding/trial.h"

/* Sizes of groups go in bins of half a power of two, up to EWAH_MAX_SEGMENT_ROWS. */
#define EWAH_SIZE_BINS 48

/* The share of the rows whose group's size falls in each bin. */
typedef struct EwahGroupSizes
{
	float share[EWAH_SIZE_BINS];
} EwahGroupSizes;

typedef struct EwahVariant
{
	EwahCoding coding;
	bool by_frequency;
	double extra_score;
	EwahCost cost[EWAH_SIZE_BINS];
} EwahVariant;

typedef struct EwahProfile
{
	EwahScale scale;
	float scatter[EWAH_SIZE_BINS]; /* the score of reading values where a filter on it leads */
	int nvariants;
	EwahVariant variants[2 * EWAH_MAX_K];
} EwahProfile;

extern void ewah_profile_column(EwahProfile *profile, const EwahColumn *column, uint32_t rows,
								const EwahOptions *options);

/* The score of the best variant, and whether it ranks values by frequency. */
extern double ewah_profile_score(const EwahProfile *profile, const EwahGroupSizes *sizes,
								 bool *by_frequency);

/* A fixed sequence of well-mixed numbers, so that every choice is repeatable. */
static inline uint32_t
ewah_next_random(uint64_t *state)
{
	*state = *state * 6364136223846793005U + 1442695040888963407U;
	return (uint32_t) (*state >> 32);
}

#endif
