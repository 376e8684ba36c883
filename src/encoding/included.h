/*
 * The two codings of an INCLUDE column.
 *
 * Values that can be numbers have two arrays, the numbers and the tags.  A row's tag says that
 * it is NULL, or a number of some scale, or else which entry of a dictionary of exceptions it
 * is.  Mostly all tags of a block are the same, and take no bits.
 *
 * Other values have one array, of ids into a dictionary that is in the order of their first
 * positions.  So values that all differ are read in the order in which they are stored.
 */
#ifndef EWAH_INCLUDED_H
#define EWAH_INCLUDED_H

#include "encoding/ids.h"

#define EWAH_SCALES 64
#define EWAH_NULL_TAG 0

/* A number's tag is this plus (its scale XOR the column's), so like scales have small tags. */
#define EWAH_NUMBER_TAG 1
#define EWAH_FIRST_ENTRY_TAG (EWAH_NUMBER_TAG + EWAH_SCALES)

typedef struct EwahIncluded
{
	/* Until the column is settled these are tags in either coding, and its scale is 0. */
	EwahIds ids;
	int64_t *numbers; /* NULL if the values cannot be numbers */
	uint32_t entries;

	/* Set by ewah_settle_included. */
	bool has_nulls;
	int scale;	  /* the commonest */
	int64_t step; /* divides all numbers, and `numbers` holds the quotients */
} EwahIncluded;

static inline bool
ewah_is_number_tag(uint32_t tag)
{
	return tag - EWAH_NUMBER_TAG < EWAH_SCALES;
}

static inline int
ewah_scale_of_tag(uint32_t tag, int column_scale)
{
	return (int) (tag - EWAH_NUMBER_TAG) ^ column_scale;
}

/* The tag of an entry of the dictionary in a column that is not settled. */
static inline uint32_t
ewah_entry_tag(const EwahIncluded *column, uint32_t entry)
{
	return (column->numbers != NULL ? EWAH_FIRST_ENTRY_TAG : EWAH_NULL_TAG + 1) + entry;
}

/* Brings rows in position order into their stored form.  Returns each entry's new id. */
extern uint32_t *ewah_settle_included(EwahIncluded *column, uint32_t rows);

#endif
