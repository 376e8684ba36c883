/*
 * Narrowing a segment to the rows that its joins keep, before any batch is made.
 *
 * A join's marks are the ids of its foreign key whose rows it keeps.  Few are found in the
 * bitmaps.  The other joins are sieves in a row: each tests the ids of the positions that the
 * one before it let through, a full batch at a time, however few those are.
 */
#include "postgres.h"

#include "bitmap/accumulator.h"
#include "bitmap/listing.h"
#include "bitmap/logic.h"
#include "compute/dimension_join.h"
#include "search/id_sets.h"
#include "storage/scratch.h"

/* For each row, the sieves' share of listing positions and making a bitmap of them again. */
#define KEEP_NANOSECONDS 0.2

/* Consecutive ids are read in this share of the time for scattered ones. */
#define UNPACKING_SHARE 0.25

/* The least that the bitmaps take for each id. */
#define ID_NANOSECONDS 100.0

/* Taking a row from a scan to an ordinary join. */
#define FETCH_NANOSECONDS 200.0

/* A join that keeps more of the rows than this saves less than a new bitmap of them costs. */
#define MOST_SIFTED_SHARE 0.6

/* The rows of so many ranges of ids are counted, and not estimated. */
#define MOST_COUNTED_RANGES 256

typedef struct Sieve
{
	EwahJoin *join;
	EwahMarks marks;
	double turn; /* the time that it takes to drop a row */

	/* The positions that wait for this sieve. */
	uint32 count;
	uint32 positions[2 * EWAH_BATCH_ROWS + EWAH_MARKS_SLACK];
} Sieve;

typedef struct Sifting
{
	EwahPart *part;
	double rows;	 /* that are expected to be left */
	double unsifted; /* the same, before the sieves */
	int nsieves;
	Sieve **sieves;
	EwahAccumulator kept;
	EwahVector ids;
	uint32 last[EWAH_BATCH_ROWS + EWAH_MARKS_SLACK];
} Sifting;

static bool
can_sift(const EwahJoin *join)
{
	const EwahKeyMap *map = &join->map;

	if (join->only_narrows && join->pieces->sort != NULL)
		return false;
	return join->sees_all_keys && map->column >= 0 && !join->pieces->overflows &&
		   map->column < IndexRelationGetNumberOfKeyAttributes(map->part->segment->view->index);
}

static bool
drops_by_key(const EwahJoin *join)
{
	return ewah_join_needs_match(join) || (join->type == JOIN_ANTI && join->conditions == NIL);
}

/* Once the rows without a mark are gone, is there nothing to look up? */
static bool
marks_suffice(const EwahJoin *join)
{
	return join->lane < 0 && join->conditions == NIL && drops_by_key(join) &&
		   (join->type != JOIN_INNER || join->pieces->piece->counts == NULL);
}

static double
guess_share(const EwahJoin *join)
{
	double ids = join->map.ids > 0 ? join->map.ids : join->pieces->piece->nkeys + 1;

	return ewah_join_needs_match(join) ? Min(1, join->pieces->piece->nkeys / ids) : 1;
}

/* Gives up, with more than `most` ranges in the set, if it would have more. */
static EwahRanges
marked_ranges(const EwahMarks *marks, uint32 most)
{
	EwahRanges ranges = {0};

	for (uint32 w = 0; w < ewah_places_for(marks->ids) && ranges.count <= most; w++)
	{
		for (uint32 word = marks->words[w]; word != 0; word &= word - 1)
		{
			uint32 id = w * EWAH_WORD_BITS + (uint32) __builtin_ctz(word);

			ewah_ranges_add(&ranges, id, id + 1);
		}
	}
	return ranges;
}

static double
marked_share(const EwahKeyMap *map)
{
	EwahSegment *segment = map->part->segment;
	const EwahStoredColumn *column = ewah_segment_column(segment, map->column);

	if (map->marked == map->ids)
		return 1;

	EwahRanges ids = marked_ranges(&map->marks, MOST_COUNTED_RANGES);
	double rows = 0;

	if (ids.count > MOST_COUNTED_RANGES)
		return (double) map->marked / map->ids;
	for (uint32 i = 0; i < ids.count; i++)
		rows += ewah_dictionary_rows(&column->dictionary, ids.ranges[i]);
	ewah_view_unlock(segment->view);
	return rows / segment->entry->rows;
}

static double
sieve_nanoseconds(const EwahKeyMap *map, double rows)
{
	EwahSegment *segment = map->part->segment;
	bool is_whole = rows >= segment->entry->rows;

	return (is_whole ? UNPACKING_SHARE : 1) * ewah_values_nanoseconds(segment, map->column, rows) +
		   rows * ewah_keeping_nanoseconds(map->ids);
}

