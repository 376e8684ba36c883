/* Row orders, column orders and ewah_arrange, against naive comparators. */
#include <math.h>

#include "encoding/arrange.h"
#include "encoding/column_order.h"
#include "encoding/histogram.h"
#include "encoding/row_order.h"
#include "host.h"
#include "tables.h"

typedef int (*Comparator)(const EwahTable *table, uint32_t a, uint32_t b);

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

static uint32_t
cell(const EwahTable *table, int c, uint32_t row)
{
	return ewah_id_at(table->columns[c].ids, row);
}

static int
by_slot(const EwahTable *table, uint32_t a, uint32_t b)
{
	return COMPARE(table->slots[a], table->slots[b]);
}

static int
lexicographically(const EwahTable *table, uint32_t a, uint32_t b)
{
	int order = 0;

	for (int i = 0; i < table->nsorted && order == 0; i++)
		order = COMPARE(cell(table, table->order[i], a), cell(table, table->order[i], b));
	return order;
}

/* The ones of a row's bit vector over all bitmaps of the index. */
static int
row_ones(const EwahTable *table, uint32_t row, uint32_t *ones)
{
	uint32_t first_bitmap = 0;
	int n = 0;

	for (int i = 0; i < table->ncolumns; i++)
	{
		const EwahCoding *coding = &table->columns[table->order[i]].coding;

		ewah_code_of(coding, cell(table, table->order[i], row), ones + n);
		for (int level = 0; level < coding->k; level++)
			ones[n++] += first_bitmap;
		first_bitmap += coding->bitmaps;
	}
	return n;
}

static int
by_algorithm_2(const EwahTable *table, uint32_t a, uint32_t b)
{
	uint32_t x[EWAH_MAX_COLUMNS * EWAH_MAX_K];
	uint32_t y[EWAH_MAX_COLUMNS * EWAH_MAX_K];
	int n = row_ones(table, a, x);

	row_ones(table, b, y);
	return ewah_gray_less(y, n, x, n) - ewah_gray_less(x, n, y, n);
}

static int
compare_numbers(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *) a, *(const uint64_t *) b);
}

/* Each is (frequency, column, value), and the rarest comes first. */
static void
row_components(const EwahTable *table, uint32_t row, uint64_t *components)
{
	for (int i = 0; i < table->ncolumns; i++)
	{
		uint32_t id = cell(table, table->order[i], row);

		components[i] =
			(uint64_t) table->columns[table->order[i]].counts[id] << 32 | (uint64_t) i << 24 | id;
	}
	qsort(components, (size_t) table->ncolumns, sizeof(uint64_t), compare_numbers);
}

static int
by_frequent_component(const EwahTable *table, uint32_t a, uint32_t b)
{
	uint64_t x[EWAH_MAX_COLUMNS];
	uint64_t y[EWAH_MAX_COLUMNS];
	int order = 0;

	row_components(table, a, x);
	row_components(table, b, y);
	for (int i = 0; i < table->ncolumns && order == 0; i++)
		order = COMPARE(x[i], y[i]);
	return order;
}

/* Rows that compare equal must be in heap order. */
static void
check_sorted(const EwahTable *table, Comparator compare)
{
	for (uint32_t row = 1; row < table->rows; row++)
	{
		int order = compare(table, row - 1, row);

		CHECK(order < 0 || (order == 0 && by_slot(table, row - 1, row) < 0));
	}
}

/* Pairs of a slot and its row, in heap order. */
static uint64_t *
rows_by_slot(const EwahTable *table)
{
	uint64_t *pairs = ewah_alloc(table->rows * 2 * sizeof(uint64_t));

	for (size_t row = 0; row < table->rows; row++)
	{
		pairs[2 * row] = table->slots[row];
		pairs[2 * row + 1] = row;
	}
	qsort(pairs, table->rows, 2 * sizeof(uint64_t), compare_numbers);
	return pairs;
}

static void
check_same_rows(const EwahTable *before, const EwahTable *after)
{
	uint64_t *old = rows_by_slot(before);
	uint64_t *new = rows_by_slot(after);

	for (size_t i = 0; i < before->rows; i++)
	{
		CHECK(old[2 * i] == new[2 * i]);
		for (int c = 0; c < before->ncolumns; c++)
		{
			const uint32_t *rank_of_id = after->columns[c].rank_of_id;
			uint32_t id = cell(before, c, old[2 * i + 1]);

			CHECK(cell(after, c, new[2 * i + 1]) == (rank_of_id != NULL ? rank_of_id[id] : id));
		}
	}
	ewah_free(old);
	ewah_free(new);
}

static void
shuffle_columns(EwahTable *table)
{
	uint32_t *order = random_permutation((uint32_t) table->ncolumns);

	for (int i = 0; i < table->ncolumns; i++)
		table->order[i] = (int) order[i];
	table->nsorted = table->ncolumns;
	ewah_free(order);
}

