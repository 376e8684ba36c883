/* Reading a segment's values by position. */
#include "postgres.h"

#include "storage/id_finder.h"
#include "storage/values.h"

static EwahIdFinder *
finder_of(EwahSegment *segment, int column)
{
	if (segment->finders[column] == NULL)
		segment->finders[column] =
			ewah_id_finder(ewah_segment_column(segment, column), GetMemoryChunkContext(segment),
						   (Size) work_mem * 1024 / 2 / segment->header.ncolumns);
	return segment->finders[column];
}

void
ewah_read_values(EwahSegment *segment, int column, const EwahPositionList *rows, EwahVector *out)
{
	ewah_find_ids(finder_of(segment, column), rows, out->ids);
	ewah_view_unlock(segment->view);
	out->form = EWAH_IDS;
	out->constant = memcmp(out->ids, out->ids + 1, (rows->count - 1) * sizeof(uint32)) == 0;
	out->has_nulls = false;
	out->scale = 0;
}

uint32
ewah_dictionary_ids(EwahSegment *segment, int column)
{
	return ewah_segment_column(segment, column)->dictionary.ids;
}

static void
read_entry(const EwahStoredColumn *column, uint32 id, EwahVector *out, uint32 i)
{
	char bytes[EWAH_MAX_ROW_BYTES];
	EwahKey key = {bytes, ewah_dictionary_entry(&column->dictionary, id, bytes, sizeof(bytes))};

	if (!column->type.by_value)
	{
		out->datums[i] =
			ewah_key_datum(column->type, key, palloc(ewah_key_offset(column->type) + key.length));
		return;
	}
	out->numbers[i] = ewah_key_number(key);
	out->least = Min(out->least, out->numbers[i]);
	out->greatest = Max(out->greatest, out->numbers[i]);
}

void
ewah_read_dictionary(EwahSegment *segment, int c, EwahRange ids, EwahVector *out)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);

	Assert(ids.end - ids.first <= EWAH_BATCH_ROWS && ids.end <= column->dictionary.ids);
	out->form = column->type.by_value ? EWAH_NUMBERS : EWAH_DATUMS;
	out->constant = false;
	out->has_nulls = ids.end > column->dictionary.entries;
	out->least = out->has_nulls ? 0 : PG_INT64_MAX;
	out->greatest = out->has_nulls ? 0 : PG_INT64_MIN;
	out->scale = 0;
	for (uint32 id = ids.first, i = 0; id < ids.end; id++, i++)
	{
		out->nulls[i] = id == column->dictionary.entries;
		out->numbers[i] = 0;
		if (!out->nulls[i])
			read_entry(column, id, out, i);
	}
	ewah_view_unlock(segment->view);
}

double
ewah_values_nanoseconds(EwahSegment *segment, int column, double rows)
{
	return ewah_finding_nanoseconds(ewah_segment_column(segment, column), rows);
}

bool
ewah_block_bounds(EwahSegment *segment, int column, uint32 block, EwahBounds *bounds)
{
	return false;
}
