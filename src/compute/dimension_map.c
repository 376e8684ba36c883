/* Filling a map: on demand, by reading the dictionary through, or by searching it. */
#include "postgres.h"

#include <math.h>

#include "utils/array.h"
#include "utils/lsyscache.h"

#include "bitmap/kernels.h"
#include "compute/dimension_map.h"
#include "search/selection.h"
#include "storage/scratch.h"

#define UNKNOWN PG_UINT32_MAX

/* For one entry of a dictionary. */
#define INTEGER_NANOSECONDS 1.0
#define DATUM_NANOSECONDS 50.0
#define PROBE_NANOSECONDS 30.0
#define CLEAR_NANOSECONDS 0.15

void
ewah_map_enter(EwahKeyMap *map, EwahPart *part)
{
	map->part = part;
	map->state = EWAH_MAP_EMPTY;
	map->asked = 0;
	map->ids = map->column >= 0 ? ewah_part_ids(part, map->column) : 0;
	if (map->marks.words != NULL)
		pfree(map->marks.words);
	map->marks = (EwahMarks){0};
}

void
ewah_map_release(EwahKeyMap *map)
{
	ewah_free(map->rows);
	ewah_free(map->marks.words);
	map->rows = map->marks.words = NULL;
	map->capacity = 0;
}

static bool
make_room(EwahKeyMap *map)
{
	if ((Size) map->ids * sizeof(uint32) > map->limit)
		return false;
	if (map->capacity < map->ids)
	{
		if (map->rows != NULL)
			pfree(map->rows);
		map->capacity = map->ids;
		map->rows = MemoryContextAlloc(map->context, map->ids * sizeof(uint32));
	}
	return true;
}

static double
entry_nanoseconds(const EwahKeyMap *map)
{
	return map->pieces->shape->equality.method == EWAH_BY_VALUE ? INTEGER_NANOSECONDS
																: DATUM_NANOSECONDS;
}

/* A search finds the ids that have a match, but not which of the others belong to this piece. */
static double
search_nanoseconds(const EwahKeyMap *map)
{
	double keys = Max(1, map->pieces->piece->nkeys);

	if (!map->is_ordered || map->pieces->sort != NULL)
		return INFINITY;
	return keys * (PROBE_NANOSECONDS * (4 + log2(1 + map->ids / keys)) + DATUM_NANOSECONDS);
}

double
ewah_filling_nanoseconds(const EwahKeyMap *map)
{
	return Min(map->ids * entry_nanoseconds(map), search_nanoseconds(map));
}

double
ewah_demand_nanoseconds(const EwahKeyMap *map, double rows)
{
	return Min(rows, map->ids) * (PROBE_NANOSECONDS + entry_nanoseconds(map)) + rows;
}

static uint32
find_id(const EwahKeyMap *map, uint32 id)
{
	bool is_null;
	Datum key = ewah_part_value(map->part, map->column, id, &is_null);

	return ewah_piece_find(map->pieces, key, is_null);
}

static EwahFilter *
any_key(const EwahKeyMap *map)
{
	const EwahDimension *piece = map->pieces->piece;
	Form_pg_attribute type = TupleDescAttr(piece->shape->descriptor, 0);
	Datum *keys = (piece->keys != NULL ? piece->keys : (Datum *) piece->words) + 1;
	ArrayType *array = construct_array(keys, (int) piece->rows - 1, type->atttypid, type->attlen,
									   type->attbyval, type->attalign);
	EwahComparison comparison = {.column = map->column,
								 .strategy = BTEqualStrategyNumber,
								 .operand_type = map->own_type,
								 .form = EWAH_ANY,
								 .operand = PointerGetDatum(array)};

	return ewah_filter_compare(map->part->segment->view->index, comparison, true);
}

static void
search_dictionary(EwahKeyMap *map, bool marks_matches)
{
	const EwahSelection *found = ewah_select(map->part->segment, any_key(map));
	EwahRanges ids = found->kind == EWAH_SELECT_IDS ? found->ids : (EwahRanges){0};

	if (found->kind == EWAH_SELECT_ALL)
		ewah_ranges_add(&ids, 0, map->ids);
	if (!marks_matches)
		memset(map->marks.words, 0xFF, ewah_places_for(map->ids) * sizeof(uint32));
	for (const EwahRange *range = ids.ranges; range < ids.ranges + ids.count; range++)
	{
		for (uint32 id = range->first; id < range->end; id++)
			map->marks.words[id / EWAH_WORD_BITS] ^= 1U << (id % EWAH_WORD_BITS);
	}
}

