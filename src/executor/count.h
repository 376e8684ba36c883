/*
 * Custom Scan (EwahCount): what its planning hands to its execution.
 *
 * The node stands for a whole aggregation.  Its scan tuple is the group keys and
 * then the aggregates; HAVING is its qual.  It counts in passes: pass 0 finds the
 * groups and their count(*), and each other kind of aggregate has a pass of its
 * own, over the rows that it would count.
 */
#ifndef EWAH_COUNT_H
#define EWAH_COUNT_H

#include "nodes/extensible.h"
#include "nodes/pathnodes.h"

/* The members of custom_private. */
typedef enum EwahCountField
{
	EWAH_COUNT_SOURCES,
	EWAH_COUNT_GROUPS, /* SortGroupClauses */
	EWAH_COUNT_PASSES  /* for each aggregate, the number of its pass */
} EwahCountField;

/* The members of a source, which is one table or partition. */
typedef enum EwahSourceField
{
	EWAH_SOURCE_OIDS,	  /* of the table and the index */
	EWAH_SOURCE_KEYS,	  /* the index column of each group key */
	EWAH_SOURCE_RECIPES,  /* for pass 0 that of WHERE; for the others, what they ask besides */
	EWAH_SOURCE_DISTINCTS /* for each pass, the column whose values it counts, or -1 */
} EwahSourceField;

extern const CustomScanMethods ewah_count_plan_methods;

#endif
