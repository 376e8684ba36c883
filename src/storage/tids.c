/* Putting a set of positions into heap order, and marked rows back into positions. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "bitmap/logic.h"
#include "encoding/sort.h"
#include "storage/mapping.h"
#include "storage/tids.h"

/* With less, a large segment would be decoded for too many windows. */
#define LEAST_MEMORY ((Size) 1024 * 1024)

/* Sorting one slot costs about as much as clearing and scanning this many bits. */
#define BITS_PER_SORTED_SLOT 1024
#define BITS_PER_LISTED_SLOT 32 /* the same, if the slots ascend already */
#define BYTES_PER_SORTED_SLOT (sizeof(uint64) + EWAH_WORK_BYTES_PER_ROW)

#define NO_WINDOW PG_UINT64_MAX

static Size
bit_set_bytes(uint64 bits)
{
	return (bits / 64 + 1) * sizeof(uint64);
}

static bool
is_in_heap_order(const EwahSegment *segment)
{
	for (uint32 c = 0; c < segment->header.ncolumns; c++)
	{
		if (segment->header.columns[c].sort_position != 0)
			return false;
	}
	return true;
}

static bool
ascend(const uint64 *slots, uint64 n)
{
	for (uint64 i = 1; i < n; i++)
	{
		if (slots[i] < slots[i - 1])
			return false;
	}
	return true;
}

static void
sort_slots(EwahTids *tids)
{
	EwahMapping mapping;
	uint64 filled = 0;

	tids->slots = ewah_alloc(tids->size * sizeof(uint64));
	ewah_mapping_begin(&mapping, tids->segment, tids->rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0; filled += n)
		memcpy(tids->slots + filled, mapping.slots, n * sizeof(uint64));
	if (!ascend(tids->slots, filled))
	{
		EwahSort sort = ewah_sort_begin((uint32) filled);

		ewah_sort_by_numbers(&sort, tids->slots, tids->segment->row_map.slot_count);
		ewah_sort_permute(&sort, tids->slots);
		ewah_sort_end(&sort);
	}
}

/* Fills the window that starts with the block of tids->next_window, and finds the one after. */
static void
scatter_slots(EwahTids *tids)
{
	const uint64 window = tids->next_window - tids->next_window % tids->segment->entry->span.stride;
	const uint64 size = tids->size;
	uint64 *bits = tids->slots;
	uint64 beyond = NO_WINDOW;
	EwahMapping mapping;

	memset(bits, 0, bit_set_bytes(size));
	ewah_mapping_begin(&mapping, tids->segment, tids->rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
		{
			uint64 bit = mapping.slots[i] - window;

			if (likely(bit < size))
				bits[bit / 64] |= UINT64CONST(1) << (bit % 64);
			else if (mapping.slots[i] >= window)
				beyond = Min(beyond, mapping.slots[i]);
		}
	}
	tids->window = window;
	tids->next_window = beyond;
	tids->next = 0;
}

EwahTids *
ewah_tids_begin(EwahSegment *segment, const EwahBitmap *rows, Size memory)
{
	EwahTids *tids = palloc0(sizeof(EwahTids));
	uint64 slot_count = segment->row_map.slot_count;
	uint64 count = ewah_count(rows);

	memory = Max(memory, LEAST_MEMORY);

	/* Half of the memory is for the marks. */
	uint64 bits = Min(slot_count, (uint64) memory * BITS_PER_BYTE / 2);

	tids->segment = segment;
	tids->rows = rows;
	tids->context = CurrentMemoryContext;
	tids->next_window = NO_WINDOW;
	tids->scattered =
		count * BYTES_PER_SORTED_SLOT > memory ||
		(bits == slot_count &&
		 count * (is_in_heap_order(segment) ? BITS_PER_LISTED_SLOT : BITS_PER_SORTED_SLOT) > bits);
	if (tids->scattered)
	{
		tids->size = bits - bits % segment->entry->span.stride;
		tids->slots = ewah_alloc(bit_set_bytes(tids->size));
		tids->next_window = 0;
		scatter_slots(tids);
	}
	else
	{
		tids->size = count;
		sort_slots(tids);
	}
	return tids;
}

/* The index of a slot in tids->slots; at least tids->size if it is outside the window. */
static uint64
index_of(const EwahTids *tids, uint64 slot)
{
	uint64 index = 0;

	if (tids->scattered)
		return slot - tids->window;
	for (uint64 n = tids->size; n > 1; n -= n / 2)
		index += tids->slots[index + n / 2] <= slot ? n / 2 : 0;
	return index;
}

/* The row map goes one way only, so this maps all the positions again. */
static void
collect_marks(EwahTids *tids)
{
	EwahMapping mapping;

	ewah_mapping_begin(&mapping, tids->segment, tids->rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
		{
			uint64 index = index_of(tids, mapping.slots[i]);

			if (index < tids->size && (tids->marks[index / 64] >> (index % 64) & 1) != 0)
				ewah_accumulate_bit(&tids->marked, mapping.positions[i]);
		}
	}
	pfree(tids->marks);
	tids->marks = NULL;
}

static bool
next_sorted_block(EwahTids *tids)
{
	const EwahHeapSpan *span = &tids->segment->entry->span;
	EwahHeapBlock *block = &tids->block;

	if (tids->next == tids->size)
		return false;
	block->number = ewah_slot_block(span, tids->slots[tids->next]);
	block->count = 0;

	uint64 first = ewah_slot_of(span, block->number, FirstOffsetNumber);

	for (; tids->next < tids->size && tids->slots[tids->next] - first < span->stride; tids->next++)
	{
		OffsetNumber line = (OffsetNumber) (tids->slots[tids->next] - first + FirstOffsetNumber);

		if (block->count > 0 && block->lines[block->count - 1] == line)
			ewah_damaged("the row map has a row twice");
		block->lines[block->count++] = line;
	}
	return true;
}