static void
find_entries(const EwahKeyMap *map, const EwahVector *keys, uint32 n, uint32 *rows)
{
	const EwahPieces *pieces = map->pieces;
	bool at_once =
		pieces->shape->equality.method == EWAH_BY_VALUE && pieces->sort == NULL && !keys->has_nulls;

	if (at_once)
	{
		ewah_dimension_find_integers(pieces->piece, keys->numbers, n, rows);
		return;
	}
	for (uint32 i = 0; i < n; i++)
	{
		Datum key = keys->form == EWAH_NUMBERS ? (Datum) keys->numbers[i] : keys->datums[i];

		rows[i] = ewah_piece_find(pieces, key, keys->has_nulls && keys->nulls[i]);
	}
}

static void
read_dictionary(EwahKeyMap *map, bool marks_matches)
{
	uint32 rows[EWAH_BATCH_ROWS] = {0};
	EwahVector keys;

	for (uint32 first = 0; first < map->ids; first += EWAH_BATCH_ROWS)
	{
		uint32 n = Min(EWAH_BATCH_ROWS, map->ids - first);

		CHECK_FOR_INTERRUPTS();
		ewah_part_dictionary(map->part, map->column, (EwahRange){first, first + n}, &keys);
		find_entries(map, &keys, n, rows);
		if (map->state == EWAH_MAP_FILLED)
			memcpy(map->rows + first, rows, n * sizeof(uint32));
		for (uint32 i = 0; marks_matches && map->pieces->sort != NULL && i < n; i++)
			rows[i] = rows[i] == EWAH_ELSEWHERE ? EWAH_NO_ROW : rows[i];
		ewah_mark_numbers(rows, ewah_places_for(n), !marks_matches,
						  map->marks.words + first / EWAH_WORD_BITS);
		MemoryContextReset(CurrentMemoryContext);
	}
}

void
ewah_fill_map(EwahKeyMap *map, bool marks_matches, bool keeps_rows)
{
	uint32 places = ewah_places_for(map->ids);
	uint32 *words =
		MemoryContextAllocZero(map->context, ewah_mark_words(map->ids) * sizeof(uint32));
	MemoryContext outer = ewah_enter_scratch();

	map->marks = (EwahMarks){words, map->ids, NULL};
	if (search_nanoseconds(map) < map->ids * entry_nanoseconds(map))
		search_dictionary(map, marks_matches);
	else
	{
		if (keeps_rows && make_room(map))
			map->state = EWAH_MAP_FILLED;
		read_dictionary(map, marks_matches);
	}
	ewah_leave_scratch(outer);
	if (map->ids % EWAH_WORD_BITS != 0)
		words[places - 1] &= (1U << (map->ids % EWAH_WORD_BITS)) - 1;
	map->marked = (uint32) ewah_kernels->count_and(words, words, places);
}

/* A large table is cleared only once the lookups without it have taken as long. */
static bool
repays_clearing(EwahKeyMap *map, uint32 n)
{
	map->asked += n;
	return (double) map->asked * (PROBE_NANOSECONDS + entry_nanoseconds(map)) >=
		   map->ids * CLEAR_NANOSECONDS;
}

void
ewah_map_ids(EwahKeyMap *map, const uint32 *ids, uint32 n, uint32 *rows)
{
	if (map->state == EWAH_MAP_EMPTY && repays_clearing(map, n) && make_room(map))
	{
		memset(map->rows, 0xFF, map->ids * sizeof(uint32));
		map->state = EWAH_MAP_ON_DEMAND;
	}

	uint32 *table = map->rows;

	if (map->state == EWAH_MAP_FILLED)
	{
		for (uint32 i = 0; i < n; i++)
			rows[i] = table[ids[i]];
	}
	else if (map->state == EWAH_MAP_ON_DEMAND)
	{
		for (uint32 i = 0; i < n; i++)
		{
			if (unlikely(table[ids[i]] == UNKNOWN))
				table[ids[i]] = find_id(map, ids[i]);
			rows[i] = table[ids[i]];
		}
	}
	else
	{
		for (uint32 i = 0; i < n; i++)
			rows[i] = i > 0 && ids[i] == ids[i - 1] ? rows[i - 1] : find_id(map, ids[i]);
	}
}
