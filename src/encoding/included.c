/* From an INCLUDE column's rows as they were gathered to the arrays that are stored. */
#include "encoding/included.h"

#include "encoding/packed.h"

#define NO_ID UINT32_MAX

/* Gives the entries their ids, and counts the rows of each other tag. */
static uint32_t *
survey_tags(const EwahIncluded *column, uint32_t rows, uint32_t counts[EWAH_FIRST_ENTRY_TAG])
{
	uint32_t *id_of_entry = ewah_alloc(column->entries * sizeof(uint32_t));
	uint32_t first_entry = ewah_entry_tag(column, 0);
	uint32_t ids = 0;

	memset(id_of_entry, 0xFF, column->entries * sizeof(uint32_t));
	for (uint32_t row = 0, end; row < rows; row = end)
	{
		uint32_t tag = ewah_id_at(column->ids, row);

		for (end = row + 1; end < rows && ewah_id_at(column->ids, end) == tag;)
			end++;
		if (tag < first_entry)
			counts[tag] += end - row;
		else if (id_of_entry[tag - first_entry] == NO_ID)
			id_of_entry[tag - first_entry] = ids++;
	}
	return id_of_entry;
}

static void
translate_tags(EwahIncluded *column, uint32_t rows, const uint32_t *id_of_entry)
{
	bool has_numbers = column->numbers != NULL;
	uint32_t first_entry = ewah_entry_tag(column, 0);
	uint32_t *map = ewah_alloc((first_entry + column->entries) * sizeof(uint32_t));

	map[EWAH_NULL_TAG] = has_numbers ? EWAH_NULL_TAG : column->entries;
	for (int scale = 0; scale < EWAH_SCALES && has_numbers; scale++)
		map[EWAH_NUMBER_TAG + scale] = EWAH_NUMBER_TAG + (uint32_t) (scale ^ column->scale);
	for (uint32_t entry = 0; entry < column->entries; entry++)
		map[first_entry + entry] = (has_numbers ? first_entry : 0) + id_of_entry[entry];
	ewah_ids_translate(column->ids, rows, map);
	ewah_free(map);
}

/* A row with no number borrows one from its block, or else from the column, and widens neither. */
static void
fill_gaps(EwahIncluded *column, uint32_t rows)
{
	uint32_t lender = 0;

	while (lender < rows - 1 && !ewah_is_number_tag(ewah_id_at(column->ids, lender)))
		lender++;
	for (uint32_t first = 0; first < rows; first += EWAH_BLOCK_ROWS)
	{
		uint32_t end = EWAH_MIN(first + EWAH_BLOCK_ROWS, rows);

		for (uint32_t row = first; row < end && lender < first; row++)
			lender = ewah_is_number_tag(ewah_id_at(column->ids, row)) ? row : lender;
		for (uint32_t row = first; row < end; row++)
			column->numbers[row] =
				column->numbers[ewah_is_number_tag(ewah_id_at(column->ids, row)) ? row : lender];
	}
}

/* Timestamps in whole seconds, round prices and floats with few digits all have a large one. */
static int64_t
common_divisor(const int64_t *numbers, uint32_t rows)
{
	uint64_t divisor = 0;

	for (uint32_t row = 0; row < rows && divisor != 1; row++)
	{
		uint64_t other = numbers[row] < 0 ? -(uint64_t) numbers[row] : (uint64_t) numbers[row];

		while (divisor != 0)
		{
			uint64_t rest = other % divisor;

			other = divisor;
			divisor = rest;
		}
		divisor = other;
	}
	return divisor == 0 || divisor > INT64_MAX ? 1 : (int64_t) divisor;
}

uint32_t *
ewah_settle_included(EwahIncluded *column, uint32_t rows)
{
	uint32_t counts[EWAH_FIRST_ENTRY_TAG] = {0};
	uint32_t *id_of_entry = survey_tags(column, rows, counts);

	column->has_nulls = counts[EWAH_NULL_TAG] > 0;
	column->scale = 0;
	column->step = 1;
	for (int scale = 1; scale < EWAH_SCALES; scale++)
	{
		if (counts[EWAH_NUMBER_TAG + scale] > counts[EWAH_NUMBER_TAG + column->scale])
			column->scale = scale;
	}
	translate_tags(column, rows, id_of_entry);
	if (column->numbers == NULL)
		return id_of_entry;
	if (column->has_nulls || column->entries > 0)
		fill_gaps(column, rows);
	column->step = common_divisor(column->numbers, rows);
	for (uint32_t row = 0; row < rows && column->step != 1; row++)
		column->numbers[row] /= column->step;
	return id_of_entry;
}