static void
check_row_order(void (*sort)(EwahTable *), Comparator compare)
{
	for (int round = 0; round < 80; round++)
	{
		EwahTable before = random_table(round == 0 ? 70000 : random_size(12), 1 + round % 5);
		EwahTable table = table_copy(&before);

		shuffle_columns(&table);
		if (sort == ewah_sort_lexicographic)
			table.nsorted = (int) random_below((uint32_t) table.ncolumns + 1);
		for (EwahColumn *column = table.columns; column < table.columns + table.ncolumns; column++)
		{
			column->coding = ewah_coding(column->values, 1 + (int) random_below(4), true);
			ewah_count_histogram(column, table.rows);
		}
		ewah_sort_by_slot(&table);
		sort(&table);
		check_sorted(&table, compare);
		check_same_rows(&before, &table);
		table_free(&before);
		table_free(&table);
	}
}

TEST(heap_order)
{
	check_row_order(ewah_sort_by_slot, by_slot);
}

TEST(lexicographic_order)
{
	check_row_order(ewah_sort_lexicographic, lexicographically);
}

TEST(gray_code_order_is_that_of_algorithm_2)
{
	check_row_order(ewah_sort_gray_code, by_algorithm_2);
}

TEST(frequent_component_order)
{
	check_row_order(ewah_sort_frequent_component, by_frequent_component);
}

static double
density_key(const EwahTable *table, int position, int k)
{
	uint32_t values = table->columns[table->order[position]].values;
	double density = 1 / pow(values, 1.0 / ewah_limit_k(values, k));

	return fmin(density, (1 - density) / 127);
}

static void
check_permutation(const EwahTable *table)
{
	uint64_t seen = 0;

	for (int i = 0; i < table->ncolumns; i++)
		seen |= (uint64_t) 1 << table->order[i];
	CHECK(seen == ((uint64_t) 1 << table->ncolumns) - 1);
}

static void
check_density_order(const EwahTable *table, int k)
{
	for (int i = 1; i < table->ncolumns; i++)
	{
		CHECK(density_key(table, i - 1, k) >= density_key(table, i, k) - 1e-12);
		if (table->columns[table->order[i - 1]].values == table->columns[table->order[i]].values)
			CHECK(table->order[i - 1] < table->order[i]);
	}
}

TEST(density_order_follows_the_papers_formula)
{
	for (int round = 0; round < 1000; round++)
	{
		EwahTable table = {.ncolumns = 1 + round % EWAH_MAX_COLUMNS};
		int k = 1 + (int) random_below(EWAH_MAX_K);

		for (int c = 0; c < table.ncolumns; c++)
			table.columns[c].values = random_size(22);
		ewah_order_by_density(&table, k);
		check_permutation(&table);
		check_density_order(&table, k);
	}
}

TEST(the_order_of_sorted_rows_is_found_and_none_in_shuffled_ones)
{
	for (int round = 0; round < 100; round++)
	{
		EwahTable table = random_table(2000, 1 + round % 6);

		shuffle_columns(&table);
		ewah_sort_lexicographic(&table);
		CHECK(ewah_order_as_found(&table));
		check_permutation(&table);
		for (uint32_t row = 1; row < table.rows; row++)
			CHECK(lexicographically(&table, row - 1, row) <= 0);

		column_free(&table.columns[0]);
		table.columns[0] = random_column(table.rows, table.rows);
		table.ncolumns = 1;
		CHECK(!ewah_order_as_found(&table));
		table.ncolumns = table.nsorted;
		table_free(&table);
	}
}

static void
check_column(const EwahColumn *column, uint32_t rows, const EwahOptions *options)
{
	const EwahCoding *coding = &column->coding;
	const uint32_t *ranks = column->rank_of_id;
	uint32_t *rows_of_rank = ewah_alloc_zeroed(column->values * sizeof(uint32_t));
	uint32_t *id_of_rank = ewah_alloc_zeroed(column->values * sizeof(uint32_t));

	CHECK(coding->values == column->values && coding->k >= 1);
	CHECK(coding->k == ewah_limit_k(column->values, options->k > 0 ? options->k : coding->k));
	CHECK(coding->bitmaps == ewah_coding(column->values, coding->k, true).bitmaps);
	CHECK(coding->gray ==
		  (options->row_order != EWAH_ROWS_NONE && options->row_order != EWAH_ROWS_ALPHA_LEX));
	if (options->row_order != EWAH_ROWS_AUTO)
		CHECK((ranks != NULL) == (options->row_order == EWAH_ROWS_GRAY_FREQUENCY));
	for (uint32_t row = 0; row < rows; row++)
		rows_of_rank[ewah_id_at(column->ids, row)]++;
	for (uint32_t id = 0; id < column->values; id++)
	{
		CHECK(column->counts[id] == rows_of_rank[ranks != NULL ? ranks[id] : id]);
		id_of_rank[ranks != NULL ? ranks[id] : id] = id;
	}
	for (uint32_t rank = 1; ranks != NULL && rank < column->values; rank++)
		CHECK(rows_of_rank[rank - 1] < rows_of_rank[rank] ||
			  (rows_of_rank[rank - 1] == rows_of_rank[rank] &&
			   id_of_rank[rank - 1] < id_of_rank[rank]));
	ewah_free(rows_of_rank);
	ewah_free(id_of_rank);
}

