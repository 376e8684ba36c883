/* Hashing a column's keys, and sorting the distinct ones. */
#include "postgres.h"

#include "access/genam.h"
#include "utils/sortsupport.h"

#include "build/interner.h"
#include "storage/key.h"
#include "storage/scratch.h"

#define NO_NUMBER PG_UINT32_MAX
#define FIRST_CAPACITY 16

/* A small table is kept this sparse: a collision is a branch that the CPU cannot predict. */
#define BUCKETS_PER_KEY 16
#define SMALL_TABLE_BUCKETS 1024

/* So many keys are worth a window, which may have this many places for each. */
#define LEAST_KEYS_IN_WINDOW 64
#define PLACES_PER_KEY 16

/* Keys of up to 8 bytes, which most are, are held in the table and compared as one word. */
typedef struct Probe
{
	union
	{
		uint64 word;
		const char *bytes;
	} key;
	uint32 length;
	uint32 hash;
} Probe;

typedef struct Interned
{
	Probe probe;
	uint32 number;
	char status;
} Interned;

static inline bool
is_same_key(Probe a, Probe b)
{
	if (a.hash != b.hash || a.length != b.length)
		return false;
	return a.length <= sizeof(uint64) ? a.key.word == b.key.word
									  : memcmp(a.key.bytes, b.key.bytes, a.length) == 0;
}

#define SH_PREFIX interned
#define SH_ELEMENT_TYPE Interned
#define SH_KEY_TYPE Probe
#define SH_KEY probe
#define SH_HASH_KEY(table, key) ((key).hash)
#define SH_EQUAL(table, a, b) is_same_key(a, b)
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* Overlapping loads take in every byte of a short key, and none beyond it. */
static inline uint64
short_key_word(const char *bytes, uint32 length)
{
	uint32 head;
	uint32 tail;

	if (length == 0)
		return 0;
	if (length < sizeof(uint32))
		return (uint8) bytes[0] | (uint8) bytes[length / 2] << 8 | (uint8) bytes[length - 1] << 16;
	memcpy(&head, bytes, sizeof(head));
	memcpy(&tail, bytes + length - sizeof(tail), sizeof(tail));
	return (uint64) tail << 32 | head;
}

static inline uint64
mix(uint64 hash, uint64 word)
{
	hash = (hash ^ word) * UINT64CONST(0x9E3779B97F4A7C15);
	return hash ^ hash >> 32;
}

static inline uint64
word_at(const char *bytes)
{
	uint64 word;

	memcpy(&word, bytes, sizeof(word));
	return word;
}

/* Hashes a word at a time and inline: hash_bytes would take a tenth of a build on text. */
static inline Probe
probe_for(EwahKey key)
{
	Probe probe = {.length = key.length};
	uint64 hash = probe.length;

	if (probe.length <= sizeof(uint64))
	{
		probe.key.word = short_key_word(key.bytes, probe.length);
		hash = mix(hash, probe.key.word);
	}
	else
	{
		const char *last = key.bytes + key.length - sizeof(uint64);

		probe.key.bytes = key.bytes;
		for (const char *next = key.bytes; next < last; next += sizeof(uint64))
			hash = mix(hash, word_at(next));
		hash = mix(hash, word_at(last));
	}
	probe.hash = (uint32) mix(hash, 0);
	return probe;
}

void
ewah_interner_init(EwahInterner *interner, EwahKeyType type, MemoryContext values)
{
	*interner = (EwahInterner){
		.type = type,
		.context = values,
		.table = interned_create(CurrentMemoryContext, FIRST_CAPACITY, NULL),
		.keys = palloc(FIRST_CAPACITY * sizeof(EwahKey)),
		.capacity = FIRST_CAPACITY,
		.null_number = NO_NUMBER,
	};
}

static uint32
add_key(EwahInterner *interner, EwahKey key)
{
	if (interner->count == interner->capacity)
	{
		interner->capacity *= 2;
		interner->keys = ewah_realloc(interner->keys, interner->capacity * sizeof(EwahKey));
	}
	interner->keys[interner->count] = key;
	return interner->count++;
}

