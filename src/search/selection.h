/*
 * A filter in one segment's terms: each condition is looked up in its column's
 * dictionary and becomes a set of ids.  Conditions on the same column are
 * combined here, and often settle the whole segment before any bitmap is read.
 */
#ifndef EWAH_SELECTION_H
#define EWAH_SELECTION_H

#include "search/filter.h"
#include "search/ranges.h"
#include "storage/segment.h"

typedef enum EwahSelectionKind
{
	EWAH_SELECT_NONE,
	EWAH_SELECT_ALL,
	EWAH_SELECT_IDS,
	EWAH_SELECT_AND,
	EWAH_SELECT_OR
} EwahSelectionKind;

typedef struct EwahSelection
{
	EwahSelectionKind kind;
	List *children; /* two or more, in the order of evaluation */
	int column;
	EwahRanges ids; /* tidy; neither empty nor full */
	double share;	/* a guess at that of the rows which it keeps */
	double turn;	/* the lower, the earlier it is evaluated */
} EwahSelection;

/* Leaves no page locked. */
extern EwahSelection *ewah_select(EwahSegment *segment, EwahFilter *filter);

/* About how many bitmaps it takes to find the rows of this many consecutive codes. */
extern double ewah_bitmaps_for(const EwahCoding *coding, double values);

#endif
