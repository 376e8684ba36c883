/* A part's rows and their values, whether they lie in a segment or are loose. */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/evaluate.h"
#include "search/reader_part.h"

StaticAssertDecl(EWAH_LISTING_BATCH == EWAH_BATCH_ROWS, "a listing's batch is a part's");

/* Reading one entry from its page takes as long as copying this many bytes of the dictionary. */
#define BYTES_COPIED_PER_READ 512

static EwahPositionList
batch_of(const EwahListing *listing)
{
	return (EwahPositionList){listing->count, listing->first,
							  listing->consecutive ? NULL : listing->positions};
}

static void
find_tids(const EwahOpenPart *self, const EwahPositionList *rows, ItemPointer tids)
{
	uint32 positions[EWAH_BATCH_ROWS];

	for (uint32 i = 0; i < rows->count; i++)
		positions[i] = ewah_position_at(rows, i);
	if (self->loose == NULL)
	{
		ewah_find_tids(self->base.segment, positions, rows->count, tids);
		return;
	}
	for (uint32 i = 0; i < rows->count; i++)
		tids[i] = self->loose->rows[positions[i]]->tid;
}

static uint32
positions_in(const EwahOpenPart *self)
{
	return self->loose != NULL ? self->loose->count : self->base.segment->entry->rows;
}

/* The heap blocks in which a part that has rows may have them. */
static EwahRange
blocks_of(const EwahOpenPart *self)
{
	const EwahLooseRows *loose = self->loose;

	if (loose != NULL)
		return (EwahRange){ItemPointerGetBlockNumber(&loose->rows[0]->tid),
						   ItemPointerGetBlockNumber(&loose->rows[loose->count - 1]->tid) + 1};
	return ewah_span_blocks(&self->base.segment->entry->span);
}

static void
drop_repeats(const ItemPointerData *repeats, Size count, void *argument)
{
	EwahOpenPart *self = argument;
	EwahAccumulator kept = ewah_accumulator(positions_in(self));
	EwahListing listing;
	ItemPointerData tids[EWAH_BATCH_ROWS];

	for (ewah_listing_begin(&listing, &self->rows); ewah_listing_next(&listing);)
	{
		EwahPositionList rows = batch_of(&listing);

		find_tids(self, &rows, tids);
		for (uint32 i = 0; i < rows.count; i++)
		{
			if (bsearch(&tids[i], repeats, count, sizeof(*repeats), ewah_compare_tids) == NULL)
				ewah_accumulate_bit(&kept, ewah_position_at(&rows, i));
		}
	}
	ewah_bitmap_replace(&self->rows, ewah_accumulator_finish(&kept));
}

static bool
has_repeats(const EwahOpenPart *self)
{
	return self->log != NULL && ewah_log_has_repeats(self->log);
}

/* Does a segment reach beyond the blocks that are wanted? */
static bool
is_cut(const EwahOpenPart *self)
{
	EwahRange blocks = blocks_of(self);

	return blocks.first < self->reading->blocks.first || blocks.end > self->reading->blocks.end;
}

static EwahBitmap
find_segment_rows(EwahOpenPart *self)
{
	EwahSegment *segment = self->base.segment;
	EwahBitmap rows = is_cut(self)
						  ? ewah_evaluate_in_blocks(segment, self->selection, self->reading->blocks)
						  : ewah_evaluate_live(segment, self->selection);

	if (rows.nwords > 0)
		ewah_remove_invisible(self->visibility, segment, &rows);
	return rows;
}

const EwahBitmap *
ewah_part_rows(EwahPart *part)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	if (self->has_rows)
		return &self->rows;

	MemoryContext outer = MemoryContextSwitchTo(self->context);

	self->rows =
		self->loose != NULL ? ewah_bit_range(0, self->loose->count) : find_segment_rows(self);
	if (has_repeats(self) && !ewah_is_empty(&self->rows))
		ewah_log_each_repeat(self->log, blocks_of(self), drop_repeats, self);
	self->has_rows = true;
	MemoryContextSwitchTo(outer);
	return &self->rows;
}

uint32
ewah_part_count(EwahPart *part)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	if (self->has_rows || self->loose != NULL || has_repeats(self) || is_cut(self))
		return ewah_count(ewah_part_rows(part));

	MemoryContext outer = MemoryContextSwitchTo(self->context);
	uint32 count = ewah_count_visible(self->visibility, part->segment, self->selection);

	MemoryContextSwitchTo(outer);
	return count;
}