/* The time of all sieves but `spared`, on so many rows, if `first` comes before the others. */
static double
chain_nanoseconds(const Sifting *sifting, const Sieve *first, const Sieve *spared, double rows)
{
	double time = sieve_nanoseconds(&first->join->map, rows);

	if (rows < sifting->part->segment->entry->rows)
		time += rows * KEEP_NANOSECONDS;

	rows *= first->join->share;
	for (int s = 0; s < sifting->nsieves; s++)
	{
		const Sieve *sieve = sifting->sieves[s];

		if (sieve == first || sieve == spared)
			continue;
		time += sieve_nanoseconds(&sieve->join->map, rows);
		rows *= sieve->join->share;
	}
	return time + rows * KEEP_NANOSECONDS;
}

/* The first sieve reads many more rows than the others, and in another way, so each is tried. */
static int
best_first(const Sifting *sifting, const Sieve *spared, double rows, double *least)
{
	int best = -1;

	*least = 0;
	for (int s = 0; s < sifting->nsieves; s++)
	{
		if (sifting->sieves[s] == spared)
			continue;

		double time = chain_nanoseconds(sifting, sifting->sieves[s], spared, rows);

		if (best < 0 || time < *least)
		{
			best = s;
			*least = time;
		}
	}
	return best;
}

/* Applies a join's marks through the bitmaps, if that takes less time than it saves. */
static bool
keep_through_bitmaps(Sifting *sifting, EwahJoin *join, double saved)
{
	const EwahKeyMap *map = &join->map;
	double ids = Min(map->marked, map->ids - map->marked);

	if (map->marked < map->ids)
	{
		if (ids * ID_NANOSECONDS > saved)
			return false;

		EwahRanges ranges = marked_ranges(&map->marks, PG_UINT32_MAX);

		if (ids > 0 && ewah_ids_nanoseconds(sifting->part->segment, map->column, &ranges,
											sifting->unsifted) > saved)
			return false;
		ewah_part_keep_ids(sifting->part, map->column, ranges);
		join->parts[EWAH_THROUGH_BITMAPS]++;
	}
	sifting->unsifted *= join->share;
	join->is_settled = marks_suffice(join);
	return true;
}

static void
consider(Sifting *sifting, EwahJoin *join)
{
	EwahKeyMap *map = &join->map;
	double rows = sifting->rows;
	double otherwise =
		join->only_narrows ? rows * FETCH_NANOSECONDS : ewah_demand_nanoseconds(map, rows);

	if (ewah_filling_nanoseconds(map) > otherwise)
		return;
	ewah_fill_map(map, ewah_join_needs_match(join), !marks_suffice(join));
	if (!drops_by_key(join))
		return;
	join->share = marked_share(map);
	if (map->marked > 0 && map->marked < map->ids &&
		(join->share <= MOST_SIFTED_SHARE || marks_suffice(join)))
	{
		Sieve *sieve = sifting->sieves[sifting->nsieves++] = palloc(sizeof(Sieve));

		sieve->join = join;
		sieve->count = 0;
	}
	else if (!keep_through_bitmaps(sifting, join,
								   sieve_nanoseconds(map, rows) + rows * KEEP_NANOSECONDS))
		return;
	sifting->rows *= join->share;
}

static int
compare_turns(const void *a, const void *b)
{
	double x = (*(Sieve *const *) a)->turn;
	double y = (*(Sieve *const *) b)->turn;

	return (x > y) - (x < y);
}

/* The bitmaps come before every sieve, so what they drop spares all of those. */
static void
arrange_sieves(Sifting *sifting)
{
	Sieve **sieves = sifting->sieves;
	double with;
	double without;

	for (int s = 0; s < sifting->nsieves; s++)
		sieves[s]->turn = sieve_nanoseconds(&sieves[s]->join->map, sifting->unsifted / 2) /
						  (1.001 - sieves[s]->join->share);
	qsort(sieves, sifting->nsieves, sizeof(Sieve *), compare_turns);
	for (int s = 0; s < sifting->nsieves;)
	{
		best_first(sifting, NULL, sifting->unsifted, &with);
		best_first(sifting, sieves[s], sifting->unsifted * sieves[s]->join->share, &without);
		if (keep_through_bitmaps(sifting, sieves[s]->join, with - without))
			memmove(sieves + s, sieves + s + 1, (--sifting->nsieves - s) * sizeof(Sieve *));
		else
			s++;
	}
	for (int s = best_first(sifting, NULL, sifting->unsifted, &with); s > 0; s--)
	{
		Sieve *first = sieves[s];

		sieves[s] = sieves[s - 1];
		sieves[s - 1] = first;
	}
}

