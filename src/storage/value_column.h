/* One column's arrays by position, as they are stored.  storage/values.h makes vectors of them. */
#ifndef EWAH_VALUE_COLUMN_H
#define EWAH_VALUE_COLUMN_H

#include "storage/segment.h"

typedef struct EwahValueColumn
{
	EwahValuesHeader header;
	const EwahStoredColumn *stored;
	uint32 limit; /* of its ids or tags */
	struct EwahIdFinder *finder;
	EwahPacked ids;
	EwahPacked numbers;
} EwahValueColumn;

/* Every function here may leave a page locked. */
extern EwahValueColumn *ewah_open_value_column(EwahSegment *segment, int column);

static inline EwahValueColumn *
ewah_value_column(EwahSegment *segment, int column)
{
	return segment->values[column] != NULL ? segment->values[column]
										   : ewah_open_value_column(segment, column);
}

/* These return bounds of what they read.  If those are equal, only out[0] is set. */
extern EwahSpread ewah_column_ids(EwahSegment *segment, EwahValueColumn *column,
								  const EwahPositionList *rows, uint32 *out);
extern EwahSpread ewah_column_numbers(EwahValueColumn *column, const EwahPositionList *rows,
									  int64 *out);

/* The same, but all of `out` is set. */
extern void ewah_list_ids(EwahSegment *segment, EwahValueColumn *column,
						  const EwahPositionList *rows, uint32 *out);
extern void ewah_list_numbers(EwahValueColumn *column, const EwahPositionList *rows, int64 *out);

/* From stored numbers to those that they stand for. */
static inline EwahSpread
ewah_times_step(const EwahValueColumn *column, EwahSpread spread)
{
	uint64 step = (uint64) column->header.step;

	return (EwahSpread){(int64) ((uint64) spread.least * step),
						(int64) ((uint64) spread.greatest * step)};
}

#endif
