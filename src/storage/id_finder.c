/*
 * Two ways from bitmaps to ids.  Where the rows are few, or the bitmaps are runs, each
 * bitmap is probed at the rows' positions.  Otherwise a window of positions is decoded
 * whole, and later batches are served from it.
 *
 * Both go through the bitmaps in ascending order, so the i-th that a row is found in is
 * level i of its code.  A row's sum has the number found so far in its top bits, and their
 * rank terms below.
 */
#include "postgres.h"

#include <math.h>

#include "port/pg_bitutils.h"

#include "bitmap/cursor.h"
#include "storage/id_finder.h"

#define RANK_BITS 29
#define RANK_MASK ((1U << RANK_BITS) - 1)
#define LEVELS (1 << (32 - RANK_BITS))

/* A window visits each bitmap, so it has this many positions for each. */
#define POSITIONS_PER_BITMAP 512
#define SMALLEST_WINDOW 8192

#define VISIT_NANOSECONDS 50.0
#define PROBE_NANOSECONDS 2.0
#define WORD_NANOSECONDS 3.0
#define BIT_NANOSECONDS 0.7

typedef struct OpenBitmap
{
	EwahBitmap bitmap;
	EwahCursor cursor;
	uint32 steps[LEVELS]; /* what it adds to a sum, by the sum's top bits */
} OpenBitmap;

struct EwahIdFinder
{
	const EwahStoredColumn *column;
	MemoryContext context;

	uint32 place;		 /* no cursor has gone past this */
	uint32 *next_places; /* from `place` up to these, the bitmaps are zeros */
	OpenBitmap **kept;	 /* NULL if the bitmaps are too many to keep open */
	uint32 *id_of_rank;	 /* a copy, if the column has ranks and they fit */

	EwahRange window;
	uint32 capacity;
	uint32 *sums; /* of the window */
};

EwahIdFinder *
ewah_id_finder(const EwahStoredColumn *column, MemoryContext context, Size memory)
{
	MemoryContext outer = MemoryContextSwitchTo(context);
	EwahIdFinder *finder = palloc0(sizeof(EwahIdFinder));
	const EwahDictionary *dictionary = &column->dictionary;
	Size bitmaps = column->coding.bitmaps;
	Size capacity = Min(bitmaps * POSITIONS_PER_BITMAP, memory / 2 / sizeof(uint32));

	finder->column = column;
	finder->context = context;
	finder->next_places = palloc0(bitmaps * sizeof(uint32));
	finder->capacity = TYPEALIGN(EWAH_WORD_BITS, Max(capacity, SMALLEST_WINDOW));
	if (bitmaps * sizeof(OpenBitmap) +
			column->header->words / EWAH_SKIP_STRIDE * sizeof(EwahSkip) <=
		memory)
		finder->kept = palloc0(bitmaps * sizeof(OpenBitmap *));
	if (dictionary->has_ranks && dictionary->ids * sizeof(uint32) <= memory / 4)
	{
		finder->id_of_rank = palloc(dictionary->ids * sizeof(uint32));
		for (uint32 rank = 0; rank < dictionary->ids; rank++)
			finder->id_of_rank[rank] = ewah_id_of_rank(dictionary, rank);
	}
	MemoryContextSwitchTo(outer);
	return finder;
}

/* A row that is in too many bitmaps stays at the level after the last possible one. */
static void
open_bitmap(const EwahStoredColumn *column, uint32 b, OpenBitmap *open)
{
	const EwahCoding *coding = &column->coding;

	*open = (OpenBitmap){.bitmap = ewah_column_bitmap(column, b)};
	open->cursor = ewah_cursor(&open->bitmap);
	for (int level = 0; level < coding->k; level++)
		open->steps[level] = ewah_rank_term(coding, level, b) & RANK_MASK;
}

static inline uint32
next_sum(const OpenBitmap *open, uint32 sum)
{
	uint32 level = sum >> RANK_BITS;

	return (level + (level <= EWAH_MAX_K)) << RANK_BITS | ((sum + open->steps[level]) & RANK_MASK);
}

