/* From a segment's arrays and dictionaries to vectors. */
#include "postgres.h"

#include "encoding/included.h"
#include "storage/id_finder.h"
#include "storage/value_column.h"
#include "storage/values.h"
#include "vector/arithmetic.h"

/* Values that seldom repeat come as datums, unless a batch of them would be large. */
#define WIDEST_DATUMS 256

/* For each row at most; for each position of the segment at most; and to open a column. */
#define PICK_NANOSECONDS 0.7
#define PAGE_NANOSECONDS 250.0
#define DATUM_NANOSECONDS 25.0
#define OPEN_NANOSECONDS 500.0

static bool
comes_as_ids(const EwahSegment *segment, int c, const EwahValueColumn *column)
{
	const EwahDictionary *dictionary = &column->stored->dictionary;

	if (column->header.storage == EWAH_AS_NUMBERS)
		return false;
	return c < (int) segment->header.ncolumns ||
		   dictionary->ids <= Max(EWAH_BATCH_ROWS, segment->entry->rows / 2) ||
		   dictionary->entry_bytes / dictionary->ids > WIDEST_DATUMS;
}

static inline bool
are_all_equal(const uint32 *ids, uint32 count)
{
	return ids[0] == ids[count - 1] && memcmp(ids, ids + 1, (count - 1) * sizeof(uint32)) == 0;
}

/*
 * Builds the datums of the entries at some places; NULL has the empty one at NO_PLACE.  The
 * places were all found first, since they are on other pages than the entries.
 */
#define NO_PLACE PG_UINT32_MAX

static void
read_entries(const EwahStoredColumn *column, const EwahRange *places, uint32 count, Datum *datums)
{
	uint32 offset = ewah_key_offset(column->type);
	Size size = 0;

	for (uint32 i = 0; i < count; i++)
		size +=
			places[i].first != NO_PLACE ? MAXALIGN(offset + places[i].end - places[i].first) : 0;

	char *memory = palloc(size);

	for (uint32 i = 0; i < count; i++)
	{
		uint32 length = places[i].end - places[i].first;

		if (places[i].first == NO_PLACE)
			continue;
		ewah_read_entry_bytes(&column->dictionary, places[i], memory + offset);
		datums[i] = ewah_datum_in(column->type, memory, (int32) length);
		memory += MAXALIGN(offset + length);
	}
}

/* Sets the datums of the rows whose ids, less `first_id`, are those of entries. */
static void
look_up(const EwahStoredColumn *column, const uint32 *ids, uint32 first_id, uint32 count,
		Datum *datums)
{
	const EwahDictionary *dictionary = &column->dictionary;
	EwahRange places[EWAH_BATCH_ROWS];

	for (uint32 i = 0; i < count; i++)
		places[i] = ids[i] - first_id < dictionary->entries
						? ewah_entry_place(dictionary, ids[i] - first_id, EWAH_MAX_ROW_BYTES)
						: (EwahRange){NO_PLACE, NO_PLACE};
	read_entries(column, places, count, datums);
}

static void
ids_to_datums(const EwahStoredColumn *column, const uint32 *ids, uint32 count, EwahVector *out)
{
	out->form = EWAH_DATUMS;
	out->has_nulls = false;
	for (uint32 i = 0; i < count; i++)
	{
		out->datums[i] = 0;
		out->nulls[i] = ids[i] == column->dictionary.entries;
		out->has_nulls |= out->nulls[i];
	}
	look_up(column, ids, 0, count, out->datums);
}

/* The tag that all rows have but the NULLs; or EWAH_FIRST_ENTRY_TAG if those differ. */
static uint32
common_tag(const uint32 *tags, uint32 count, EwahSpread spread)
{
	if (spread.greatest <= EWAH_NUMBER_TAG || spread.least == spread.greatest)
		return (uint32) Max(spread.greatest, EWAH_NUMBER_TAG);

	uint32 greatest = ewah_pack_kernels()->greatest_id(tags, count);

	for (uint32 i = 0; i < count && greatest > EWAH_NUMBER_TAG; i++)
	{
		if (tags[i] != greatest && tags[i] != EWAH_NULL_TAG)
			return EWAH_FIRST_ENTRY_TAG;
	}
	return Max(greatest, EWAH_NUMBER_TAG);
}