static bool
next_scattered_block(EwahTids *tids)
{
	const EwahHeapSpan *span = &tids->segment->entry->span;
	const uint64 *bits = tids->slots;
	uint64 i = tids->next / 64;
	uint64 word = bits[i] & (PG_UINT64_MAX << (tids->next % 64));
	int count = 0;

	while (word == 0)
	{
		if (++i > tids->size / 64)
			return false;
		word = bits[i];
	}
	tids->block.number =
		ewah_slot_block(span, tids->window + i * 64 + pg_rightmost_one_pos64(word));

	uint64 first = ewah_slot_of(span, tids->block.number, FirstOffsetNumber) - tids->window;
	uint64 end = first + span->stride;

	for (;; word = bits[++i])
	{
		if (i == end / 64)
			word &= (UINT64CONST(1) << (end % 64)) - 1;
		for (; word != 0; word &= word - 1)
			tids->block.lines[count++] =
				(OffsetNumber) (i * 64 + pg_rightmost_one_pos64(word) - first + FirstOffsetNumber);
		if (i == end / 64)
			break;
	}
	tids->block.count = count;
	tids->next = end;
	return true;
}

bool
ewah_tids_next_in_window(EwahTids *tids)
{
	return tids->scattered ? next_scattered_block(tids) : next_sorted_block(tids);
}

bool
ewah_tids_next_window(EwahTids *tids)
{
	if (tids->marks != NULL)
		collect_marks(tids);
	if (tids->next_window == NO_WINDOW)
		return false;
	scatter_slots(tids);
	return true;
}

bool
ewah_tids_next(EwahTids *tids)
{
	while (!ewah_tids_next_in_window(tids))
	{
		if (!ewah_tids_next_window(tids))
			return false;
	}
	return true;
}

void
ewah_tids_mark_row(EwahTids *tids, BlockNumber block, OffsetNumber line)
{
	const EwahEntry *entry = tids->segment->entry;
	uint64 index = index_of(tids, ewah_slot_of(&entry->span, block, line));

	if (tids->marks == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(tids->context);

		tids->marks = ewah_alloc_zeroed(bit_set_bytes(tids->size));
		if (tids->marked.words == NULL)
			tids->marked = ewah_accumulator(entry->rows);
		MemoryContextSwitchTo(outer);
	}
	tids->marks[index / 64] |= UINT64CONST(1) << (index % 64);
}

EwahBitmap
ewah_tids_marked(EwahTids *tids)
{
	Assert(tids->marks == NULL);
	return ewah_accumulator_finish(&tids->marked);
}

EwahBitmap
ewah_rows_in_blocks(EwahSegment *segment, const EwahBitmap *rows, EwahRange blocks)
{
	const EwahHeapSpan *span = &segment->entry->span;
	uint64 first = ewah_slot_of(span, Max(blocks.first, span->first_block), FirstOffsetNumber);
	uint64 end = ewah_slot_of(span, Max(blocks.end, span->first_block), FirstOffsetNumber);
	EwahAccumulator found = ewah_accumulator(segment->entry->rows);
	EwahMapping mapping;

	ewah_mapping_begin(&mapping, segment, rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
		{
			if (mapping.slots[i] - first < end - first)
				ewah_accumulate_bit(&found, mapping.positions[i]);
		}
	}
	return ewah_accumulator_finish(&found);
}

EwahBitmap
ewah_rows_in_set(EwahSegment *segment, const EwahBitmap *rows, const EwahBlockSet *set)
{
	const BlockNumber first = segment->entry->span.first_block;
	const EwahBlockSet blocks = *set;
	EwahAccumulator found = ewah_accumulator(segment->entry->rows);
	EwahMapping mapping;

	ewah_mapping_begin(&mapping, segment, rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
		{
			if (ewah_has_block(&blocks, first + ewah_mapped_block(&mapping, i)))
				ewah_accumulate_bit(&found, mapping.positions[i]);
		}
	}
	return ewah_accumulator_finish(&found);
}

void
ewah_count_by_block(EwahSegment *segment, const EwahBitmap *rows, BlockNumber first, int shift,
					uint32 *counts)
{
	uint32 before = segment->entry->span.first_block - first;
	EwahMapping mapping;

	ewah_mapping_begin(&mapping, segment, rows);
	for (uint32 n; (n = ewah_mapping_next(&mapping)) > 0;)
	{
		for (uint32 i = 0; i < n; i++)
			counts[(before + ewah_mapped_block(&mapping, i)) >> shift]++;
	}
}

void
ewah_find_tids(EwahSegment *segment, const uint32 *positions, uint32 count, ItemPointer tids)
{
	const EwahHeapSpan span = segment->entry->span;
	uint32 distinct[EWAH_LISTING_BATCH];
	uint64 slots[EWAH_LISTING_BATCH];
	double per_slot = 1.0 / span.stride;
	uint32 n = 0;

	for (uint32 i = 0; i < count; i++)
	{
		distinct[n] = positions[i];
		n += i + 1 == count || positions[i + 1] != positions[i];
	}
	if (n > 0)
		ewah_row_map_lookup(&segment->row_map, distinct, n, slots);
	ewah_view_unlock(segment->view);
	for (uint32 i = 0, nth = 0; i < count; i++)
	{
		nth += distinct[nth] != positions[i];

		uint32 before = ewah_blocks_before(slots[nth], per_slot);

		ItemPointerSet(
			&tids[i], span.first_block + before,
			(OffsetNumber) (slots[nth] - (uint64) before * span.stride + FirstOffsetNumber));
	}
}