/* The first row from `from` on whose position is at or after a place. */
static inline uint32
first_row_at(const EwahPositionList *rows, uint32 from, uint32 place)
{
	uint32 end = rows->count;

	if (ewah_position_at(rows, end - 1) / EWAH_WORD_BITS < place)
		return end;
	if (rows->positions == NULL)
		return Max(place * EWAH_WORD_BITS, rows->first + from) - rows->first;
	while (rows->positions[from] / EWAH_WORD_BITS < place)
		from++;
	return from;
}

static void
probe_bitmap(OpenBitmap *open, const EwahPositionList *rows, uint32 *sums)
{
	for (uint32 i = 0; i < rows->count;)
	{
		uint32 place = ewah_position_at(rows, i) / EWAH_WORD_BITS;
		uint32 end = EWAH_NO_END;

		ewah_cursor_seek(&open->cursor, place);

		const uint32 *literals = ewah_cursor_piece(&open->cursor, place, &end);
		uint32 stop = first_row_at(rows, i, end);

		for (; i < stop && literals != NULL; i++)
		{
			uint32 position = ewah_position_at(rows, i);
			uint32 bit =
				literals[position / EWAH_WORD_BITS - place] >> position % EWAH_WORD_BITS & 1;

			sums[i] ^= (sums[i] ^ next_sum(open, sums[i])) & -bit;
		}
		for (; i < stop && open->cursor.ones; i++)
			sums[i] = next_sum(open, sums[i]);
		i = stop;
	}
}

/* `rows` are consecutive, and whole words. */
static void
decode_bitmap(OpenBitmap *open, const EwahPositionList *rows, uint32 *sums)
{
	uint32 first = rows->first / EWAH_WORD_BITS;
	uint32 stop = first + rows->count / EWAH_WORD_BITS;

	for (uint32 place = first, end; place < stop; place = end)
	{
		end = stop;
		ewah_cursor_seek(&open->cursor, place);

		const uint32 *literals = ewah_cursor_piece(&open->cursor, place, &end);

		for (; place < end && (literals != NULL || open->cursor.ones); place++)
		{
			uint32 *sum = sums + (Size) (place - first) * EWAH_WORD_BITS;

			for (uint32 word = literals != NULL ? *literals++ : EWAH_ALL_ONES; word != 0;
				 word &= word - 1)
				sum[pg_rightmost_one_pos32(word)] =
					next_sum(open, sum[pg_rightmost_one_pos32(word)]);
		}
	}
}

static void
rewind_cursors(EwahIdFinder *finder)
{
	for (uint32 b = 0; b < finder->column->coding.bitmaps; b++)
	{
		finder->next_places[b] = 0;
		if (finder->kept != NULL && finder->kept[b] != NULL)
			finder->kept[b]->cursor = ewah_cursor(&finder->kept[b]->bitmap);
	}
}

/* Another bitmap has been read since this one was, which ends its cursor's window. */
static OpenBitmap *
resume_bitmap(EwahIdFinder *finder, uint32 b)
{
	if (finder->kept[b] == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(finder->context);
		OpenBitmap *open = palloc(sizeof(OpenBitmap));

		open_bitmap(finder->column, b, open);
		finder->kept[b] = open;
		MemoryContextSwitchTo(outer);
	}
	finder->kept[b]->cursor.window.end = 0;
	return finder->kept[b];
}

typedef void (*Visit)(OpenBitmap *open, const EwahPositionList *rows, uint32 *sums);

static void
sum_bitmaps(EwahIdFinder *finder, Visit visit, const EwahPositionList *rows, uint32 *sums)
{
	uint32 last = ewah_position_at(rows, rows->count - 1) / EWAH_WORD_BITS;

	if (rows->first / EWAH_WORD_BITS < finder->place)
		rewind_cursors(finder);
	finder->place = last;
	memset(sums, 0, rows->count * sizeof(uint32));
	for (uint32 b = 0; b < finder->column->coding.bitmaps; b++)
	{
		OpenBitmap once;
		OpenBitmap *open = &once;

		if (finder->next_places[b] > last)
			continue;
		if (finder->kept != NULL)
			open = resume_bitmap(finder, b);
		else
			open_bitmap(finder->column, b, open);
		visit(open, rows, sums);
		finder->next_places[b] = open->cursor.ones ? 0 : open->cursor.run_end;
		if (finder->kept == NULL)
			ewah_bitmap_free(&open->bitmap);
	}
}