static void
check_orders(const EwahTable *table, const EwahOptions *options)
{
	EwahRowOrder order = options->row_order;

	check_permutation(table);
	if (order != EWAH_ROWS_AUTO || options->reorders_heap)
		CHECK(table->nsorted == (order == EWAH_ROWS_NONE ? 0 : table->ncolumns));
	for (int i = 0; options->column_order == EWAH_COLUMNS_DECLARED && i < table->ncolumns; i++)
		CHECK(table->order[i] == i);
	if (options->column_order == EWAH_COLUMNS_DENSITY)
		check_density_order(table, EWAH_MAX(options->k, 1));
	check_sorted(table, order == EWAH_ROWS_GRAY_CODE			? by_algorithm_2
						: order == EWAH_ROWS_FREQUENT_COMPONENT ? by_frequent_component
																: lexicographically);
}

static void
check_identical(const EwahTable *a, const EwahTable *b)
{
	CHECK(memcmp(a->slots, b->slots, a->rows * sizeof(uint64_t)) == 0);
	CHECK(a->nsorted == b->nsorted);
	for (int c = 0; c < a->ncolumns; c++)
	{
		EwahIds ids = a->columns[c].ids;

		CHECK(a->order[c] == b->order[c] && a->columns[c].coding.k == b->columns[c].coding.k);
		CHECK(memcmp(ids.data, b->columns[c].ids.data, (size_t) a->rows * ids.width) == 0);
	}
}

/* The twin gets the rows in another order, and other garbage in its fresh memory. */
static void
check_arrangement(uint32_t rows, int ncolumns, const EwahOptions *options)
{
	EwahTable before = random_table(rows, ncolumns);
	EwahTable table = table_copy(&before);
	EwahTable twin = table_copy(&before);

	ewah_arrange(&table, options);
	check_same_rows(&before, &table);
	check_orders(&table, options);
	for (int c = 0; c < ncolumns; c++)
		check_column(&table.columns[c], rows, options);
	host_garbage = (unsigned char) ~host_garbage;
	shuffle_columns(&twin);
	ewah_sort_lexicographic(&twin);
	ewah_arrange(&twin, options);
	check_identical(&table, &twin);
	table_free(&before);
	table_free(&table);
	table_free(&twin);
}

#define ROW_ORDERS (EWAH_ROWS_GRAY_CODE + 1)
#define COLUMN_ORDERS (EWAH_COLUMNS_DENSITY + 1)
#define ALL_OPTIONS (ROW_ORDERS * COLUMN_ORDERS * (EWAH_MAX_K + 1) * 2)

static EwahOptions
nth_options(int n)
{
	return (EwahOptions){.row_order = (EwahRowOrder) (n % ROW_ORDERS),
						 .column_order = (EwahColumnOrder) (n / ROW_ORDERS % COLUMN_ORDERS),
						 .k = n / ROW_ORDERS / COLUMN_ORDERS / 2,
						 .reorders_heap = n / ROW_ORDERS / COLUMN_ORDERS % 2 == 1};
}

TEST(arranging_is_lossless_ordered_and_deterministic_for_all_options)
{
	for (int n = 0; n < ALL_OPTIONS; n++)
	{
		EwahOptions options = nth_options(n);

		check_arrangement(200 + random_size(12), 1 + n % 5, &options);
	}
}

TEST(arranging_tiny_tables)
{
	static const uint32_t sizes[] = {1, 2, 3, 31, 32, 33, 64, 127, 128, 129};

	for (int n = 0; n < ALL_OPTIONS * (int) LENGTH(sizes); n++)
	{
		EwahOptions options = nth_options(n % ALL_OPTIONS);

		check_arrangement(sizes[n / ALL_OPTIONS], 1 + (int) random_below(3), &options);
	}
}

TEST(arranging_the_widest_tables_and_long_ones)
{
	for (int n = 0; n < ROW_ORDERS; n++)
	{
		EwahOptions options = nth_options(n);

		check_arrangement(700, EWAH_MAX_COLUMNS, &options);
	}
	check_arrangement(150000, 4, &(EwahOptions){0});
}

TEST(ids_survive_widening)
{
	EwahIds ids = {NULL, 1};

	for (uint32_t row = 0; row < 300; row++)
	{
		ewah_ids_resize(&ids, row, row + 1, ewah_id_width(row * row));
		ewah_id_set(ids, row, row * row);
	}
	CHECK(ids.width == 4);
	for (uint32_t row = 0; row < 300; row++)
		CHECK(ewah_id_at(ids, row) == row * row);
	ewah_free(ids.data);
}
