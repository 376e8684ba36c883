/* Bulk operations on arrays of ids.  Each switch gives the loop a constant width. */
#include "encoding/ids.h"

#include <string.h>

void
ewah_ids_resize(EwahIds *ids, uint32_t rows, uint32_t capacity, uint32_t width)
{
	EwahIds resized = {ewah_realloc(ids->data, (size_t) capacity * width), width};
	EwahIds old = {resized.data, ids->width};

	if (width != old.width)
	{
		for (uint32_t row = rows; row-- > 0;)
			ewah_id_set(resized, row, ewah_id_at(old, row));
	}
	*ids = resized;
}

static EWAH_INLINE void
load(EwahIds ids, const uint32_t *rows, uint32_t first, uint32_t n, uint32_t *restrict out)
{
	if (rows == NULL)
	{
		for (size_t i = 0; i < n; i++)
			out[i] = ewah_id_at(ids, first + i);
		return;
	}
	for (size_t i = 0; i < n; i++)
		out[i] = ewah_id_at(ids, rows[first + i]);
}

void
ewah_ids_load(EwahIds ids, const uint32_t *rows, uint32_t first, uint32_t n, uint32_t *out)
{
	if (ids.width == 1)
		load((EwahIds){ids.data, 1}, rows, first, n, out);
	else if (ids.width == 2)
		load((EwahIds){ids.data, 2}, rows, first, n, out);
	else
		load((EwahIds){ids.data, 4}, rows, first, n, out);
}

bool
ewah_ids_are_equal(EwahIds ids, uint32_t rows)
{
	return memcmp(ids.data, (char *) ids.data + ids.width, (size_t) (rows - 1) * ids.width) == 0;
}

void
ewah_ids_translate(EwahIds ids, uint32_t rows, const uint32_t *map)
{
	ewah_check_interrupts();
	for (uint32_t row = 0; row < rows; row++)
		ewah_id_set(ids, row, map[ewah_id_at(ids, row)]);
}

static EWAH_INLINE void
gather(EwahIds into, const void *from, uint32_t rows, const uint32_t *order)
{
	for (uint32_t row = 0; row < rows; row++)
		ewah_id_set(into, row, ewah_id_at((EwahIds){(void *) from, into.width}, order[row]));
}

void
ewah_ids_permute(EwahIds ids, uint32_t rows, const uint32_t *order, void *scratch)
{
	ewah_check_interrupts();
	memcpy(scratch, ids.data, (size_t) rows * ids.width);
	if (ids.width == 1)
		gather((EwahIds){ids.data, 1}, scratch, rows, order);
	else if (ids.width == 2)
		gather((EwahIds){ids.data, 2}, scratch, rows, order);
	else
		gather((EwahIds){ids.data, 4}, scratch, rows, order);
}