static void
numerics_to_datums(EwahValueColumn *column, const EwahPositionList *rows, const uint32 *tags,
				   EwahVector *out)
{
	int64 numbers[EWAH_BATCH_ROWS];

	ewah_list_numbers(column, rows, numbers);
	out->form = EWAH_DATUMS;
	out->constant = false;
	for (uint32 i = 0; i < rows->count; i++)
		out->datums[i] =
			ewah_is_number_tag(tags[i])
				? ewah_numeric_of(numbers[i], ewah_scale_of_tag(tags[i], column->header.scale))
				: 0;
	if (column->header.entries > 0)
		look_up(column->stored, tags, EWAH_FIRST_ENTRY_TAG, rows->count, out->datums);
}

static void
read_numbers(EwahSegment *segment, EwahValueColumn *column, const EwahPositionList *rows,
			 EwahVector *out)
{
	uint32 tags[EWAH_BATCH_ROWS];
	EwahSpread tag_spread = ewah_column_ids(segment, column, rows, tags);
	uint32 tag = common_tag(tags, rows->count, tag_spread);
	bool tags_vary = tag_spread.least < tag_spread.greatest;

	if (tag_spread.least == EWAH_NULL_TAG)
		out->has_nulls =
			ewah_pack_kernels()->find_zeros(tags, tags_vary ? rows->count : 1, out->nulls);
	if (!ewah_is_number_tag(tag))
	{
		for (uint32 i = 1; i < rows->count && !tags_vary; i++)
			tags[i] = tags[0];
		numerics_to_datums(column, rows, tags, out);
		return;
	}

	EwahSpread spread = {0, 0};

	out->numbers[0] = 0;
	if (tag_spread.greatest != EWAH_NULL_TAG)
		spread = ewah_column_numbers(column, rows, out->numbers);
	out->form = EWAH_NUMBERS;
	out->least = spread.least;
	out->greatest = spread.greatest;
	out->scale = ewah_scale_of_tag(tag, column->header.scale);
	out->constant = spread.least == spread.greatest && !(tags_vary && out->has_nulls);
	for (uint32 i = 1; i < rows->count && spread.least == spread.greatest && !out->constant; i++)
		out->numbers[i] = spread.least;
}

void
ewah_read_values(EwahSegment *segment, int c, const EwahPositionList *rows, EwahVector *out)
{
	EwahValueColumn *column = ewah_value_column(segment, c);

	Assert(rows->count >= 1 && rows->count <= EWAH_BATCH_ROWS);
	out->constant = false;
	out->has_nulls = false;
	out->scale = 0;
	if (comes_as_ids(segment, c, column))
	{
		EwahSpread spread = ewah_column_ids(segment, column, rows, out->ids);

		out->form = EWAH_IDS;
		out->constant = spread.least == spread.greatest || are_all_equal(out->ids, rows->count);
		out->least = spread.least;
		out->greatest = spread.greatest;
	}
	else if (column->header.storage == EWAH_AS_NUMBERS)
		read_numbers(segment, column, rows, out);
	else
	{
		uint32 ids[EWAH_BATCH_ROWS];

		ewah_list_ids(segment, column, rows, ids);
		ids_to_datums(column->stored, ids, rows->count, out);
	}
	ewah_view_unlock(segment->view);
}

uint32
ewah_dictionary_ids(EwahSegment *segment, int c)
{
	uint32 ids = ewah_segment_column(segment, c)->dictionary.ids;

	if (c >= (int) segment->header.ncolumns &&
		!comes_as_ids(segment, c, ewah_value_column(segment, c)))
		ids = 0;
	ewah_view_unlock(segment->view);
	return ids;
}

static void
entries_to_numbers(const EwahDictionary *dictionary, EwahRange ids, EwahVector *out)
{
	uint32 listed = ids.end - ids.first;
	uint32 count = Min(ids.end, dictionary->entries) - ids.first;
	uint32 width = (uint32) dictionary->width;
	int32 narrow[EWAH_BATCH_ROWS];
	char *bytes = width == sizeof(int64) ? (char *) out->numbers : (char *) narrow;

	ewah_read_entry_bytes(dictionary, (EwahRange){ids.first * width, (ids.first + count) * width},
						  bytes);
	out->form = EWAH_NUMBERS;
	out->has_nulls = count < listed;
	if (out->has_nulls)
	{
		memset(out->nulls, false, count);
		out->nulls[count] = true;
		memset(bytes + (Size) count * width, 0, width);
	}
	for (uint32 i = 0; i < listed && width < sizeof(int32); i++)
		out->numbers[i] = ewah_key_number((EwahKey){bytes + (Size) i * width, dictionary->width});

	EwahTask bounds = width == sizeof(int32)
						  ? ewah_run(EWAH_WIDEN, listed, out->numbers, narrow, NULL, 0)
						  : ewah_run(EWAH_BOUNDS, listed, NULL, out->numbers, NULL, 0);

	out->least = bounds.least;
	out->greatest = bounds.greatest;
}

