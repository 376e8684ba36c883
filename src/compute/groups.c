/* Finding each row's group. */
#include "postgres.h"

#include "common/hashfn.h"
#include "port/pg_bitutils.h"

#include "compute/groups.h"

#define NO_GROUP PG_UINT32_MAX
#define FIRST_CAPACITY 8

/* A larger directory would mostly miss the CPU's cache, and take long to clear. */
#define MOST_DIRECTORY_BITS 19

/* Shorter runs of one group are not worth a call of a kernel each. */
#define LEAST_MEAN_RUN 24

typedef struct Hashed
{
	uint32 group;
	uint32 hash;
	char status;
} Hashed;

static inline uint32 *
members_of(const EwahGroups *groups, uint32 group)
{
	return groups->members + (Size) group * groups->nkeys;
}

static inline uint32
hash_members(const EwahGroups *groups, uint32 group)
{
	uint32 hash = 0;

	for (int k = 0; k < groups->nkeys; k++)
		hash = murmurhash32(hash + members_of(groups, group)[k]);
	return hash;
}

static inline bool
have_same_members(const EwahGroups *groups, uint32 a, uint32 b)
{
	return memcmp(members_of(groups, a), members_of(groups, b), groups->nkeys * sizeof(uint32)) ==
		   0;
}

#define SH_PREFIX hashed
#define SH_ELEMENT_TYPE Hashed
#define SH_KEY_TYPE uint32
#define SH_KEY group
#define SH_HASH_KEY(table, key) hash_members((table)->private_data, key)
#define SH_EQUAL(table, a, b) have_same_members((table)->private_data, a, b)
#define SH_STORE_HASH
#define SH_GET_HASH(table, element) ((element)->hash)
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

EwahGroups *
ewah_groups(List *keys, int npartials, Size memory)
{
	EwahGroups *groups = palloc0(sizeof(EwahGroups));

	groups->expressions = keys;
	groups->nkeys = list_length(keys);
	groups->keys = palloc(groups->nkeys * sizeof(EwahNumbering));
	groups->npartials = npartials;
	groups->partials = palloc0(npartials * sizeof(EwahPartial));
	groups->memory = memory;
	groups->context = AllocSetContextCreate(CurrentMemoryContext, "ewah groups", 0,
											ALLOCSET_DEFAULT_INITSIZE, (Size) 64 * 1024);
	return groups;
}

void
ewah_groups_clear(EwahGroups *groups)
{
	MemoryContextReset(groups->context);
	groups->has_begun = false;
	groups->count = 0;
	groups->rows = 0;
}

static void
begin(EwahGroups *groups)
{
	for (int k = 0; k < groups->nkeys; k++)
		ewah_numbering_begin(&groups->keys[k], list_nth(groups->expressions, k), groups->context,
							 groups->memory / 4 / groups->nkeys);
	for (int p = 0; p < groups->npartials; p++)
		ewah_partial_begin(&groups->partials[p], groups->context,
						   groups->memory / 4 / groups->npartials);
	groups->capacity = 0;
	groups->members = groups->directory = NULL;
	groups->hashed = NULL;
	groups->widths = MemoryContextAllocZero(groups->context, groups->nkeys * sizeof(int));
	groups->has_begun = true;
}

/* The arrays double, so half of the memory is the time to stop. */
bool
ewah_groups_are_full(const EwahGroups *groups)
{
	return ewah_group_rows(groups, false) > EWAH_BATCH_ROWS / 4
			   ? MemoryContextMemAllocated(groups->context, true) > groups->memory / 2
			   : MemoryContextMemAllocated(groups->context, true) > groups->memory * 2;
}

static void
reserve(EwahGroups *groups, uint32 count)
{
	if (count <= groups->capacity)
		return;

	MemoryContext outer = MemoryContextSwitchTo(groups->context);

	groups->capacity = Max(FIRST_CAPACITY, pg_nextpower2_32(count));
	if (groups->nkeys > 1)
		groups->members =
			ewah_realloc(groups->members, (Size) groups->capacity * groups->nkeys * sizeof(uint32));
	for (int p = 0; p < groups->npartials; p++)
		ewah_partial_grow(&groups->partials[p], groups->capacity);
	MemoryContextSwitchTo(outer);
}