static inline uint64
place_of(const EwahInterner *interner, EwahKey key)
{
	return (uint64) ewah_key_number(key) - interner->base;
}

static void
enter(EwahInterner *interner, uint32 number)
{
	EwahKey key = interner->keys[number];
	bool found;

	if (interner->window != NULL)
	{
		interner->window[place_of(interner, key)] = number;
		return;
	}
	if (interner->table->size < Min(SMALL_TABLE_BUCKETS, (uint64) number * BUCKETS_PER_KEY))
		interned_grow(interner->table, interner->table->size * 2);
	interned_insert(interner->table, probe_for(key), &found)->number = number;
}

static void
forget_places(EwahInterner *interner)
{
	if (interner->table != NULL)
		interned_destroy(interner->table);
	ewah_free(interner->window);
	interner->table = NULL;
	interner->window = NULL;
}

/* Returns whether the keys lie close enough.  A window has as much room again as they span. */
static bool
place_window(EwahInterner *interner)
{
	int64 least = PG_INT64_MAX;
	int64 greatest = PG_INT64_MIN;

	for (uint32 number = 0; number < interner->count; number++)
	{
		if (number == interner->null_number)
			continue;
		least = Min(least, ewah_key_number(interner->keys[number]));
		greatest = Max(greatest, ewah_key_number(interner->keys[number]));
	}

	uint64 range = (uint64) greatest - (uint64) least;

	interner->base = (uint64) least - range / 2;
	interner->span = 2 * range + 1;
	return range < (uint64) interner->count * PLACES_PER_KEY / 2;
}

/* Returns false, and changes nothing, if the keys are in a table and are best left there. */
static bool
enter_anew(EwahInterner *interner)
{
	MemoryContext context = GetMemoryChunkContext(interner->keys);
	bool lie_close = place_window(interner);

	if (!lie_close && interner->table != NULL)
		return false;
	forget_places(interner);
	if (lie_close)
	{
		interner->window = MemoryContextAllocHuge(context, interner->span * sizeof(uint32));
		memset(interner->window, 0xFF, interner->span * sizeof(uint32));
	}
	else
		interner->table = interned_create(context, interner->count, NULL);
	for (uint32 number = 0; number < interner->count; number++)
	{
		if (number != interner->null_number)
			enter(interner, number);
	}
	return true;
}

/* A table is reconsidered only as it doubles, so no order of the keys makes it change often. */
static pg_noinline uint32
add_value(EwahInterner *interner, EwahKey key)
{
	uint32 offset = ewah_key_offset(interner->type);
	char *memory = MemoryContextAlloc(interner->context, offset + key.length);

	key.bytes = memcpy(memory + offset, key.bytes, key.length);

	uint32 number = add_key(interner, key);
	bool reconsiders = interner->window != NULL
						   ? place_of(interner, key) >= interner->span
						   : interner->type.by_value && number >= LEAST_KEYS_IN_WINDOW &&
								 (number & (number - 1)) == 0;

	if (!reconsiders || !enter_anew(interner))
		enter(interner, number);
	return number;
}

uint32
ewah_intern(EwahInterner *interner, EwahKey key)
{
	if (key.length == EWAH_NULL_KEY)
	{
		if (interner->null_number == NO_NUMBER)
			interner->null_number = add_key(interner, key);
		return interner->null_number;
	}
	if (interner->window != NULL)
	{
		uint64 place = place_of(interner, key);
		uint32 number = place < interner->span ? interner->window[place] : NO_NUMBER;

		return likely(number != NO_NUMBER) ? number : add_value(interner, key);
	}

	const Interned *interned = interned_lookup(interner->table, probe_for(key));

	return likely(interned != NULL) ? interned->number : add_value(interner, key);
}

typedef struct SortItem
{
	Datum abbreviation;
	Datum value;
	uint32 number;
} SortItem;

