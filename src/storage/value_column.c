/* Opening and reading a column's arrays by position. */
#include "postgres.h"

#include "common/int.h"

#include "encoding/included.h"
#include "storage/id_finder.h"
#include "storage/value_column.h"

static void
open_numbers(EwahSegment *segment, EwahValueColumn *column)
{
	const EwahValuesHeader *header = &column->header;
	int64 product;

	column->limit = column->stored->type.by_value ? EWAH_NUMBER_TAG + 1
												  : EWAH_FIRST_ENTRY_TAG + header->entries;
	ewah_open_packed(&column->numbers, &segment->data.source, &header->numbers,
					 segment->entry->rows);
	if (header->step < 1 ||
		pg_mul_s64_overflow(header->numbers.spread.least, header->step, &product) ||
		pg_mul_s64_overflow(header->numbers.spread.greatest, header->step, &product))
		ewah_damaged("a column's numbers are out of range");
}

EwahValueColumn *
ewah_open_value_column(EwahSegment *segment, int c)
{
	EwahValueColumn *column =
		MemoryContextAlloc(GetMemoryChunkContext(segment), sizeof(EwahValueColumn));

	column->stored = ewah_segment_column(segment, c);
	column->header = ewah_values_header(segment, c);
	column->limit = column->stored->dictionary.ids;
	column->finder = NULL;
	if (column->header.storage != EWAH_IN_BITMAPS)
		ewah_open_packed(&column->ids, &segment->data.source, &column->header.ids,
						 segment->entry->rows);
	if (column->header.storage == EWAH_AS_NUMBERS)
		open_numbers(segment, column);
	segment->values[c] = column;
	return column;
}

EwahSpread
ewah_column_ids(EwahSegment *segment, EwahValueColumn *column, const EwahPositionList *rows,
				uint32 *out)
{
	if (column->header.storage != EWAH_IN_BITMAPS)
		return ewah_unpack_ids(&column->ids, rows, column->limit, out);
	if (column->finder == NULL)
		column->finder = ewah_id_finder(column->stored, GetMemoryChunkContext(segment),
										segment->memory / segment->header.ncolumns);
	if (ewah_find_ids(column->finder, rows, out))
		return (EwahSpread){out[0], out[0]};
	return (EwahSpread){0, column->limit - 1};
}

EwahSpread
ewah_column_numbers(EwahValueColumn *column, const EwahPositionList *rows, int64 *out)
{
	EwahSpread spread = ewah_unpack_numbers(&column->numbers, rows, out);

	if (column->header.step == 1)
		return spread;
	ewah_pack_kernels()->multiply(out, spread.least == spread.greatest ? 1 : rows->count,
								  column->header.step);
	return ewah_times_step(column, spread);
}

void
ewah_list_ids(EwahSegment *segment, EwahValueColumn *column, const EwahPositionList *rows,
			  uint32 *out)
{
	EwahSpread spread = ewah_column_ids(segment, column, rows, out);

	for (uint32 i = 1, count = rows->count; i < count && spread.least == spread.greatest; i++)
		out[i] = (uint32) spread.least;
}

void
ewah_list_numbers(EwahValueColumn *column, const EwahPositionList *rows, int64 *out)
{
	EwahSpread spread = ewah_column_numbers(column, rows, out);

	for (uint32 i = 1, count = rows->count; i < count && spread.least == spread.greatest; i++)
		out[i] = spread.least;
}