/* Writes a row's keys where the next group's would be. */
static void
propose_group(EwahGroups *groups, uint32 row)
{
	reserve(groups, groups->count + 1);
	for (int k = 0; k < groups->nkeys; k++)
	{
		const EwahNumbering *key = &groups->keys[k];

		members_of(groups, groups->count)[k] = key->numbers[key->constant ? 0 : row];
	}
}

static void
start_hashing(EwahGroups *groups)
{
	bool found;

	groups->hashed = hashed_create(groups->context, groups->count + EWAH_BATCH_ROWS, groups);
	for (uint32 group = 0; group < groups->count; group++)
		hashed_insert(groups->hashed, group, &found);
}

/* Lays the directory out anew if a key's numbers have outgrown their bits. */
static void
fit_directory(EwahGroups *groups)
{
	bool fits = groups->directory != NULL;
	int bits = 0;

	for (int k = 0; k < groups->nkeys; k++)
	{
		int width = (int) pg_ceil_log2_32(groups->keys[k].values.count);

		fits &= width == groups->widths[k];
		groups->widths[k] = width;
		bits += width;
	}
	if (fits)
		return;
	ewah_free(groups->directory);
	groups->directory = NULL;
	if (bits > MOST_DIRECTORY_BITS || sizeof(uint32) << bits > groups->memory / 4)
	{
		start_hashing(groups);
		return;
	}
	groups->directory = MemoryContextAlloc(groups->context, sizeof(uint32) << bits);
	groups->directory_size = 1U << bits;
	memset(groups->directory, 0xFF, sizeof(uint32) << bits);
	for (uint32 group = 0; group < groups->count; group++)
	{
		uint32 index = 0;

		for (int k = groups->nkeys - 1; k >= 0; k--)
			index = index << groups->widths[k] | members_of(groups, group)[k];
		groups->directory[index] = group;
	}
}

static void
find_in_directory(EwahGroups *groups, uint32 count, uint32 *found)
{
	uint32 indexes[EWAH_BATCH_ROWS];
	uint32 common = 0;

	for (int k = 0, shift = 0; k < groups->nkeys; shift += groups->widths[k++])
		common |= groups->keys[k].constant ? groups->keys[k].numbers[0] << shift : 0;
	for (uint32 i = 0; i < count; i++)
		indexes[i] = common;
	for (int k = 0, shift = 0; k < groups->nkeys; shift += groups->widths[k++])
	{
		if (!groups->keys[k].constant)
			ewah_run(EWAH_APPEND_BITS, count, indexes, NULL, groups->keys[k].numbers, shift);
	}
	if (ewah_run(EWAH_LOOK_UP_IDS, count, found, groups->directory, indexes, groups->directory_size)
			.greatest != NO_GROUP)
		return;
	for (uint32 i = 0; i < count; i++)
	{
		uint32 *group = &groups->directory[indexes[i]];

		if (*group == NO_GROUP)
		{
			propose_group(groups, i);
			*group = groups->count++;
		}
		found[i] = *group;
	}
}

static void
find_by_hashing(EwahGroups *groups, uint32 count, uint32 *found)
{
	for (uint32 i = 0; i < count; i++)
	{
		bool is_known;

		propose_group(groups, i);
		found[i] = hashed_insert(groups->hashed, groups->count, &is_known)->group;
		groups->count += !is_known;
	}
}

/* With one key, or none, a value's number is its group's. */
static const uint32 *
find_groups(EwahGroups *groups, uint32 count, uint32 *room)
{
	if (groups->nkeys < 2)
	{
		room[0] = 0;
		groups->count = groups->nkeys == 0 ? 1 : groups->keys[0].values.count;
		reserve(groups, groups->count);
		return groups->nkeys == 0 ? room : groups->keys[0].numbers;
	}
	if (groups->hashed == NULL)
		fit_directory(groups);
	if (groups->hashed == NULL)
		find_in_directory(groups, count, room);
	else
		find_by_hashing(groups, count, room);
	return room;
}