typedef struct ValueSort
{
	SortSupportData support;
	const EwahKey *keys;
} ValueSort;

static void
prepare_sort(SortSupport support, Relation index, int column)
{
	AttrNumber attribute = (AttrNumber) (column + 1);
	Oid provider = index_getprocid(index, attribute, EWAH_SORT_SUPPORT_PROC);

	support->ssup_cxt = CurrentMemoryContext;
	support->ssup_collation = index->rd_indcollation[column];
	support->abbreviate = true;
	if (OidIsValid(provider))
		OidFunctionCall1(provider, PointerGetDatum(support));
	if (support->comparator == NULL)
		PrepareSortSupportComparisonShim(
			index_getprocinfo(index, attribute, EWAH_COMPARE_PROC)->fn_oid, support);
}

static int
compare_values(const SortItem *a, const SortItem *b, SortSupport support)
{
	int order = support->comparator(a->abbreviation, b->abbreviation, support);

	if (order == 0 && support->abbrev_converter != NULL)
		return support->abbrev_full_comparator(a->value, b->value, support);
	return order;
}

/* Equal values go by their bytes, so that a dictionary does not depend on the order of the rows. */
static int
compare_items(const void *left, const void *right, void *argument)
{
	ValueSort *sort = argument;
	int order = compare_values(left, right, &sort->support);

	if (order != 0)
		return order;

	EwahKey a = sort->keys[((const SortItem *) left)->number];
	EwahKey b = sort->keys[((const SortItem *) right)->number];

	return a.length != b.length ? a.length - b.length : memcmp(a.bytes, b.bytes, a.length);
}

static SortItem *
sort_items(const EwahInterner *interner, ValueSort *sort, uint32 count)
{
	SortItem *items = ewah_alloc(count * sizeof(SortItem));
	SortItem *item = items;

	for (uint32 number = 0; number < interner->count; number++)
	{
		EwahKey key = interner->keys[number];

		CHECK_FOR_INTERRUPTS();
		if (number == interner->null_number)
			continue;
		item->number = number;
		item->value = ewah_datum_in(
			interner->type, (char *) key.bytes - ewah_key_offset(interner->type), key.length);
		item->abbreviation = item->value;
		if (sort->support.abbrev_converter != NULL)
			item->abbreviation = sort->support.abbrev_converter(item->value, &sort->support);
		item++;
	}
	qsort_interruptible(items, count, sizeof(SortItem), compare_items, sort);
	return items;
}

uint32 *
ewah_interner_sort(EwahInterner *interner, Relation index, int column, EwahEntries *entries)
{
	uint32 count = interner->count - (interner->null_number != NO_NUMBER);
	ValueSort sort = {.keys = interner->keys};

	forget_places(interner);
	*entries = (EwahEntries){.keys = ewah_alloc(count * sizeof(EwahKey)), .count = count};

	uint32 *id_of_number = ewah_alloc(interner->count * sizeof(uint32));
	MemoryContext outer = ewah_enter_scratch();

	prepare_sort(&sort.support, index, column);

	const SortItem *items = sort_items(interner, &sort, count);

	for (uint32 id = 0; id < count; id++)
	{
		CHECK_FOR_INTERRUPTS();
		id_of_number[items[id].number] = id;
		entries->keys[id] = interner->keys[items[id].number];
		entries->distinct +=
			id == 0 || compare_values(&items[id - 1], &items[id], &sort.support) != 0;
	}
	if (interner->null_number != NO_NUMBER)
		id_of_number[interner->null_number] = count;
	ewah_leave_scratch(outer);
	pfree(interner->keys);
	return id_of_number;
}

void
ewah_interner_list(EwahInterner *interner, const uint32 *id_of_number, EwahEntries *entries)
{
	uint32 count = interner->count;

	forget_places(interner);
	*entries = (EwahEntries){ewah_alloc(count * sizeof(EwahKey)), count, count};
	for (uint32 number = 0; number < count; number++)
		entries->keys[id_of_number[number]] = interner->keys[number];
	pfree(interner->keys);
}
