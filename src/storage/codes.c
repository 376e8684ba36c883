/* Finding the rows of one code. */
#include "postgres.h"

#include "bitmap/logic.h"
#include "storage/codes.h"

/* ANDs the first n >= 1 bitmaps of a code. */
static EwahBitmap
rows_with_prefix(const EwahStoredColumn *column, const uint32 *code, int n, const EwahBitmap *mask)
{
	EwahBitmap operands[EWAH_MAX_K];

	for (int level = 0; level < n; level++)
		operands[level] = ewah_column_bitmap(column, code[level]);

	EwahBitmap rows = ewah_and_many(mask, operands, n);

	for (int level = 0; level < n; level++)
		ewah_bitmap_free(&operands[level]);
	return rows;
}

EwahBitmap
ewah_rows_with_id(const EwahStoredColumn *column, uint32 id, const EwahBitmap *mask)
{
	uint32 code[EWAH_MAX_K];

	ewah_code_of(&column->coding, ewah_rank_of_id(&column->dictionary, id), code);
	return rows_with_prefix(column, code, column->coding.k, mask);
}

uint32
ewah_count_with_id(const EwahStoredColumn *column, uint32 id, const EwahBitmap *mask)
{
	int last = column->coding.k - 1;
	uint32 code[EWAH_MAX_K];

	ewah_code_of(&column->coding, ewah_rank_of_id(&column->dictionary, id), code);

	EwahBitmap rows = last > 0 ? rows_with_prefix(column, code, last, mask) : (EwahBitmap){0};
	EwahBitmap bitmap = ewah_column_bitmap(column, code[last]);
	uint32 count = ewah_and_count(last > 0 ? &rows : mask, &bitmap);

	ewah_bitmap_free(&bitmap);
	ewah_bitmap_free(&rows);
	return count;
}
