/* The declared, density and as-found column orders. */
#include "encoding/column_order.h"

#include <math.h>

#include "bitmap/bitmap.h"

/* CLUSTER sorts in batches, so a segment may hold the end of one and the start of the next. */
#define DESCENTS_ALLOWED 2

void
ewah_order_declared(EwahTable *table)
{
	for (int c = 0; c < table->ncolumns; c++)
		table->order[c] = c;
}

static double
density_priority(uint32_t values, int k)
{
	double density = pow(values, -1.0 / ewah_limit_k(values, k));

	return fmin(density, (1 - density) / (4 * EWAH_WORD_BITS - 1));
}

void
ewah_order_by_density(EwahTable *table, int k)
{
	for (int c = 0; c < table->ncolumns; c++)
	{
		double priority = density_priority(table->columns[c].values, k);
		int i = c;

		for (; i > 0 && density_priority(table->columns[table->order[i - 1]].values, k) < priority;
			 i--)
			table->order[i] = table->order[i - 1];
		table->order[i] = c;
	}
}

/* Among rows that no earlier key tells from the row before; stops early when there are too many. */
static uint32_t
count_descents(EwahIds ids, uint32_t rows, const bool *decided)
{
	uint32_t descents = 0;

	for (uint32_t row = 1; row < rows && descents <= DESCENTS_ALLOWED; row++)
		descents += !decided[row] && ewah_id_at(ids, row) < ewah_id_at(ids, row - 1);
	return descents;
}

/* Moves the column that is most nearly sorted, of those from `position` on, to that position. */
static bool
take_sorted_column(EwahTable *table, int position, const bool *decided)
{
	uint32_t fewest = DESCENTS_ALLOWED + 1;

	ewah_check_interrupts();
	for (int i = position; i < table->ncolumns && fewest > 0; i++)
	{
		int c = table->order[i];
		uint32_t descents = count_descents(table->columns[c].ids, table->rows, decided);

		if (descents < fewest)
		{
			fewest = descents;
			table->order[i] = table->order[position];
			table->order[position] = c;
		}
	}
	return fewest <= DESCENTS_ALLOWED;
}

bool
ewah_order_as_found(EwahTable *table)
{
	bool *decided = ewah_alloc_zeroed(table->rows);
	int position = 0;

	ewah_order_declared(table);
	for (; position < table->ncolumns && take_sorted_column(table, position, decided); position++)
	{
		EwahIds ids = table->columns[table->order[position]].ids;

		for (uint32_t row = 1; row < table->rows; row++)
			decided[row] |= ewah_id_at(ids, row) != ewah_id_at(ids, row - 1);
	}
	ewah_free(decided);
	return position == table->ncolumns;
}
