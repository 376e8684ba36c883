/* From rows to drafts of segments, within a memory limit. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "postmaster/autovacuum.h"
#include "utils/lsyscache.h"

#include "build/builder.h"
#include "encoding/arrange.h"
#include "storage/decode.h"
#include "storage/numerics.h"
#include "storage/parameters.h"
#include "storage/pending.h"
#include "storage/scratch.h"
#include "storage/tids.h"

#define FIRST_CAPACITY 1024

/* What it costs to start reading values at another place, in cache lines and pages. */
#define VALUES_PER_RUN 256

Size
ewah_maintenance_memory(void)
{
	bool own_setting = MyBackendType == B_AUTOVAC_WORKER && autovacuum_work_mem != -1;

	return (Size) (own_setting ? autovacuum_work_mem : maintenance_work_mem) * 1024;
}

EwahBuilder *
ewah_builder(Relation index, Size memory, EwahDraftCallback callback, void *argument)
{
	EwahParameters parameters = ewah_parameters(index);
	EwahBuilder *builder = palloc0(sizeof(EwahBuilder));

	builder->index = index;
	builder->options = (EwahOptions){.k = parameters.k,
									 .row_order = parameters.row_order,
									 .column_order = parameters.column_order};
	builder->most_rows = parameters.segment_rows;
	builder->memory = Min(memory, EWAH_MOST_BUILDER_MEMORY);
	builder->callback = callback;
	builder->argument = argument;
	builder->context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah segment", ALLOCSET_DEFAULT_SIZES);
	return builder;
}

static void
begin_included(EwahBuilder *builder, int c, MemoryContext values)
{
	EwahIncluded *column = &builder->table.included[builder->table.nincluded++];
	Form_pg_attribute attribute = TupleDescAttr(RelationGetDescr(builder->index), c);

	ewah_interner_init(&builder->interners[c], ewah_key_type(builder->index, c), values);
	column->ids = (EwahIds){ewah_alloc(0), 1};
	builder->bytes_per_row += column->ids.width;
	if (attribute->attbyval || getBaseType(attribute->atttypid) == NUMERICOID)
	{
		column->numbers = ewah_alloc(0);
		builder->bytes_per_row += sizeof(int64);
	}
}

static void
begin_segment(EwahBuilder *builder)
{
	MemoryContext outer = MemoryContextSwitchTo(builder->context);
	MemoryContext values = GenerationContextCreate(builder->context, "ewah values", 0,
												   ALLOCSET_DEFAULT_INITSIZE, (Size) 128 * 1024);
	EwahTable *table = &builder->table;

	*table = (EwahTable){.ncolumns = IndexRelationGetNumberOfKeyAttributes(builder->index)};
	table->slots = ewah_alloc(0);
	for (int c = 0; c < table->ncolumns; c++)
	{
		ewah_interner_init(&builder->interners[c], ewah_key_type(builder->index, c), values);
		table->columns[c].ids = (EwahIds){ewah_alloc(0), 1};
	}
	builder->span = (EwahHeapSpan){.first_block = MaxBlockNumber};
	builder->capacity = 0;
	builder->bytes_per_row = sizeof(uint64) + EWAH_WORK_BYTES_PER_ROW + table->ncolumns;
	builder->value_bytes = 0;
	for (int c = table->ncolumns; c < ewah_stored_columns(builder->index); c++)
		begin_included(builder, c, values);
	MemoryContextSwitchTo(outer);
}

static Size
memory_needed(const EwahBuilder *builder)
{
	return builder->table.rows * builder->bytes_per_row + builder->value_bytes;
}

