/*
 * A table of groups and their partial aggregates.  Each key's values have small numbers,
 * so a group is found by putting those side by side in an array's index; or by hashing
 * them, once that array would be too large.  Nothing in the table refers to a part.
 */
#ifndef EWAH_GROUPS_H
#define EWAH_GROUPS_H

#include "compute/numbering.h"
#include "compute/partial.h"

typedef struct EwahGroups
{
	List *expressions; /* of the keys */
	int nkeys;
	int npartials;
	EwahPartial *partials;
	Size memory;

	uint32 count;
	double rows; /* that were added, each counted once whatever its weight */

	MemoryContext context;
	bool has_begun;
	EwahNumbering *keys;
	uint32 capacity;
	uint32 *members; /* for each group its keys' numbers, if there are several keys */
	int *widths;	 /* the bits that each key has in the directory's index */
	uint32 *directory;
	uint32 directory_size;
	struct hashed_hash *hashed;
} EwahGroups;

/* The caller fills in the partials. */
extern EwahGroups *ewah_groups(List *keys, int npartials, Size memory);
extern void ewah_groups_clear(EwahGroups *groups);

/* The caller should empty the table when it is full, but need not do so at once. */
extern void ewah_groups_add(EwahGroups *groups, const EwahBatch *batch);
extern bool ewah_groups_are_full(const EwahGroups *groups);

/* The rows that the table gives.  `is_whole` says that it holds all of the query's. */
extern uint64 ewah_group_rows(const EwahGroups *groups, bool is_whole);

/* The keys and then the partials.  They last until the table, or the current context, is cleared.
 */
extern void ewah_group_row(EwahGroups *groups, bool is_whole, uint64 row, Datum *values,
						   bool *nulls);

/* Makes a row's partials those of no rows. */
extern void ewah_blank_partials(const EwahGroups *groups, Datum *values, bool *nulls);

#endif
