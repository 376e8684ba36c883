/* Sets of ids or ranks, as lists of ranges. */
#ifndef EWAH_RANGES_H
#define EWAH_RANGES_H

#include "encoding/code.h"

/* Start from all zeros.  A set is "tidy" when its ranges ascend and do not touch. */
typedef struct EwahRanges
{
	EwahRange *ranges;
	uint32 count;
	uint32 capacity;
} EwahRanges;

typedef enum EwahOverlap
{
	EWAH_HAS_NONE,
	EWAH_HAS_SOME,
	EWAH_HAS_ALL
} EwahOverlap;

/* Keeps a set tidy if no earlier range starts after this one. */
extern void ewah_ranges_add(EwahRanges *set, uint32 first, uint32 end);
extern void ewah_ranges_tidy(EwahRanges *set);

/* The rest take tidy sets. */
extern void ewah_ranges_invert(EwahRanges *set, uint32 limit);
extern uint32 ewah_ranges_size(const EwahRanges *set);
extern EwahOverlap ewah_ranges_overlap(const EwahRanges *set, EwahRange range);

#endif