static EwahBitmap
loose_rows_with_ids(EwahOpenPart *self, int column, const EwahRanges *ids)
{
	const uint32 *id = ewah_loose_column(self->loose, column)->ids;
	EwahAccumulator found = ewah_accumulator(self->loose->count);

	for (uint32 i = 0; i < self->loose->count; i++)
	{
		if (ewah_ranges_overlap(ids, (EwahRange){id[i], id[i] + 1}) != EWAH_HAS_NONE)
			ewah_accumulate_bit(&found, i);
	}

	EwahBitmap all = ewah_accumulator_finish(&found);

	return ewah_and(ewah_part_rows(&self->base), &all);
}

/* The copy belongs to the part. */
static EwahSelection *
select_ids(int column, const EwahRanges *ids)
{
	EwahSelection *selection = palloc0(sizeof(EwahSelection));

	selection->kind = ids->count > 0 ? EWAH_SELECT_IDS : EWAH_SELECT_NONE;
	selection->column = column;
	for (uint32 i = 0; i < ids->count; i++)
		ewah_ranges_add(&selection->ids, ids->ranges[i].first, ids->ranges[i].end);
	return selection;
}

/* Takes the ids that `other` lacks out of a selection of ids. */
static void
intersect(EwahSelection *selection, EwahRanges other, uint32 limit)
{
	ewah_ranges_invert(&selection->ids, limit);
	ewah_ranges_invert(&other, limit);
	for (uint32 i = 0; i < other.count; i++)
		ewah_ranges_add(&selection->ids, other.ranges[i].first, other.ranges[i].end);
	ewah_ranges_tidy(&selection->ids);
	ewah_ranges_invert(&selection->ids, limit);
}

static EwahSelection *
narrow(EwahSelection *selection, EwahSelection *ids, uint32 limit)
{
	if (selection->kind == EWAH_SELECT_NONE)
		return selection;
	if (selection->kind == EWAH_SELECT_ALL || ids->kind == EWAH_SELECT_NONE)
		return ids;

	List *children =
		selection->kind == EWAH_SELECT_AND ? selection->children : list_make1(selection);
	ListCell *cell;

	foreach(cell, children)
	{
		EwahSelection *child = lfirst(cell);

		if (child->kind != EWAH_SELECT_IDS || child->column != ids->column)
			continue;
		intersect(child, ids->ids, limit);
		return child->ids.count > 0 ? selection : select_ids(child->column, &child->ids);
	}

	EwahSelection *both = palloc0(sizeof(EwahSelection));

	both->kind = EWAH_SELECT_AND;
	both->children = lappend(children, ids);
	return both;
}

void
ewah_part_keep_ids(EwahPart *part, int column, EwahRanges ids)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	Assert(self->listing == NULL);
	if (ewah_ranges_size(&ids) == ewah_part_ids(part, column))
		return;

	MemoryContext outer = MemoryContextSwitchTo(self->context);

	if (self->loose != NULL)
		ewah_bitmap_replace(&self->rows, loose_rows_with_ids(self, column, &ids));
	else if (self->has_rows)
		ewah_bitmap_replace(&self->rows,
							ewah_evaluate(part->segment, select_ids(column, &ids), &self->rows));
	else
		self->selection =
			narrow(self->selection, select_ids(column, &ids), ewah_part_ids(part, column));
	MemoryContextSwitchTo(outer);
}

/* The caller's memory may not last as long as the part. */
void
ewah_part_keep_rows(EwahPart *part, EwahBitmap rows)
{
	EwahOpenPart *self = (EwahOpenPart *) part;
	MemoryContext outer = MemoryContextSwitchTo(self->context);

	Assert(self->has_rows && self->listing == NULL);
	ewah_bitmap_replace(&self->rows, ewah_copy(&rows));
	ewah_bitmap_free(&rows);
	MemoryContextSwitchTo(outer);
}

static void
begin_batches(EwahOpenPart *self)
{
	const EwahBitmap *rows = ewah_part_rows(&self->base);

	self->listing = MemoryContextAlloc(self->context, sizeof(EwahListing));
	if (self->log != NULL && !self->picks)
		self->tids = MemoryContextAlloc(self->context, EWAH_BATCH_ROWS * sizeof(ItemPointerData));
	ewah_listing_begin(self->listing, rows);
}

void
ewah_part_start_small(EwahPart *part, uint32 rows)
{
	((EwahOpenPart *) part)->most_rows = rows;
}

bool
ewah_next_rows(EwahPart *part, EwahPositionList *rows)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	if (unlikely(self->listing == NULL))
		begin_batches(self);
	if (self->most_rows > 0)
		self->listing->enough = self->most_rows;
	if (self->is_void || (self->rest.count == 0 && !ewah_listing_next(self->listing)))
		return false;
	if (self->rest.count == 0)
		self->rest = batch_of(self->listing);
	self->batch = self->rest;
	if (self->most_rows > 0 && self->most_rows < self->rest.count)
		self->batch.count = self->most_rows;
	self->most_rows = Min(self->most_rows, EWAH_BATCH_ROWS) * 2;
	ewah_drop_positions(&self->rest, self->batch.count);
	*rows = self->batch;
	if (self->tids != NULL)
	{
		find_tids(self, rows, self->tids);
		ewah_log_add(self->log, part->number, self->tids, rows->count);
	}
	return true;
}