static void run_sieve(Sifting *sifting, int s, const EwahPositionList *rows);

static void
drain(Sifting *sifting, int s, uint32 count)
{
	Sieve *sieve = sifting->sieves[s];

	run_sieve(sifting, s, &(EwahPositionList){count, sieve->positions[0], sieve->positions});
	sieve->count -= count;
	memmove(sieve->positions, sieve->positions + count, sieve->count * sizeof(uint32));
}

static void
run_sieve(Sifting *sifting, int s, const EwahPositionList *rows)
{
	const EwahKeyMap *map = &sifting->sieves[s]->join->map;
	const EwahMarks *marks = &sifting->sieves[s]->marks;
	Sieve *next = s + 1 < sifting->nsieves ? sifting->sieves[s + 1] : NULL;
	uint32 *kept = next != NULL ? next->positions + next->count : sifting->last;
	uint32 *ids = sifting->ids.ids;

	ewah_part_values(sifting->part, map->column, rows, &sifting->ids);
	if (sifting->ids.constant && !ewah_is_marked(marks, ids[0]))
		return;
	for (uint32 i = 1; sifting->ids.constant && i < rows->count; i++)
		ids[i] = ids[0];

	uint32 n =
		ewah_keep_marked(marks, (EwahIdRows){ids, rows->positions, rows->first, rows->count}, kept);

	if (next == NULL)
	{
		for (uint32 i = 0; i < n; i++)
			ewah_accumulate_bit(&sifting->kept, kept[i]);
	}
	else if ((next->count += n) >= EWAH_BATCH_ROWS)
		drain(sifting, s + 1, EWAH_BATCH_ROWS);
}

static void
run_sieves(Sifting *sifting)
{
	const EwahBitmap *rows = ewah_part_rows(sifting->part);
	EwahListing *listing = palloc(sizeof(EwahListing));
	double count = ewah_count(rows);

	for (int s = 0; s < sifting->nsieves; s++)
	{
		Sieve *sieve = sifting->sieves[s];

		sieve->marks = sieve->join->map.marks;
		ewah_widen_marks(&sieve->marks, count);
		count *= sieve->join->share;
		sieve->join->parts[EWAH_THROUGH_MARKS]++;
		sieve->join->is_settled = marks_suffice(sieve->join);
	}
	sifting->kept = ewah_accumulator(sifting->part->segment->entry->rows);
	for (ewah_listing_begin(listing, rows); ewah_listing_next(listing);)
		run_sieve(sifting, 0,
				  &(EwahPositionList){listing->count, listing->first,
									  listing->consecutive ? NULL : listing->positions});
	for (int s = 1; s < sifting->nsieves; s++)
	{
		if (sifting->sieves[s]->count > 0)
			drain(sifting, s, sifting->sieves[s]->count);
	}
	ewah_part_keep_rows(sifting->part, ewah_accumulator_finish(&sifting->kept));
}

static int
compare_shares(const void *a, const void *b)
{
	double x = (*(EwahJoin *const *) a)->share;
	double y = (*(EwahJoin *const *) b)->share;

	return (x > y) - (x < y);
}

static void
sift_segment(EwahJoin **joins, int njoins, EwahPart *part)
{
	Sifting *sifting = palloc(sizeof(Sifting));
	EwahJoin **order = palloc(njoins * sizeof(EwahJoin *));

	memcpy(order, joins, njoins * sizeof(EwahJoin *));
	qsort(order, njoins, sizeof(EwahJoin *), compare_shares);
	sifting->part = part;
	sifting->rows = sifting->unsifted = ewah_count(ewah_part_rows(part));
	sifting->nsieves = 0;
	sifting->sieves = palloc(njoins * sizeof(Sieve *));
	for (int i = 0; i < njoins && sifting->rows > 0; i++)
	{
		if (can_sift(order[i]))
			consider(sifting, order[i]);
	}
	arrange_sieves(sifting);
	if (sifting->nsieves > 0)
		run_sieves(sifting);
}

void
ewah_sift_for_joins(EwahJoin **joins, int njoins, EwahPart *part)
{
	for (int i = 0; i < njoins; i++)
	{
		ewah_map_enter(&joins[i]->map, part);
		joins[i]->share = guess_share(joins[i]);
		joins[i]->is_settled = false;
	}
	if (part->segment != NULL)
	{
		MemoryContext outer = ewah_enter_scratch();

		sift_segment(joins, njoins, part);
		ewah_leave_scratch(outer);
	}
}
