/*
 * The rows of one segment while it is being built: numbers only, so that no
 * step from here on calls a data type's functions.
 */
#ifndef EWAH_TABLE_H
#define EWAH_TABLE_H

#include "encoding/code.h"
#include "encoding/included.h"

#define EWAH_MAX_COLUMNS 32
#define EWAH_MAX_SEGMENT_ROWS (1U << 22)
#define EWAH_ROWS_PER_HEAD_ROW 1024

/*
 * What ewah_arrange and Algorithm 1 allocate for each row, in bytes.
 * Frequent-Component takes 4 more, and each distinct value up to about 32.
 */
#define EWAH_WORK_BYTES_PER_ROW 12

typedef enum EwahRowOrder
{
	EWAH_ROWS_AUTO,
	EWAH_ROWS_NONE,
	EWAH_ROWS_ALPHA_LEX,
	EWAH_ROWS_GRAY_LEX,
	EWAH_ROWS_GRAY_FREQUENCY,
	EWAH_ROWS_FREQUENT_COMPONENT,
	EWAH_ROWS_GRAY_CODE
} EwahRowOrder;

typedef enum EwahColumnOrder
{
	EWAH_COLUMNS_AUTO,
	EWAH_COLUMNS_DECLARED,
	EWAH_COLUMNS_DENSITY
} EwahColumnOrder;

#define EWAH_K_AUTO 0

typedef struct EwahOptions
{
	int k;
	EwahRowOrder row_order;
	EwahColumnOrder column_order;
	bool reorders_heap; /* the order is for CLUSTER, so its row map will cost nothing */

	/* If queries go on to read the rows they find: a run costs as much as this many rows more. */
	uint32_t rows_per_run;
} EwahOptions;

typedef struct EwahColumn
{
	EwahIds ids;	 /* each row's dictionary id; after ewah_arrange, its code's rank */
	uint32_t values; /* every id below this occurs */

	/* Set by ewah_arrange. */
	uint32_t *counts;	  /* the histogram, by id */
	uint32_t *rank_of_id; /* NULL when ranks are ids */
	EwahCoding coding;
} EwahColumn;

typedef struct EwahTable
{
	uint32_t rows; /* at least 1 */
	int ncolumns;
	EwahColumn columns[EWAH_MAX_COLUMNS];

	/* These only follow their rows. */
	int nincluded;
	EwahIncluded included[EWAH_MAX_COLUMNS];

	/* Each row's heap address, as a number below slot_count that ascends with the TID. */
	uint64_t *slots;
	uint64_t slot_count;

	/* Set by ewah_arrange: the columns by priority, of which the first nsorted are sort keys. */
	int order[EWAH_MAX_COLUMNS];
	int nsorted;

	/* Set by ewah_arrange: one row in EWAH_ROWS_PER_HEAD_ROW lies below this slot. */
	uint64_t head_slot;
} EwahTable;

static inline bool
ewah_order_uses_gray_codes(EwahRowOrder order)
{
	return order != EWAH_ROWS_NONE && order != EWAH_ROWS_ALPHA_LEX;
}

#endif
