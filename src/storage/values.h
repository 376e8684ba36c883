/*
 * A segment's values by position, a batch at a time.  A column is named by its
 * number in the index: the keys, and then the INCLUDE columns.
 */
#ifndef EWAH_VALUES_H
#define EWAH_VALUES_H

#include "storage/segment.h"

/* An EwahPositionList (vector/pack.h) that is passed here has at most this many. */
#define EWAH_BATCH_ROWS 1024

typedef enum EwahForm
{
	EWAH_IDS,	  /* into the column's dictionary, in which NULL has an id too */
	EWAH_NUMBERS, /* a by-value datum, sign-extended from its width; or a numeric * 10^scale */
	EWAH_DATUMS
} EwahForm;

/* One column of a batch.  A key column always comes as ids; another may change its form. */
typedef struct EwahVector
{
	union
	{
		uint32 ids[EWAH_BATCH_ROWS];
		int64 numbers[EWAH_BATCH_ROWS];
		Datum datums[EWAH_BATCH_ROWS];
	};
	bool nulls[EWAH_BATCH_ROWS];

	EwahForm form;
	bool constant;	/* all rows are the same, and only element 0 is set */
	bool has_nulls; /* nulls[] is set; never for ids */

	/* For numbers, and ids from a segment.  They need not be tight, and hold for NULLs' elements.
	 */
	int64 least;
	int64 greatest;
	int scale; /* every row's display scale; 0 unless the type is numeric */
} EwahVector;

/* Of the numbers that a block's rows have, dead rows included and NULLs left out. */
typedef struct EwahBounds
{
	int64 least; /* above `greatest` if all are NULL */
	int64 greatest;
	int scale;
	bool has_nulls;
} EwahBounds;

/*
 * The bounds of the EWAH_BLOCK_ROWS positions from block * EWAH_BLOCK_ROWS on, in the terms of
 * EWAH_NUMBERS; for a key column, of its ids, NULL's included.  A float's are those of its bits. Is
 * false if the block has none.
 */
extern bool ewah_block_bounds(EwahSegment *segment, int column, uint32 block, EwahBounds *bounds);

/* Datums point into the current memory context.  No function here leaves a page locked. */
extern void ewah_read_values(EwahSegment *segment, int column, const EwahPositionList *rows,
							 EwahVector *out);

/* The size of the column's dictionary, with NULL; 0 if the column never comes as ids. */
extern uint32 ewah_dictionary_ids(EwahSegment *segment, int column);

/* The values of up to EWAH_BATCH_ROWS ids: as numbers for a by-value type, else as datums. */
extern void ewah_read_dictionary(EwahSegment *segment, int column, EwahRange ids, EwahVector *out);

/* A guess at the time that ewah_read_values takes for this many scattered rows of the segment. */
extern double ewah_values_nanoseconds(EwahSegment *segment, int column, double rows);

/* The datum for an element of EWAH_NUMBERS of a numeric column, in the current memory context. */
extern Datum ewah_numeric_of(int64 number, int scale);

/* The reverse, or false for NaN, an infinity or a value that has too many digits. */
extern bool ewah_number_of_numeric(Datum numeric, int64 *number, int *scale);

#endif
