/* From a set of a column's ids to the rows that have them, by the fastest of several ways. */
#ifndef EWAH_ID_SETS_H
#define EWAH_ID_SETS_H

#include "search/code_tree.h"

/* Sets of ids are tidy, and neither empty nor full.  These may leave a page locked. */

/* Among the rows of `mask`, which is in memory. */
extern EwahBitmap ewah_rows_with_ids(EwahSegment *segment, int column, EwahRanges ids,
									 const EwahBitmap *mask);

/* The same as steps of a sieve, which other conditions may share. */
extern void ewah_sieve_ids(EwahSieve *sieve, const EwahStoredColumn *column, const EwahRanges *ids,
						   EwahRegisters registers);

/* The rows that are still in question, and the places that a sieve would work on for them. */
typedef struct EwahReach
{
	double rows;
	double places;
} EwahReach;

extern EwahReach ewah_reach_of(const EwahBitmap *mask);

/* What is left of it by a condition that keeps this share of the rows, anywhere. */
extern EwahReach ewah_reach_within(EwahReach reach, double share);

/* Are the column's bitmaps long stretches of literals? */
extern bool ewah_is_dense(const EwahStoredColumn *column);

/* For a dense column: is a sieve the fastest way? */
extern bool ewah_ids_suit_sieve(EwahSegment *segment, int column, const EwahRanges *ids,
								EwahReach reach);

/*
 * A guess at the time that the bitmaps take to find the ids among this many scattered rows.
 * The other way, testing each row's id, takes about ewah_values_nanoseconds.
 */
extern double ewah_ids_nanoseconds(EwahSegment *segment, int column, const EwahRanges *ids,
								   double rows);

#endif
