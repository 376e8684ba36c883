/*
 * Finding the rows of many k-of-N codes at once.
 *
 * The wanted codes form a tree of prefixes, and the AND for a prefix is shared by
 * all its codes.  The tree is compiled into the steps of a sieve.
 */
#ifndef EWAH_CODE_TREE_H
#define EWAH_CODE_TREE_H

#include "bitmap/sieve.h"
#include "search/ranges.h"
#include "storage/segment.h"

/* The registers that some steps of a sieve work with. */
typedef struct EwahRegisters
{
	uint32 rows;
	bool may_spoil_rows;
	uint32 out;	  /* gains those of the rows that are wanted */
	uint32 spare; /* this one and all after it */
} EwahRegisters;

/* Those of a sieve that does nothing else. */
#define EWAH_ALL_REGISTERS                                                                         \
	((EwahRegisters){EWAH_MASK_REGISTER, true, EWAH_RESULT_REGISTER, EWAH_FIRST_SPARE_REGISTER})

/* Adds the steps for a tidy set of ranks.  May leave a page locked. */
extern void ewah_sieve_ranks(EwahSieve *sieve, const EwahStoredColumn *column,
							 const EwahRanges *ranks, EwahRegisters registers);

/* A guess at their number, for this many ranks in this many ranges. */
extern double ewah_steps_for(const EwahCoding *coding, double ranks, double ranges);

#endif