static void
decode_window(EwahIdFinder *finder, uint32 position)
{
	uint32 first = TYPEALIGN_DOWN(EWAH_WORD_BITS, position);
	uint32 all = TYPEALIGN(EWAH_WORD_BITS, finder->column->dictionary.rows);
	EwahPositionList rows = {Min(finder->capacity, all - first), first, NULL};

	if (finder->sums == NULL)
		finder->sums =
			MemoryContextAlloc(finder->context, Min(finder->capacity, all) * sizeof(uint32));
	finder->window = (EwahRange){0, 0};
	sum_bitmaps(finder, decode_bitmap, &rows, finder->sums);
	finder->window = (EwahRange){first, first + rows.count};
}

/* Both are for `rows` rows among `span` consecutive positions. */
static double
probing_nanoseconds(const EwahStoredColumn *column, double rows, double span)
{
	double words = column->header->words * span / column->dictionary.rows;
	double visits = Min(column->coding.bitmaps * ceil(rows / EWAH_BATCH_ROWS), words);

	return visits * VISIT_NANOSECONDS + rows * column->coding.k * BIT_NANOSECONDS +
		   PROBE_NANOSECONDS *
			   Min(rows * column->coding.bitmaps, words * (1 + rows / span * EWAH_WORD_BITS / 2));
}

static double
decoding_nanoseconds(const EwahStoredColumn *column, double span)
{
	return span * (WORD_NANOSECONDS * column->header->words / column->dictionary.rows +
				   column->coding.k * BIT_NANOSECONDS);
}

double
ewah_finding_nanoseconds(const EwahStoredColumn *column, double rows)
{
	double probing = probing_nanoseconds(column, rows, column->dictionary.rows);
	double decoding = decoding_nanoseconds(column, column->dictionary.rows);

	return column->coding.bitmaps * VISIT_NANOSECONDS * 4 + Min(probing, decoding);
}

/* Takes rows off the front of a list while they lie in the window, and returns their number. */
static uint32
take_from_window(const EwahIdFinder *finder, EwahPositionList *rows, uint32 *sums)
{
	uint32 count = first_row_at(rows, 0, finder->window.end / EWAH_WORD_BITS);

	if (rows->positions == NULL)
		memcpy(sums, finder->sums + (rows->first - finder->window.first), count * sizeof(uint32));
	for (uint32 i = 0; i < count && rows->positions != NULL; i++)
		sums[i] = finder->sums[rows->positions[i] - finder->window.first];
	ewah_drop_positions(rows, count);
	return count;
}

static void
find_sums(EwahIdFinder *finder, EwahPositionList rows, uint32 *sums)
{
	uint32 end = ewah_position_at(&rows, rows.count - 1) + 1;

	while (rows.count > 0)
	{
		if (rows.first < finder->window.first || rows.first >= finder->window.end)
		{
			if (probing_nanoseconds(finder->column, rows.count, end - rows.first) <=
				decoding_nanoseconds(finder->column, end - rows.first))
			{
				sum_bitmaps(finder, probe_bitmap, &rows, sums);
				return;
			}
			decode_window(finder, rows.first);
		}
		sums += take_from_window(finder, &rows, sums);
	}
}

void
ewah_find_ids(EwahIdFinder *finder, const EwahPositionList *rows, uint32 *ids)
{
	const EwahDictionary *dictionary = &finder->column->dictionary;
	uint32 complete = (uint32) finder->column->coding.k << RANK_BITS;
	uint32 greatest = 0;

	find_sums(finder, *rows, ids);
	for (uint32 i = 0; i < rows->count; i++)
	{
		ids[i] -= complete;
		greatest = Max(greatest, ids[i]);
	}
	if (greatest > RANK_MASK)
		ewah_damaged("a row is in the wrong number of bitmaps");
	if (greatest >= dictionary->ids)
		ewah_damaged("a row has a code that no value has");
	for (uint32 i = 0; i < rows->count && dictionary->has_ranks; i++)
		ids[i] = finder->id_of_rank != NULL ? finder->id_of_rank[ids[i]]
											: ewah_id_of_rank(dictionary, ids[i]);
}
