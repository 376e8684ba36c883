/*
 * Two ways from bitmaps to ids.  Where the rows are few, or the bitmaps are runs, each
 * bitmap is probed at the rows' positions.  Otherwise a window of positions is decoded
 * whole, and later batches are served from it.
 *
 * Both go through the bitmaps in ascending order, so the i-th that a row is found in is
 * level i of its code.  A row's sum counts those in its top bits, up to their wrap to zero at
 * the k-th, and adds their rank terms below.  So it ends as the rank, or far above any.
 */
#include "postgres.h"

#include <math.h>

#include "bitmap/cursor.h"
#include "storage/id_finder.h"

#define ONE_LEVEL (1U << EWAH_STEP_SHIFT)

/* Terms may be negative, so until the last a sum has this to borrow from. */
#define LOAN (ONE_LEVEL / 2)

/* With at least this many rows for each word of its bitmaps, a column is mostly runs. */
#define ROWS_PER_WORD_OF_RUNS 256

/* A window visits each bitmap, so it has this many positions for each. */
#define POSITIONS_PER_BITMAP 512
#define SMALLEST_WINDOW 8192

#define VISIT_NANOSECONDS 50.0
#define PROBE_NANOSECONDS 2.0
#define WORD_NANOSECONDS 1.0
#define MARKER_NANOSECONDS 8.0
#define ROW_NANOSECONDS 0.3

typedef struct OpenBitmap
{
	EwahBitmap bitmap;
	EwahCursor cursor;
	uint32 steps[EWAH_STEPS]; /* what it adds to a sum, by the sum's top bits */
} OpenBitmap;

struct EwahIdFinder
{
	const EwahStoredColumn *column;
	MemoryContext context;

	uint32 place;		 /* no cursor has gone past this */
	uint32 *next_places; /* from `place` up to these, the bitmaps are zeros */
	OpenBitmap **kept;	 /* NULL if the bitmaps are too many to keep open */
	uint32 *id_of_rank;	 /* a copy, if the column has ranks and they fit */

	EwahRange run; /* of positions that all have one sum */
	uint32 run_sum;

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

/* A row that is in too many bitmaps goes one level past zero, and stays there. */
static void
open_bitmap(const EwahStoredColumn *column, uint32 b, OpenBitmap *open)
{
	const EwahCoding *coding = &column->coding;

	*open = (OpenBitmap){.bitmap = ewah_column_bitmap(column, b)};
	open->cursor = ewah_cursor(&open->bitmap);
	for (int level = 0; level < coding->k; level++)
		open->steps[EWAH_STEPS - coding->k + level] = ONE_LEVEL + ewah_rank_term(coding, level, b);
	open->steps[EWAH_STEPS - 1] -= LOAN;
	open->steps[0] = ONE_LEVEL;
}

static inline uint32
step_for(const OpenBitmap *open, uint32 sum)
{
	return open->steps[sum >> EWAH_STEP_SHIFT];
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

			sums[i] += step_for(open, sums[i]) & -bit;
		}
		for (; i < stop && open->cursor.ones; i++)
			sums[i] += step_for(open, sums[i]);
		i = stop;
	}
}

