/* Stable radix sorting of row numbers, least significant key first. */
#ifndef EWAH_SORT_H
#define EWAH_SORT_H

#include "encoding/ids.h"

typedef struct EwahSort
{
	uint32_t rows;
	uint32_t *order; /* the rows in their order so far; NULL before the first pass */
	uint32_t *keys;	 /* the caller fills keys[i] for the i-th row of that order */
	uint32_t *spare;
} EwahSort;

typedef struct EwahSortKey
{
	EwahIds ids;
	uint32_t values;
	bool descending;
} EwahSortKey;

extern EwahSort ewah_sort_begin(uint32_t rows);
extern void ewah_sort_end(EwahSort *sort);

/* Sorts by sort->keys, which are below `buckets`. */
extern void ewah_sort_pass(EwahSort *sort, uint32_t buckets);

/* Sorts lexicographically by nkeys >= 1 keys, the first being the most significant. */
extern void ewah_sort_by_keys(EwahSort *sort, const EwahSortKey *keys, int nkeys);

/* Sorts by numbers[row], which are below `limit`. */
extern void ewah_sort_by_numbers(EwahSort *sort, const uint64_t *numbers, uint64_t limit);

/* Puts an array of numbers in the sort's order. */
extern void ewah_sort_permute(EwahSort *sort, uint64_t *numbers);

static inline uint32_t
ewah_sort_row(const EwahSort *sort, uint32_t i)
{
	return sort->order != NULL ? sort->order[i] : i;
}

#endif