void
ewah_read_dictionary(EwahSegment *segment, int c, EwahRange ids, EwahVector *out)
{
	const EwahStoredColumn *column = ewah_segment_column(segment, c);
	uint32 count = ids.end - ids.first;
	uint32 listed[EWAH_BATCH_ROWS];

	Assert(count >= 1 && count <= EWAH_BATCH_ROWS && ids.end <= column->dictionary.ids);
	out->constant = false;
	out->scale = 0;
	if (column->type.by_value)
		entries_to_numbers(&column->dictionary, ids, out);
	else
	{
		for (uint32 i = 0; i < count; i++)
			listed[i] = ids.first + i;
		ids_to_datums(column, listed, count, out);
	}
	ewah_view_unlock(segment->view);
}

static double
array_nanoseconds(const EwahPackedHeader *array, double rows)
{
	return Min(rows, (double) array->size / EWAH_PAYLOAD_BYTES) * PAGE_NANOSECONDS +
		   Min(rows, (double) array->size) * PICK_NANOSECONDS;
}

double
ewah_values_nanoseconds(EwahSegment *segment, int c, double rows)
{
	const EwahValueColumn *column = ewah_value_column(segment, c);
	const EwahValuesHeader *header = &column->header;

	ewah_view_unlock(segment->view);
	if (header->storage == EWAH_IN_BITMAPS)
		return ewah_finding_nanoseconds(column->stored, rows);

	bool as_datums = header->storage == EWAH_AS_IDS && !comes_as_ids(segment, c, column);

	return OPEN_NANOSECONDS + array_nanoseconds(&header->ids, rows) +
		   array_nanoseconds(&header->numbers, rows) + (as_datums ? rows * DATUM_NANOSECONDS : 0);
}

static bool
bounds_of_numbers(EwahValueColumn *column, uint32 block, EwahBounds *bounds)
{
	EwahSpread tags = column->header.ids.spread;

	if (tags.least < tags.greatest)
		tags = ewah_packed_block(&column->ids, block)->spread;

	uint32 tag = (uint32) Max(tags.greatest, EWAH_NUMBER_TAG);
	EwahSpread spread = {1, 0};

	if (!ewah_is_number_tag(tag) || (tag != EWAH_NUMBER_TAG && tags.least < tags.greatest))
		return false;
	if (tags.greatest != EWAH_NULL_TAG)
		spread = ewah_times_step(column, ewah_packed_block(&column->numbers, block)->spread);
	*bounds =
		(EwahBounds){spread.least, spread.greatest, ewah_scale_of_tag(tag, column->header.scale),
					 tags.least == EWAH_NULL_TAG};
	return true;
}

bool
ewah_block_bounds(EwahSegment *segment, int c, uint32 block, EwahBounds *bounds)
{
	EwahValueColumn *column = ewah_value_column(segment, c);
	bool known = c < (int) segment->header.ncolumns && column->header.storage == EWAH_AS_IDS;

	Assert(block < ewah_blocks_for(segment->entry->rows));
	if (known)
	{
		EwahSpread ids = ewah_packed_block(&column->ids, block)->spread;

		if (ids.least < 0 || ids.least > ids.greatest || ids.greatest >= column->limit)
			ewah_damaged("a stored id lies outside its bounds");
		*bounds = (EwahBounds){ids.least, ids.greatest, 0,
							   ids.greatest == column->stored->dictionary.entries};
	}
	else if (column->header.storage == EWAH_AS_NUMBERS)
		known = bounds_of_numbers(column, block, bounds);
	if (BufferIsValid(segment->view->locked))
		ewah_view_unlock(segment->view);
	return known;
}
