/* A part's rows and their values, whether they lie in a segment or are loose. */
#include "postgres.h"

#include "utils/memutils.h"

#include "bitmap/logic.h"
#include "bitmap/writer.h"
#include "search/evaluate.h"
#include "search/reader_part.h"

StaticAssertDecl(EWAH_LISTING_BATCH == EWAH_BATCH_ROWS, "a listing's batch is a part's");

static inline uint32
position_at(const EwahPositionList *rows, uint32 i)
{
	return rows->positions != NULL ? rows->positions[i] : rows->first + i;
}

static EwahPositionList
batch_of(const EwahListing *listing)
{
	return (EwahPositionList){listing->count, listing->first,
							  listing->consecutive ? NULL : listing->positions};
}

static void
find_tids(const EwahOpenPart *part, const EwahPositionList *rows, ItemPointer tids)
{
	uint32 positions[EWAH_BATCH_ROWS];

	for (uint32 i = 0; i < rows->count; i++)
		positions[i] = position_at(rows, i);
	if (part->loose == NULL)
	{
		ewah_find_tids(part->base.segment, positions, rows->count, tids);
		return;
	}
	for (uint32 i = 0; i < rows->count; i++)
		tids[i] = part->loose->rows[positions[i]]->tid;
}

static uint32
positions_in(const EwahOpenPart *part)
{
	return part->loose != NULL ? part->loose->count : part->base.segment->entry->rows;
}

/* The heap blocks in which a part that has rows may have them. */
static EwahRange
blocks_of(const EwahOpenPart *part)
{
	const EwahLooseRows *loose = part->loose;

	if (loose != NULL)
		return (EwahRange){ItemPointerGetBlockNumber(&loose->rows[0]->tid),
						   ItemPointerGetBlockNumber(&loose->rows[loose->count - 1]->tid) + 1};
	return ewah_span_blocks(&part->base.segment->entry->span);
}

static void
drop_repeats(const ItemPointerData *repeats, Size count, void *argument)
{
	EwahOpenPart *part = argument;
	EwahAccumulator kept = ewah_accumulator(positions_in(part));
	EwahListing listing;
	ItemPointerData tids[EWAH_BATCH_ROWS];

	for (ewah_listing_begin(&listing, &part->rows); ewah_listing_next(&listing);)
	{
		EwahPositionList rows = batch_of(&listing);

		find_tids(part, &rows, tids);
		for (uint32 i = 0; i < rows.count; i++)
		{
			if (bsearch(&tids[i], repeats, count, sizeof(*repeats), ewah_compare_tids) == NULL)
				ewah_accumulate_bit(&kept, position_at(&rows, i));
		}
	}
	ewah_bitmap_replace(&part->rows, ewah_accumulator_finish(&kept));
}

static bool
has_repeats(const EwahOpenPart *part)
{
	return part->log != NULL && ewah_log_has_repeats(part->log);
}

/* Does a segment reach beyond the blocks that are wanted? */
static bool
is_cut(const EwahOpenPart *part)
{
	EwahRange blocks = blocks_of(part);

	return blocks.first < part->reading->blocks.first || blocks.end > part->reading->blocks.end;
}

static EwahBitmap
find_segment_rows(EwahOpenPart *part)
{
	EwahSegment *segment = part->base.segment;
	EwahBitmap rows = ewah_evaluate_live(segment, part->selection);

	if (rows.nwords > 0 && is_cut(part))
		ewah_bitmap_replace(&rows, ewah_rows_in_blocks(segment, &rows, part->reading->blocks));
	if (rows.nwords > 0)
		ewah_remove_invisible(part->visibility, segment, &rows);
	return rows;
}

const EwahBitmap *
ewah_part_rows(EwahPart *base)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	if (part->has_rows)
		return &part->rows;

	MemoryContext outer = MemoryContextSwitchTo(part->context);

	part->rows =
		part->loose != NULL ? ewah_bit_range(0, part->loose->count) : find_segment_rows(part);
	if (has_repeats(part) && !ewah_is_empty(&part->rows))
		ewah_log_each_repeat(part->log, blocks_of(part), drop_repeats, part);
	part->has_rows = true;
	MemoryContextSwitchTo(outer);
	return &part->rows;
}

uint32
ewah_part_count(EwahPart *base)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	if (part->has_rows || part->loose != NULL || has_repeats(part) || is_cut(part))
		return ewah_count(ewah_part_rows(base));

	MemoryContext outer = MemoryContextSwitchTo(part->context);
	uint32 count = ewah_count_visible(part->visibility, base->segment, part->selection);

	MemoryContextSwitchTo(outer);
	return count;
}

static EwahBitmap
loose_rows_with_ids(EwahOpenPart *part, int column, const EwahRanges *ids)
{
	const uint32 *id = ewah_loose_column(part->loose, column)->ids;
	EwahAccumulator found = ewah_accumulator(part->loose->count);

	for (uint32 i = 0; i < part->loose->count; i++)
	{
		if (ewah_ranges_overlap(ids, (EwahRange){id[i], id[i] + 1}) != EWAH_HAS_NONE)
			ewah_accumulate_bit(&found, i);
	}

	EwahBitmap all = ewah_accumulator_finish(&found);

	return ewah_and(ewah_part_rows(&part->base), &all);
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
ewah_part_keep_ids(EwahPart *base, int column, EwahRanges ids)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	Assert(part->listing == NULL);
	if (ewah_ranges_size(&ids) == ewah_part_ids(base, column))
		return;

	MemoryContext outer = MemoryContextSwitchTo(part->context);

	if (part->loose != NULL)
		ewah_bitmap_replace(&part->rows, loose_rows_with_ids(part, column, &ids));
	else if (part->has_rows)
		ewah_bitmap_replace(&part->rows,
							ewah_evaluate(base->segment, select_ids(column, &ids), &part->rows));
	else
		part->selection =
			narrow(part->selection, select_ids(column, &ids), ewah_part_ids(base, column));
	MemoryContextSwitchTo(outer);
}

