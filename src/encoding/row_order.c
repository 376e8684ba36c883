/* Each of the paper's row orders, reduced to radix passes. */
#include "encoding/row_order.h"

#include "encoding/histogram.h"
#include "encoding/sort.h"

static void
move_rows(EwahTable *table, EwahSort *sort)
{
	for (int c = 0; c < table->ncolumns; c++)
		ewah_ids_permute(table->columns[c].ids, table->rows, sort->order, sort->keys);
	for (EwahIncluded *column = table->included; column < table->included + table->nincluded;
		 column++)
	{
		if (!ewah_ids_are_equal(column->ids, table->rows))
			ewah_ids_permute(column->ids, table->rows, sort->order, sort->keys);
		if (column->numbers != NULL)
			ewah_sort_permute(sort, (uint64_t *) column->numbers);
	}
	ewah_sort_permute(sort, table->slots);
	ewah_sort_end(sort);
}

void
ewah_sort_by_slot(EwahTable *table)
{
	uint32_t row = 1;

	while (row < table->rows && table->slots[row - 1] <= table->slots[row])
		row++;
	if (row < table->rows)
	{
		EwahSort sort = ewah_sort_begin(table->rows);

		ewah_sort_by_numbers(&sort, table->slots, table->slot_count);
		move_rows(table, &sort);
	}
}

/* Does Algorithm 2 put rank 1 before rank 0, in rows that share `ones` earlier ones? */
static bool
gray_code_descends(const EwahCoding *coding, int ones)
{
	uint32_t vectors[2][1 + EWAH_MAX_K] = {{0}};
	int prefix = ones % 2;

	if (coding->values < 2)
		return false;
	ewah_code_of(coding, 0, vectors[0] + prefix);
	ewah_code_of(coding, 1, vectors[1] + prefix);
	return ewah_gray_less(vectors[1], prefix + coding->k, vectors[0], prefix + coding->k);
}

/*
 * Every row has the same number of ones before a given column, and that column's
 * codes are in Gray-code order already.  So Algorithm 2 orders the rows
 * lexicographically, with a direction for each column that one call settles.
 */
static void
sort_by_columns(EwahTable *table, bool gray_code)
{
	EwahSortKey keys[EWAH_MAX_COLUMNS];
	EwahSort sort = ewah_sort_begin(table->rows);
	int ones = 0;

	for (int i = 0; i < table->nsorted; i++)
	{
		const EwahColumn *column = &table->columns[table->order[i]];

		keys[i] = (EwahSortKey){column->ids, column->values,
								gray_code && gray_code_descends(&column->coding, ones)};
		ones += column->coding.k;
	}
	ewah_sort_by_keys(&sort, keys, table->nsorted);
	move_rows(table, &sort);
}

void
ewah_sort_lexicographic(EwahTable *table)
{
	if (table->nsorted > 0)
		sort_by_columns(table, false);
}

void
ewah_sort_gray_code(EwahTable *table)
{
	sort_by_columns(table, true);
}

/* Ranks the values of all columns together, rarest first; ties go by column, then by value. */
static uint32_t *
rank_components(const EwahTable *table, uint32_t *first_of_column, uint32_t *total)
{
	*total = 0;
	for (int i = 0; i < table->ncolumns; i++)
	{
		first_of_column[table->order[i]] = *total;
		*total += table->columns[table->order[i]].values;
	}

	uint32_t *counts = ewah_alloc(*total * sizeof(uint32_t));

	for (int c = 0; c < table->ncolumns; c++)
	{
		for (uint32_t id = 0; id < table->columns[c].values; id++)
			counts[first_of_column[c] + id] = table->columns[c].counts[id];
	}

	uint32_t *ranks = ewah_frequency_ranks(counts, *total, table->rows);

	ewah_free(counts);
	return ranks;
}

/* The commonest of the row's components that is rarer than `limit`. */
static uint32_t
component_below(const EwahTable *table, const uint32_t *const *ranks, uint32_t row, uint32_t limit)
{
	uint32_t best = 0;

	for (int c = 0; c < table->ncolumns; c++)
	{
		uint32_t rank = ranks[c][ewah_id_at(table->columns[c].ids, row)];

		best = rank < limit && rank > best ? rank : best;
	}
	return best;
}

/* The rarest component decides first, so the passes go from the commonest to it. */
void
ewah_sort_frequent_component(EwahTable *table)
{
	uint32_t first_of_column[EWAH_MAX_COLUMNS];
	const uint32_t *column_ranks[EWAH_MAX_COLUMNS];
	uint32_t total;
	uint32_t *ranks = rank_components(table, first_of_column, &total);
	uint32_t *previous = ewah_alloc(table->rows * sizeof(uint32_t));
	EwahSort sort = ewah_sort_begin(table->rows);

	for (int c = 0; c < table->ncolumns; c++)
		column_ranks[c] = ranks + first_of_column[c];
	for (int pass = 0; pass < table->ncolumns; pass++)
	{
		for (uint32_t row = 0; row < table->rows; row++)
			previous[row] =
				component_below(table, column_ranks, row, pass == 0 ? total : previous[row]);
		ewah_ids_load((EwahIds){previous, sizeof(uint32_t)}, sort.order, 0, table->rows, sort.keys);
		ewah_sort_pass(&sort, total);
	}
	ewah_free(previous);
	ewah_free(ranks);
	move_rows(table, &sort);
}