/* `rows` are consecutive, and whole words. */
static void
decode_bitmap(OpenBitmap *open, const EwahPositionList *rows, uint32 *sums)
{
	const EwahPackKernels *kernels = ewah_pack_kernels();
	const uint32 ones = EWAH_ALL_ONES;
	uint32 first = rows->first / EWAH_WORD_BITS;
	uint32 stop = first + rows->count / EWAH_WORD_BITS;

	for (uint32 place = first, end; place < stop; place = end)
	{
		end = stop;
		ewah_cursor_seek(&open->cursor, place);

		const uint32 *literals = ewah_cursor_piece(&open->cursor, place, &end);

		if (literals != NULL)
			kernels->add_steps(sums + (Size) (place - first) * EWAH_WORD_BITS, literals,
							   end - place, open->steps);
		for (; place < end && literals == NULL && open->cursor.ones; place++)
			kernels->add_steps(sums + (Size) (place - first) * EWAH_WORD_BITS, &ones, 1,
							   open->steps);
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
start_sums(uint32 *sums, Size count, int k)
{
	uint32 start = LOAN - k * ONE_LEVEL;
	Size i = 0;

	for (; i + EWAH_STRIP <= count; i += EWAH_STRIP)
	{
		for (Size j = 0; j < EWAH_STRIP; j++)
			sums[i + j] = start;
	}
	for (; i < count; i++)
		sums[i] = start;
}

/* Returns the place up to which each bitmap goes on with the run that it has at the last row. */
static uint32
sum_bitmaps(EwahIdFinder *finder, Visit visit, const EwahPositionList *rows, uint32 *sums)
{
	uint32 last = ewah_position_at(rows, rows->count - 1) / EWAH_WORD_BITS;
	uint32 runs_end = EWAH_MAX_PLACES - 1;

	if (rows->first / EWAH_WORD_BITS < finder->place)
		rewind_cursors(finder);
	finder->place = last;
	start_sums(sums, rows->count, finder->column->coding.k);
	for (uint32 b = 0; b < finder->column->coding.bitmaps; b++)
	{
		OpenBitmap once;
		OpenBitmap *open = &once;

		if (finder->next_places[b] > last)
		{
			runs_end = Min(runs_end, finder->next_places[b]);
			continue;
		}
		if (finder->kept != NULL)
			open = resume_bitmap(finder, b);
		else
			open_bitmap(finder->column, b, open);
		visit(open, rows, sums);
		finder->next_places[b] = open->cursor.ones ? 0 : open->cursor.run_end;
		runs_end = Min(runs_end, open->cursor.run_end);
		if (finder->kept == NULL)
			ewah_bitmap_free(&open->bitmap);
	}
	return runs_end;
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

	return visits * VISIT_NANOSECONDS + rows * column->coding.k * ROW_NANOSECONDS * 2 +
		   PROBE_NANOSECONDS *
			   Min(rows * column->coding.bitmaps, words * (1 + rows / span * EWAH_WORD_BITS / 2));
}

static double
decoding_nanoseconds(const EwahStoredColumn *column, double span)
{
	const EwahColumnHeader *header = column->header;
	double all = WORD_NANOSECONDS * header->words + MARKER_NANOSECONDS * header->markers;

	return span * (all / column->dictionary.rows + ROW_NANOSECONDS);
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

static bool
lie_in_run(EwahIdFinder *finder, const EwahPositionList *rows)
{
	const EwahStoredColumn *column = finder->column;
	uint32 first = rows->first;

	if ((first < finder->run.first || first >= finder->run.end) &&
		(first < finder->window.first || first >= finder->window.end) &&
		column->header->words < column->dictionary.rows / ROWS_PER_WORD_OF_RUNS)
	{
		finder->run = (EwahRange){0, 0};

		uint32 end = sum_bitmaps(finder, probe_bitmap, &(EwahPositionList){1, first, NULL},
								 &finder->run_sum);

		finder->run = (EwahRange){first, end * EWAH_WORD_BITS};
	}
	return first >= finder->run.first && ewah_position_at(rows, rows->count - 1) < finder->run.end;
}

static void
sums_to_ids(const EwahIdFinder *finder, uint32 *ids, uint32 count)
{
	const EwahDictionary *dictionary = &finder->column->dictionary;
	uint32 greatest = ewah_pack_kernels()->greatest_id(ids, count);

	if (greatest >= ONE_LEVEL)
		ewah_damaged("a row is in the wrong number of bitmaps");
	if (greatest >= dictionary->ids)
		ewah_damaged("a row has a code that no value has");
	for (uint32 i = 0; i < count && dictionary->has_ranks; i++)
		ids[i] = finder->id_of_rank != NULL ? finder->id_of_rank[ids[i]]
											: ewah_id_of_rank(dictionary, ids[i]);
}

bool
ewah_find_ids(EwahIdFinder *finder, const EwahPositionList *rows, uint32 *ids)
{
	if (ewah_position_at(rows, rows->count - 1) >= finder->column->dictionary.rows)
		ewah_damaged("a position lies beyond the end of its segment");

	bool is_run = lie_in_run(finder, rows);

	if (is_run)
		ids[0] = finder->run_sum;
	else
		find_sums(finder, *rows, ids);
	sums_to_ids(finder, ids, is_run ? 1 : rows->count);
	return is_run;
}
