/* Finding which ids a part's rows have, and keeping those that pass. */
#include "postgres.h"

#include "miscadmin.h"

#include "bitmap/cursor.h"
#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "compute/sift.h"
#include "storage/codes.h"

/* Looking a row's id up in a table, and dropping the row. */
#define ROW_NANOSECONDS 2.0

/* A value that the sort has not gathered most often shows among the first rows. */
#define SAMPLE_PLACES 2048

/* The rows of the first stretch that has any. */
static EwahBitmap
first_rows(const EwahBitmap *rows)
{
	EwahCursor cursor = ewah_cursor(rows);
	uint32 place = ewah_cursor_pass_zeros(&cursor, 0);
	EwahBitmap window =
		ewah_bit_range(place * EWAH_WORD_BITS, (place + SAMPLE_PLACES) * EWAH_WORD_BITS);

	ewah_bitmap_replace(&window, ewah_and(&window, rows));
	return window;
}

static bool
passes(EwahExpression *condition, uint32 id)
{
	NullableDatum truth = ewah_value_for_id(condition, id);

	return !truth.isnull && DatumGetBool(truth.value);
}

double
ewah_sifting_nanoseconds(EwahSegment *segment, int column)
{
	const EwahStoredColumn *stored = ewah_segment_column(segment, column);

	return (double) stored->coding.values * stored->coding.k * ewah_bitmap_nanoseconds(stored);
}

bool
ewah_sift(EwahPart *part, int column, EwahExpression *condition)
{
	EwahSegment *segment = part->segment;

	if (segment == NULL)
		return false;

	const EwahBitmap *rows = ewah_part_rows(part);
	uint32 count = ewah_part_count(part);
	const EwahStoredColumn *stored = ewah_segment_column(segment, column);
	bool has_every_id = count == segment->entry->rows;

	if (count == 0)
		return true;
	if (!has_every_id &&
		ewah_sifting_nanoseconds(segment, column) >
			count * ROW_NANOSECONDS + ewah_values_nanoseconds(segment, column, count))
		return false;

	EwahBitmap sample = has_every_id ? (EwahBitmap){0} : first_rows(rows);
	EwahRanges kept = {0};

	/* An id that no row has may as well be kept, if that joins two ranges. */
	for (uint32 id = 0, end = 0; id < stored->dictionary.ids; id++)
	{
		bool occurs = has_every_id || ewah_count_with_id(stored, id, &sample) > 0 ||
					  ewah_count_with_id(stored, id, rows) > 0;

		ewah_view_unlock(segment->view);
		CHECK_FOR_INTERRUPTS();
		if (occurs ? passes(condition, id) : end == id && id > 0)
		{
			end = id + 1;
			ewah_ranges_add(&kept, id, end);
		}
	}
	ewah_bitmap_free(&sample);
	ewah_part_keep_ids(part, column, kept);
	return true;
}
