/* Turning the storage parameters, auto or not, into one arrangement of a segment. */
#include "encoding/arrange.h"

#include <string.h>

#include "encoding/column_order.h"
#include "encoding/histogram.h"
#include "encoding/row_map.h"
#include "encoding/row_order.h"
#include "encoding/scatter.h"
#include "encoding/trial.h"
#include "encoding/tune.h"

static void
rank_by_frequency(EwahTable *table, int c)
{
	EwahColumn *column = &table->columns[c];

	column->rank_of_id = ewah_frequency_ranks(column->counts, column->values, table->rows);
	ewah_ids_translate(column->ids, table->rows, column->rank_of_id);
}

/* Returns the sum of the columns' scores for the rows as they stand. */
static double
choose_codings(EwahTable *table, const EwahOptions *options)
{
	double score = 0;

	for (int c = 0; c < table->ncolumns; c++)
		score += ewah_choose_coding(&table->columns[c], table->rows, options);
	return score;
}

static void
adopt_order(EwahTable *table, const EwahPlan *plan)
{
	memcpy(table->order, plan->order, sizeof(table->order));
	table->nsorted = plan->nsorted;
}

/* The search assumes a shuffled heap, so its plan must still beat a trial of the real one. */
static void
arrange_automatically(EwahTable *table, const EwahOptions *options)
{
	EwahPlan plan = ewah_tune(table, options);

	if (!options->reorders_heap)
	{
		double row_map = ewah_measure_row_map(table->slots, table->rows, table->slot_count);
		double score = choose_codings(table, options) + row_map / table->rows;

		for (int c = 0; c < table->ncolumns && options->rows_per_run > 0; c++)
			score += ewah_scatter_as_found(options, &table->columns[c], table->rows);
		if (score <= plan.score)
			return;
	}
	adopt_order(table, &plan);
	for (int c = 0; c < table->ncolumns; c++)
	{
		if (plan.by_frequency[c])
			rank_by_frequency(table, c);
	}
	ewah_sort_lexicographic(table);
	choose_codings(table, options);
}

/* For the orders that sort lexicographically on every column. */
static void
arrange_lexicographically(EwahTable *table, const EwahOptions *options)
{
	bool searching = options->column_order == EWAH_COLUMNS_AUTO;
	EwahPlan plan = searching ? ewah_tune(table, options) : (EwahPlan){0};

	for (int c = 0; c < table->ncolumns && options->row_order == EWAH_ROWS_GRAY_FREQUENCY; c++)
		rank_by_frequency(table, c);

	/* An order that the heap already has makes the row map all but free. */
	if (searching && !ewah_order_as_found(table))
		adopt_order(table, &plan);
	table->nsorted = table->ncolumns;

	/* Gray-code order depends on k, which is judged best on rows that are sorted already. */
	bool gray_code = options->row_order == EWAH_ROWS_GRAY_CODE;

	if (!gray_code || options->k == EWAH_K_AUTO)
		ewah_sort_lexicographic(table);
	choose_codings(table, options);
	if (gray_code)
		ewah_sort_gray_code(table);
}

void
ewah_arrange(EwahTable *table, const EwahOptions *options)
{
	ewah_sort_by_slot(table);
	table->head_slot = table->slots[table->rows / EWAH_ROWS_PER_HEAD_ROW];
	for (int c = 0; c < table->ncolumns; c++)
	{
		table->columns[c].rank_of_id = NULL;
		ewah_count_histogram(&table->columns[c], table->rows);
	}
	table->nsorted = 0;
	if (options->column_order == EWAH_COLUMNS_DENSITY)
		ewah_order_by_density(table, options->k == EWAH_K_AUTO ? 1 : options->k);
	else
		ewah_order_declared(table);

	switch (options->row_order)
	{
		case EWAH_ROWS_AUTO:
			arrange_automatically(table, options);
			break;
		case EWAH_ROWS_NONE:
			choose_codings(table, options);
			break;
		case EWAH_ROWS_FREQUENT_COMPONENT:
			table->nsorted = table->ncolumns;
			ewah_sort_frequent_component(table);
			choose_codings(table, options);
			break;
		case EWAH_ROWS_ALPHA_LEX:
		case EWAH_ROWS_GRAY_LEX:
		case EWAH_ROWS_GRAY_FREQUENCY:
		case EWAH_ROWS_GRAY_CODE:
			arrange_lexicographically(table, options);
			break;
	}
}
