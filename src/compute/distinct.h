/* The pairs of a group and a value that a count(DISTINCT) has met. */
#ifndef EWAH_DISTINCT_H
#define EWAH_DISTINCT_H

#include "compute/numbering.h"

typedef struct EwahPair
{
	uint32 group;
	uint32 number; /* of the value */
} EwahPair;

typedef struct EwahDistinct
{
	EwahNumbering values;
	uint32 count;
	uint32 capacity;
	EwahPair *pairs;

	/* Which pairs there are: a bit for each while that is small, and then a hash table. */
	int number_bits;
	int group_bits;
	uint64 *bits;
	struct paired_hash *hashed;
} EwahDistinct;

extern EwahDistinct *ewah_distinct(EwahExpression *argument, MemoryContext context,
								   Size most_bytes);

/*
 * Adds the pairs of a batch whose values are not NULL, and counts each new one for its group.
 * Row i has group groups[i * step]; all are below `ngroups`.
 */
extern void ewah_distinct_add(EwahDistinct *distinct, const EwahBatch *batch, const uint32 *groups,
							  int step, uint32 ngroups, int64 *counts);

#endif