/* The caller's memory may not last as long as the part. */
void
ewah_part_keep_rows(EwahPart *base, EwahBitmap rows)
{
	EwahOpenPart *part = (EwahOpenPart *) base;
	MemoryContext outer = MemoryContextSwitchTo(part->context);

	Assert(part->has_rows && part->listing == NULL);
	ewah_bitmap_replace(&part->rows, ewah_copy(&rows));
	ewah_bitmap_free(&rows);
	MemoryContextSwitchTo(outer);
}

static void
begin_batches(EwahOpenPart *part)
{
	const EwahBitmap *rows = ewah_part_rows(&part->base);

	part->listing = MemoryContextAlloc(part->context, sizeof(EwahListing));
	if (part->log != NULL && !part->picks)
		part->tids = MemoryContextAlloc(part->context, EWAH_BATCH_ROWS * sizeof(ItemPointerData));
	ewah_listing_begin(part->listing, rows);
}

bool
ewah_next_rows(EwahPart *base, EwahPositionList *rows)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	if (unlikely(part->listing == NULL))
		begin_batches(part);
	if (part->is_void || !ewah_listing_next(part->listing))
		return false;
	*rows = batch_of(part->listing);
	if (part->tids != NULL)
	{
		find_tids(part, rows, part->tids);
		ewah_log_add(part->log, base->number, part->tids, rows->count);
	}
	return true;
}

static bool
is_logged_batch(const EwahOpenPart *part, const EwahPositionList *rows)
{
	if (part->tids == NULL)
		return false;

	EwahPositionList batch = batch_of(part->listing);

	return rows->count == batch.count && rows->first == batch.first &&
		   rows->positions == batch.positions;
}

void
ewah_part_tids(EwahPart *base, const EwahPositionList *rows, ItemPointer tids)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	if (is_logged_batch(part, rows))
		memcpy(tids, part->tids, rows->count * sizeof(ItemPointerData));
	else
		find_tids(part, rows, tids);
	if (part->log != NULL && part->picks && !part->is_void && rows->count > 0)
		ewah_log_add(part->log, base->number, tids, rows->count);
}

void
ewah_part_values(EwahPart *base, int column, const EwahPositionList *rows, EwahVector *out)
{
	if (base->segment != NULL)
	{
		ewah_read_values(base->segment, column, rows, out);
		return;
	}

	const uint32 *ids = ewah_loose_column(((EwahOpenPart *) base)->loose, column)->ids;

	out->form = EWAH_IDS;
	out->constant = false;
	out->has_nulls = false;
	out->scale = 0;
	for (uint32 i = 0; i < rows->count; i++)
		out->ids[i] = ids[position_at(rows, i)];
}

uint32
ewah_part_ids(EwahPart *base, int column)
{
	if (base->segment != NULL)
		return ewah_dictionary_ids(base->segment, column);
	return ewah_loose_column(((EwahOpenPart *) base)->loose, column)->interner.count;
}

void
ewah_part_dictionary(EwahPart *base, int column, EwahRange ids, EwahVector *out)
{
	if (base->segment != NULL)
		ewah_read_dictionary(base->segment, column, ids, out);
	else
		ewah_loose_dictionary(((EwahOpenPart *) base)->loose, column, ids, out);
}

static Datum
key_value(EwahOpenPart *part, int column, uint32 id, bool *is_null)
{
	const EwahStoredColumn *stored = ewah_segment_column(part->base.segment, column);

	*is_null = id == stored->dictionary.entries;
	if (*is_null)
		return (Datum) 0;
	if (part->value_memory[column] == NULL)
		part->value_memory[column] = MemoryContextAlloc(part->context, sizeof(PGAlignedBlock));

	Datum value = ewah_column_value(stored, id, part->value_memory[column]);

	ewah_view_unlock(stored->view);
	return value;
}

static Datum
included_value(EwahOpenPart *part, int column, uint32 id, bool *is_null)
{
	MemoryContext *context = &part->value_contexts[column];
	EwahVector vector;

	if (*context == NULL)
		*context = AllocSetContextCreate(part->context, "ewah value", ALLOCSET_DEFAULT_SIZES);
	MemoryContextReset(*context);

	MemoryContext outer = MemoryContextSwitchTo(*context);

	ewah_read_dictionary(part->base.segment, column, (EwahRange){id, id + 1}, &vector);
	MemoryContextSwitchTo(outer);
	*is_null = vector.has_nulls && vector.nulls[0];
	if (*is_null)
		return (Datum) 0;
	return vector.form == EWAH_NUMBERS ? (Datum) vector.numbers[0] : vector.datums[0];
}

Datum
ewah_part_value(EwahPart *base, int column, uint32 id, bool *is_null)
{
	EwahOpenPart *part = (EwahOpenPart *) base;

	if (part->loose != NULL)
		return ewah_loose_value(part->loose, column, id, is_null);
	if (column < IndexRelationGetNumberOfKeyAttributes(part->reading->index))
		return key_value(part, column, id, is_null);
	return included_value(part, column, id, is_null);
}
