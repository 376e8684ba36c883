/* Random columns, slots, tables and dictionaries. */
#include "tables.h"

#include "encoding/row_map.h"

uint32_t *
random_permutation(uint32_t n)
{
	uint32_t *numbers = ewah_alloc(n * sizeof(uint32_t));

	for (uint32_t i = 0; i < n; i++)
	{
		uint32_t j = random_below(i + 1);

		numbers[i] = numbers[j];
		numbers[j] = i;
	}
	return numbers;
}

EwahColumn
random_column(uint32_t rows, uint32_t values)
{
	EwahColumn column = {.values = values};
	uint32_t *places = random_permutation(rows);
	uint32_t shape = random_below(3);
	uint32_t run = shape == 2 ? random_size(9) : 1;
	uint32_t id = 0;

	ewah_ids_resize(&column.ids, 0, rows, ewah_id_width(values - 1));
	for (uint32_t row = 0; row < rows; row++)
	{
		if (row % run == 0)
			id = shape == 1 ? random_size(12) * 7 % values : random_below(values);
		ewah_id_set(column.ids, row, places[row] < values ? places[row] : id);
	}
	ewah_free(places);
	return column;
}

void
column_free(EwahColumn *column)
{
	ewah_free(column->ids.data);
	ewah_free(column->counts);
	ewah_free(column->rank_of_id);
}

uint64_t
random_slot_count(uint32_t rows)
{
	uint64_t most = EWAH_MAX_SLOTS;
	uint64_t spare = random_bits() % (most - rows);

	return random_below(8) == 0 ? most : rows + (spare >> random_below(60));
}

uint64_t *
random_slots(uint32_t rows, uint64_t slot_count)
{
	uint64_t *slots = ewah_alloc(rows * sizeof(uint64_t));
	uint32_t *shuffled = random_permutation(rows);
	uint64_t gap = random_below(4) == 0 ? 1 : slot_count / rows;
	uint32_t groups = random_size(8);
	bool shuffle = random_below(4) == 0;
	uint32_t row = 0;

	/* Counted from the top, so that the highest slot occurs. */
	for (uint32_t group = 0; group < groups; group++)
	{
		for (uint32_t i = group; i < rows; i += groups)
			slots[shuffle ? shuffled[row++] : row++] =
				slot_count - 1 - (rows - 1 - i) * gap - (i + 1 < rows ? random_bits() % gap : 0);
	}
	ewah_free(shuffled);
	return slots;
}

EwahTable
random_table(uint32_t rows, int ncolumns)
{
	EwahTable table = {.rows = rows, .ncolumns = ncolumns, .slot_count = random_slot_count(rows)};

	table.slots = random_slots(rows, table.slot_count);
	for (int c = 0; c < ncolumns; c++)
	{
		uint32_t values = random_below(12) == 0 ? rows : random_size(10);

		table.columns[c] = random_column(rows, EWAH_MIN(values, rows));
		table.order[c] = c;
	}
	return table;
}

static void *
duplicate(const void *memory, size_t bytes)
{
	return memcpy(ewah_alloc(bytes), memory, bytes);
}

EwahTable
table_copy(const EwahTable *table)
{
	EwahTable copy = *table;

	copy.slots = duplicate(table->slots, table->rows * sizeof(uint64_t));
	for (EwahColumn *column = copy.columns; column < copy.columns + copy.ncolumns; column++)
	{
		column->ids.data = duplicate(column->ids.data, (size_t) copy.rows * column->ids.width);
		column->counts = column->rank_of_id = NULL;
	}
	return copy;
}

void
table_free(EwahTable *table)
{
	for (int c = 0; c < table->ncolumns; c++)
		column_free(&table->columns[c]);
	ewah_free(table->slots);
}

Vocabulary
random_vocabulary(uint32_t ids)
{
	Vocabulary made = {.dictionary = {.ids = ids, .entries = ids - random_below(2)},
					   .column = {.values = ids, .counts = ewah_alloc(ids * sizeof(uint32_t))},
					   .entries = ewah_alloc(ids * sizeof(EwahKey)),
					   .bytes = ewah_alloc((size_t) ids * LONGEST_ENTRY)};
	EwahDictionary *form = &made.dictionary;

	form->width = random_below(2) == 0 ? EWAH_VARYING_WIDTH : (int32_t) random_size(4);
	form->has_ranks = random_below(2);
	made.column.rank_of_id = form->has_ranks ? random_permutation(ids) : NULL;
	for (uint32_t id = 0; id < ids; id++)
		form->rows += made.column.counts[id] = random_size(10);
	for (uint32_t id = 0; id < form->entries; id++)
	{
		int32_t length = form->width > 0 ? form->width : (int32_t) random_below(LONGEST_ENTRY + 1);

		made.entries[id] = (EwahKey){made.bytes + form->entry_bytes, length};
		while (length-- > 0)
			made.bytes[form->entry_bytes++] = (char) random_bits();
	}
	return made;
}

void
vocabulary_free(Vocabulary *vocabulary)
{
	column_free(&vocabulary->column);
	ewah_free(vocabulary->entries);
	ewah_free(vocabulary->bytes);
}