static void
grow(EwahBuilder *builder)
{
	EwahTable *table = &builder->table;
	Size affordable = (builder->memory - builder->value_bytes) / builder->bytes_per_row + 1;

	builder->capacity = (uint32) Min(Max(FIRST_CAPACITY, table->rows * 2), affordable);
	table->slots = ewah_realloc(table->slots, builder->capacity * sizeof(uint64));
	for (EwahColumn *column = table->columns; column < table->columns + table->ncolumns; column++)
		ewah_ids_resize(&column->ids, table->rows, builder->capacity, column->ids.width);
	for (EwahIncluded *column = table->included; column < table->included + table->nincluded;
		 column++)
	{
		ewah_ids_resize(&column->ids, table->rows, builder->capacity, column->ids.width);
		if (column->numbers != NULL)
			column->numbers = ewah_realloc(column->numbers, builder->capacity * sizeof(int64));
	}
}

static pg_noinline void
note_new_value(EwahBuilder *builder, EwahIds *ids, uint32 id, EwahKey key)
{
	uint32 width = ewah_id_width(id);

	builder->value_bytes += EWAH_BYTES_PER_VALUE + Max(key.length, 0);
	if (width > ids->width)
	{
		builder->bytes_per_row += width - ids->width;
		ewah_ids_resize(ids, builder->table.rows, builder->capacity, width);
	}
}

/* Returns a value's tag, and sets its number if it has one. */
static inline uint32
tag_value(EwahBuilder *builder, EwahIncluded *column, EwahInterner *interner, EwahKey key,
		  int64 *number)
{
	int scale;

	if (key.length == EWAH_NULL_KEY)
		return EWAH_NULL_TAG;
	if (interner->type.by_value)
	{
		*number = ewah_key_number(key);
		return EWAH_NUMBER_TAG;
	}
	if (column->numbers != NULL && ewah_number_of_key(key, number, &scale))
		return EWAH_NUMBER_TAG + scale;

	uint32 entry = ewah_intern(interner, key);

	if (entry == column->entries)
		note_new_value(builder, &column->ids, ewah_entry_tag(column, column->entries++), key);
	return ewah_entry_tag(column, entry);
}

static inline void
add_included(EwahBuilder *builder, const EwahRow *row)
{
	EwahTable *table = &builder->table;

	for (int i = 0, c = table->ncolumns; i < table->nincluded; i++, c++)
	{
		EwahIncluded *column = &table->included[i];
		int64 number = 0;
		uint32 tag = tag_value(builder, column, &builder->interners[c], row->keys[c], &number);

		ewah_id_set(column->ids, table->rows, tag);
		if (column->numbers != NULL)
			column->numbers[table->rows] = number;
	}
}

static void
settle_included(EwahBuilder *builder, EwahDraft *draft)
{
	EwahTable *table = &builder->table;

	for (int i = 0, c = table->ncolumns; i < table->nincluded; i++, c++)
	{
		uint32 *id_of_number = ewah_settle_included(&table->included[i], table->rows);

		ewah_interner_list(&builder->interners[c], id_of_number, &draft->entries[c]);
		pfree(id_of_number);
	}
}

static void
end_segment(EwahBuilder *builder)
{
	MemoryContext outer = MemoryContextSwitchTo(builder->context);
	EwahTable *table = &builder->table;
	EwahDraft *draft = palloc0(sizeof(EwahDraft));
	EwahEntry entry = {.kind = EWAH_SEGMENT,
					   .rows = table->rows,
					   .span = builder->span,
					   .build_kb = (uint32) (memory_needed(builder) / 1024)};

	for (int c = 0; c < table->ncolumns; c++)
	{
		uint32 *id_of_number =
			ewah_interner_sort(&builder->interners[c], builder->index, c, &draft->entries[c]);

		ewah_ids_translate(table->columns[c].ids, table->rows, id_of_number);
		pfree(id_of_number);
	}
	for (uint64 *slot = table->slots; slot < table->slots + entry.rows; slot++)
		*slot = ewah_slot_of(&entry.span, (uint32) (*slot >> 32), (uint32) *slot);
	table->slot_count = ewah_slot_count(&entry.span);
	if (builder->options.reorders_heap)
		builder->options.rows_per_run = entry.span.stride;
	else if (table->nincluded > 0)
		builder->options.rows_per_run = VALUES_PER_RUN;
	ewah_arrange(table, &builder->options);
	settle_included(builder, draft);
	draft->index = builder->index;
	draft->table = table;
	draft->stride = entry.span.stride;
	builder->callback(draft, &entry, builder->argument);
	MemoryContextSwitchTo(outer);
	MemoryContextReset(builder->context);
	table->rows = 0;
}

