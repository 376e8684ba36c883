/*
 * Loose rows: those of some pending pages or heap blocks that pass the filter and
 * are visible, in heap order.  A column's dictionary is made when it is first
 * asked for, and so has only those rows' values.
 */
#ifndef EWAH_READER_LOOSE_H
#define EWAH_READER_LOOSE_H

#include "build/interner.h"
#include "search/heap_check.h"
#include "search/reader.h"

typedef struct EwahLooseRow
{
	ItemPointerData tid;
	EwahKey keys[FLEXIBLE_ARRAY_MEMBER]; /* of the columns that are read */
} EwahLooseRow;

typedef struct EwahLooseColumn
{
	EwahInterner interner;
	uint32 ids[FLEXIBLE_ARRAY_MEMBER]; /* of each row */
} EwahLooseColumn;

typedef struct EwahLooseRows
{
	const EwahReading *reading;
	MemoryContext context;
	EwahLooseRow **rows;
	uint32 count;
	uint32 capacity;
	Size bytes; /* that the rows will take with all their dictionaries */
	EwahLooseColumn *columns[EWAH_MAX_COLUMNS];
} EwahLooseRows;

/*
 * These read from the start of the range until the rows fill a share of work_mem,
 * and lower its end to where they stopped.  The rows live in the current context.
 */
extern EwahLooseRows *ewah_loose_pending(const EwahReading *reading, EwahHeapCheck *check,
										 EwahView *view, const EwahEntry *run, EwahRange *pages);
extern EwahLooseRows *ewah_loose_heap(const EwahReading *reading, EwahRange *blocks);

extern const EwahLooseColumn *ewah_loose_column(EwahLooseRows *loose, int column);
extern Datum ewah_loose_value(EwahLooseRows *loose, int column, uint32 id, bool *is_null);
extern void ewah_loose_dictionary(EwahLooseRows *loose, int column, EwahRange ids, EwahVector *out);

#endif
