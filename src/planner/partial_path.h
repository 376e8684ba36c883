/* The paths that give an aggregation's partial rows: one for each table, under an Append. */
#ifndef EWAH_PARTIAL_PATH_H
#define EWAH_PARTIAL_PATH_H

#include "planner/decline.h"
#include "planner/split.h"
#include "planner/star.h"

typedef struct EwahPartialPaths
{
	Path *serial;	/* NULL if no index can answer */
	Path *parallel; /* under its Gather; may be NULL */
} EwahPartialPaths;

/* A star without paths is a single table. */
extern EwahPartialPaths ewah_partial_paths(const EwahQuestion *question, const EwahSplit *split,
										   const EwahStar *star, EwahDecline *decline);

#endif
