/*
 * AND and counts against CRoaring.  A case is named after the numbers of values
 * in its columns, the earlier sort key first, and takes its bitmaps from the values of random rows.
 * "ewah paged" does what a query does: it opens the longer operand from pages each time.
 */
#include "bitmap/logic.h"
#include "facts.h"
#include "race.h"

/* Enough that the CPU cannot learn their branches by heart. */
#define PAIRS 256

typedef enum Operation
{
	AND,
	AND_COUNT,
	COUNT
} Operation;

typedef struct Workload
{
	Operation operation;
	const FactBitmap *shorter[PAIRS];
	const FactBitmap *longer[PAIRS];
} Workload;

static uint64_t
run_roaring(const void *input, bool verifying)
{
	const Workload *work = input;
	uint64_t count = 0;

	for (int i = 0; i < PAIRS; i++)
	{
		const roaring_bitmap_t *a = work->shorter[i]->roaring;
		const roaring_bitmap_t *b = work->longer[i]->roaring;

		if (work->operation == AND)
		{
			roaring_bitmap_t *result = roaring_bitmap_and(a, b);

			count += verifying ? roaring_bitmap_get_cardinality(result) : 0;
			roaring_bitmap_free(result);
		}
		else
			count += work->operation == COUNT ? roaring_bitmap_get_cardinality(b)
											  : roaring_bitmap_and_cardinality(a, b);
	}
	return count;
}

static uint64_t
operate(Operation operation, const EwahBitmap *a, const EwahBitmap *b, bool verifying)
{
	if (operation != AND)
		return operation == COUNT ? ewah_count(b) : ewah_and_count(a, b);

	EwahBitmap result = ewah_and(a, b);
	uint64_t count = verifying ? ewah_count(&result) : 0;

	ewah_bitmap_free(&result);
	return count;
}

static uint64_t
run_in_memory(const void *input, bool verifying)
{
	const Workload *work = input;
	uint64_t count = 0;

	for (int i = 0; i < PAIRS; i++)
		count += operate(work->operation, &work->shorter[i]->memory, &work->longer[i]->memory,
						 verifying);
	return count;
}

static uint64_t
run_paged(const void *input, bool verifying)
{
	const Workload *work = input;
	uint64_t count = 0;

	for (int i = 0; i < PAIRS; i++)
	{
		const FactBitmap *longer = work->longer[i];
		EwahBitmap paged = ewah_open_stored(longer->source, longer->byte, longer->stored_size);
		EwahBitmap mask = {.words = work->shorter[i]->memory.words,
						   .nwords = work->shorter[i]->memory.nwords};

		count += operate(work->operation, &mask, &paged, verifying);
		ewah_bitmap_free(&paged);
	}
	return count;
}

static const FactBitmap *
bitmap_of_row(const Facts *facts, int c, uint32_t row)
{
	return &facts->columns[c].bitmaps[ewah_id_at(facts->table.columns[c].ids, row)];
}

static void
race_columns(const Facts *facts, const char *group, Operation operation, int c, int d)
{
	const EwahColumn *columns = facts->table.columns;
	Workload work = {.operation = operation};
	Contender contenders[] = {{"croaring", run_roaring, &work},
							  {"ewah", run_in_memory, &work},
							  {"ewah paged", run_paged, &work}};
	char name[64];

	for (int i = 0; i < PAIRS; i++)
	{
		uint32_t row = random_below(facts->table.rows);
		const FactBitmap *a = bitmap_of_row(facts, c, row);
		const FactBitmap *b = bitmap_of_row(facts, d, row);

		work.shorter[i] = a->stored_size < b->stored_size ? a : b;
		work.longer[i] = a->stored_size < b->stored_size ? b : a;
	}
	if (operation == COUNT)
		snprintf(name, sizeof(name), "count, %u", columns[c].values);
	else
		snprintf(name, sizeof(name), "%s, %u x %u", operation == AND ? "and" : "and count",
				 columns[c].values, columns[d].values);
	race(group, name, PAIRS, contenders, LENGTH(contenders));
}

void
race_roaring(uint32_t rows)
{
	static const struct
	{
		const char *group;
		EwahOptions options;
	} layouts[] = {
		{"sorted, auto",
		 {.k = 1, .row_order = EWAH_ROWS_GRAY_LEX, .column_order = EWAH_COLUMNS_AUTO}},
		{"sorted, declared",
		 {.k = 1, .row_order = EWAH_ROWS_GRAY_LEX, .column_order = EWAH_COLUMNS_DECLARED}},
		{"unsorted", {.k = 1, .row_order = EWAH_ROWS_NONE, .column_order = EWAH_COLUMNS_DECLARED}},
	};

	for (size_t layout = 0; layout < LENGTH(layouts); layout++)
	{
		Facts *facts = facts_generate(rows, &layouts[layout].options);
		const char *group = layouts[layout].group;
		const int *order = facts->table.order;

		for (Operation operation = AND; operation <= COUNT; operation++)
		{
			for (int pair = 0; pair < FACT_COLUMNS * FACT_COLUMNS; pair++)
			{
				int i = pair / FACT_COLUMNS;
				int j = pair % FACT_COLUMNS;

				if (operation == COUNT ? i == j : i < j)
					race_columns(facts, group, operation, order[i], order[j]);
			}
		}
		facts_free(facts);
	}
}
