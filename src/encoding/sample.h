/*
 * A sample of a table's rows, from which to estimate how large the groups are
 * that a set of sort keys makes.  It sees the correlations that the columns'
 * histograms cannot.
 */
#ifndef EWAH_SAMPLE_H
#define EWAH_SAMPLE_H

#include "encoding/profile.h"

typedef struct EwahSampledValue
{
	uint16_t member; /* the row's number in the sample */
	bool starts_value;
	float frequency; /* of its value in the whole table */
} EwahSampledValue;

typedef struct EwahSample
{
	uint32_t size;
	EwahSampledValue *by_value[EWAH_MAX_COLUMNS]; /* the members, in the column's order */
	uint16_t *work;
} EwahSample;

/* What is known of a member's group. */
typedef struct EwahMember
{
	uint16_t group;
	uint16_t others; /* members in the same group */
	float size;		 /* estimated rows of the table in it */
} EwahMember;

typedef struct EwahGrouping
{
	EwahMember *members;
	EwahGroupSizes sizes;
	double mean_log_size; /* base 2, over rows */
} EwahGrouping;

extern EwahSample ewah_sample_rows(const EwahTable *table);
extern void ewah_sample_free(EwahSample *sample);

/* All rows in one group.  The caller frees `members`. */
extern EwahGrouping ewah_single_group(const EwahSample *sample, uint32_t rows);

/* Splits each group of `from` by a column.  into->members must have room. */
extern void ewah_split_groups(const EwahSample *sample, const EwahGrouping *from, int column,
							  EwahGrouping *into);

#endif