void
ewah_builder_add(const EwahRow *row, void *argument)
{
	EwahBuilder *builder = argument;
	EwahTable *table = &builder->table;
	EwahHeapSpan *span = &builder->span;
	BlockNumber block = ItemPointerGetBlockNumber(&row->tid);
	OffsetNumber line = ItemPointerGetOffsetNumber(&row->tid);

	if (table->rows == 0)
		begin_segment(builder);
	if (table->rows == builder->capacity)
		grow(builder);
	for (int c = 0; c < table->ncolumns; c++)
	{
		EwahColumn *column = &table->columns[c];
		uint32 number = ewah_intern(&builder->interners[c], row->keys[c]);

		if (unlikely(number == column->values))
			note_new_value(builder, &column->ids, column->values++, row->keys[c]);
		ewah_id_set(column->ids, table->rows, number);
	}
	add_included(builder, row);
	*span = (EwahHeapSpan){Min(span->first_block, block), Max(span->last_block, block),
						   Max(span->stride, line)};
	table->slots[table->rows++] = (uint64) block << 32 | line;
	if (table->rows == builder->most_rows || memory_needed(builder) >= builder->memory)
		end_segment(builder);
}

void
ewah_builder_finish(EwahBuilder *builder)
{
	if (builder->table.rows > 0)
		end_segment(builder);
	MemoryContextDelete(builder->context);
	pfree(builder);
}

static void
add_throttled(const EwahRow *row, void *argument)
{
	if (((EwahBuilder *) argument)->table.rows % EWAH_ID_BATCH == 0)
		ewah_vacuum_delay_point();
	ewah_builder_add(row, argument);
}

static void
each_row_in_blocks(EwahView *view, const EwahEntry *entry, EwahRange blocks,
				   EwahRowCallback callback, void *argument)
{
	const EwahHeapSpan *span = &entry->span;

	if (span->last_block < blocks.first || span->first_block >= blocks.end)
		return;

	EwahSegment *segment = ewah_segment_open(view, entry);
	EwahBitmap rows = ewah_segment_live(segment);

	if (span->first_block < blocks.first || span->last_block >= blocks.end)
		ewah_bitmap_replace(&rows, ewah_rows_in_blocks(segment, &rows, blocks));
	ewah_segment_each_row(segment, &rows, ewah_maintenance_memory() / EWAH_READING_SHARE, callback,
						  argument);
}

void
ewah_builder_add_entries(EwahBuilder *builder, EwahView *view, List *entries, EwahRange blocks,
						 bool throttled)
{
	EwahRowCallback add = throttled ? add_throttled : ewah_builder_add;
	ListCell *cell;

	foreach(cell, entries)
	{
		const EwahEntry *entry = lfirst(cell);
		MemoryContext outer = ewah_enter_scratch();

		if (entry->kind == EWAH_PENDING_RUN)
			ewah_run_each_row(view, entry, add, builder);
		else if (entry->kind == EWAH_SEGMENT)
			each_row_in_blocks(view, entry, blocks, add, builder);
		ewah_leave_scratch(outer);
	}
	ewah_view_release(view);
}

static int
compare_starts(const ListCell *a, const ListCell *b)
{
	const EwahEntry *x = lfirst(a);
	const EwahEntry *y = lfirst(b);

	if (x->span.first_block != y->span.first_block)
		return x->span.first_block < y->span.first_block ? -1 : 1;
	return (x->data.stamp > y->data.stamp) - (x->data.stamp < y->data.stamp);
}

void
ewah_sort_by_heap(List *entries)
{
	list_sort(entries, compare_starts);
}