static bool
is_logged_batch(const EwahOpenPart *self, const EwahPositionList *rows)
{
	return self->tids != NULL && rows->count == self->batch.count &&
		   rows->first == self->batch.first && rows->positions == self->batch.positions;
}

void
ewah_part_tids(EwahPart *part, const EwahPositionList *rows, ItemPointer tids)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	if (is_logged_batch(self, rows))
		memcpy(tids, self->tids, rows->count * sizeof(ItemPointerData));
	else
		find_tids(self, rows, tids);
	if (self->log != NULL && self->picks && !self->is_void && rows->count > 0)
		ewah_log_add(self->log, part->number, tids, rows->count);
}

void
ewah_part_values(EwahPart *part, int column, const EwahPositionList *rows, EwahVector *out)
{
	if (part->segment != NULL)
	{
		ewah_read_values(part->segment, column, rows, out);
		return;
	}

	const uint32 *ids = ewah_loose_column(((EwahOpenPart *) part)->loose, column)->ids;

	out->form = EWAH_IDS;
	out->constant = false;
	out->has_nulls = false;
	out->scale = 0;
	for (uint32 i = 0; i < rows->count; i++)
		out->ids[i] = ids[ewah_position_at(rows, i)];
}

uint32
ewah_part_ids(EwahPart *part, int column)
{
	if (part->segment != NULL)
		return ewah_dictionary_ids(part->segment, column);
	return ewah_loose_column(((EwahOpenPart *) part)->loose, column)->interner.count;
}

void
ewah_part_dictionary(EwahPart *part, int column, EwahRange ids, EwahVector *out)
{
	if (part->segment != NULL)
		ewah_read_dictionary(part->segment, column, ids, out);
	else
		ewah_loose_dictionary(((EwahOpenPart *) part)->loose, column, ids, out);
}

static void
consider_copying(const EwahOpenPart *self, const EwahDictionary *dictionary, EwahKeyValues *values)
{
	uint64 size = ewah_entries_size(dictionary);

	if (++values->reads * BYTES_COPIED_PER_READ < size ||
		size > Min((Size) work_mem * 1024 / 4 / pg_popcount32(self->reading->columns | 1),
				   MaxAllocSize))
		return;

	EwahEntriesCopy *copy = MemoryContextAlloc(self->context, size);

	ewah_copy_entries(dictionary, copy);
	values->copy = copy;
}

static Datum
key_value(EwahOpenPart *self, int column, uint32 id, bool *is_null)
{
	const EwahStoredColumn *stored = ewah_segment_column(self->base.segment, column);

	*is_null = id == stored->dictionary.entries;
	if (*is_null)
		return (Datum) 0;

	EwahKeyValues *values = self->key_values[column];

	if (values == NULL)
	{
		values = self->key_values[column] = MemoryContextAlloc(self->context, sizeof(*values));
		values->reads = 0;
		values->copy = NULL;
	}
	if (values->copy == NULL)
		consider_copying(self, &stored->dictionary, values);

	Datum value =
		ewah_entry_value(values->copy != NULL ? &values->copy->dictionary : &stored->dictionary,
						 stored->type, id, &values->memory);

	ewah_view_unlock(stored->view);
	return value;
}

static Datum
included_value(EwahOpenPart *self, int column, uint32 id, bool *is_null)
{
	MemoryContext *context = &self->value_contexts[column];
	EwahVector vector;

	if (*context == NULL)
		*context = AllocSetContextCreate(self->context, "ewah value", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(*context);

	MemoryContext outer = MemoryContextSwitchTo(*context);

	ewah_read_dictionary(self->base.segment, column, (EwahRange){id, id + 1}, &vector);
	MemoryContextSwitchTo(outer);
	*is_null = vector.has_nulls && vector.nulls[0];
	if (*is_null)
		return (Datum) 0;
	return vector.form == EWAH_NUMBERS ? (Datum) vector.numbers[0] : vector.datums[0];
}

Datum
ewah_part_value(EwahPart *part, int column, uint32 id, bool *is_null)
{
	EwahOpenPart *self = (EwahOpenPart *) part;

	if (self->loose != NULL)
		return ewah_loose_value(self->loose, column, id, is_null);
	if (column < IndexRelationGetNumberOfKeyAttributes(self->reading->index))
		return key_value(self, column, id, is_null);
	return included_value(self, column, id, is_null);
}