/* Returns the number of runs, or 0 if they are short. */
static uint32
find_runs(const uint32 *found, uint32 count, uint32 *ends)
{
	uint32 nruns = 1;

	for (uint32 i = 1; i < count; i++)
		nruns += found[i] != found[i - 1];
	if (nruns > 1 && nruns * LEAST_MEAN_RUN > count)
		return 0;
	for (uint32 i = 1, run = 0; run < nruns - 1; i++)
	{
		ends[run] = i;
		run += found[i] != found[i - 1];
	}
	ends[nruns - 1] = count;
	return nruns;
}

void
ewah_groups_add(EwahGroups *groups, const EwahBatch *batch)
{
	uint32 count = batch->rows.count;
	uint32 room[EWAH_BATCH_ROWS];
	uint32 run_ends[EWAH_BATCH_ROWS / LEAST_MEAN_RUN + 1];
	EwahTargets targets = {count, NULL, batch->is_weighted ? batch->weights : NULL, 1, run_ends};
	bool constant = true;

	if (!groups->has_begun)
		begin(groups);
	for (int k = 0; k < groups->nkeys; k++)
	{
		ewah_number_rows(&groups->keys[k], batch);
		constant &= groups->keys[k].constant;
	}
	targets.groups = find_groups(groups, constant ? 1 : count, room);
	run_ends[0] = count;
	if (!constant)
		targets.nruns = find_runs(targets.groups, count, run_ends);
	for (int p = 0; p < groups->npartials; p++)
		ewah_accumulate_batch(&groups->partials[p], batch, &targets);
	groups->rows += count;
}

uint64
ewah_group_rows(const EwahGroups *groups, bool is_whole)
{
	uint64 rows = groups->count;

	for (int p = 0; p < groups->npartials && groups->count > 0 && !is_whole; p++)
		rows += groups->partials[p].distinct != NULL ? groups->partials[p].distinct->count : 0;
	return rows;
}

void
ewah_blank_partials(const EwahGroups *groups, Datum *values, bool *nulls)
{
	for (int p = 0; p < groups->npartials; p++)
	{
		values[groups->nkeys + p] = Int64GetDatum(0);
		nulls[groups->nkeys + p] = !ewah_partial_counts(groups->partials[p].kind);
	}
}

static void
set_column(Datum *values, bool *nulls, int column, NullableDatum value)
{
	values[column] = value.value;
	nulls[column] = value.isnull;
}

/* Sets the partials of the row for a distinct value, and returns its group. */
static uint32
pair_row(const EwahGroups *groups, uint64 pair, Datum *values, bool *nulls)
{
	const EwahPartial *partial = groups->partials;

	for (; partial->distinct == NULL || pair >= partial->distinct->count; partial++)
		pair -= partial->distinct != NULL ? partial->distinct->count : 0;
	ewah_blank_partials(groups, values, nulls);
	set_column(
		values, nulls, groups->nkeys + (int) (partial - groups->partials) + 1,
		ewah_numbered_value(&partial->distinct->values, partial->distinct->pairs[pair].number));
	return partial->distinct->pairs[pair].group;
}

void
ewah_group_row(EwahGroups *groups, bool is_whole, uint64 row, Datum *values, bool *nulls)
{
	uint32 group =
		row < groups->count ? (uint32) row : pair_row(groups, row - groups->count, values, nulls);

	for (int k = 0; k < groups->nkeys; k++)
		set_column(values, nulls, k,
				   ewah_numbered_value(&groups->keys[k],
									   groups->nkeys == 1 ? group : members_of(groups, group)[k]));
	for (int p = 0; p < groups->npartials && row < groups->count; p++)
	{
		set_column(values, nulls, groups->nkeys + p,
				   ewah_partial_result(&groups->partials[p], group));
		if (groups->partials[p].distinct != NULL && !is_whole)
			values[groups->nkeys + p] = Int64GetDatum(0);
	}
}
