/* Telling new pairs from those that were met before. */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "compute/distinct.h"

/* A larger set of bits takes longer to clear, and misses the cache as often, as a hash table. */
#define MOST_BITS 25

typedef struct Paired
{
	uint64 pair;
	char status;
} Paired;

#define SH_PREFIX paired
#define SH_ELEMENT_TYPE Paired
#define SH_KEY_TYPE uint64
#define SH_KEY pair
#define SH_HASH_KEY(table, key)                                                                    \
	((uint32) (((key) *UINT64CONST(0x9E3779B97F4A7C15)) >> 32) ^                                   \
	 (uint32) ((key) >> 32) * 0x85EBCA6BU)
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

EwahDistinct *
ewah_distinct(EwahExpression *argument, MemoryContext context, Size most_bytes)
{
	EwahDistinct *distinct = MemoryContextAllocZero(context, sizeof(EwahDistinct));

	ewah_numbering_begin(&distinct->values, argument, context, most_bytes);
	return distinct;
}

/* Returns whether the pair was there already. */
static inline bool
mark(EwahDistinct *distinct, EwahPair pair)
{
	bool found;

	if (distinct->bits == NULL)
	{
		paired_insert(distinct->hashed, (uint64) pair.group << 32 | pair.number, &found);
		return found;
	}

	uint32 bit = pair.group << distinct->number_bits | pair.number;

	found = (distinct->bits[bit / 64] >> (bit % 64) & 1) != 0;
	distinct->bits[bit / 64] |= UINT64CONST(1) << (bit % 64);
	return found;
}

/* Makes the set anew if the groups or the numbers have outgrown their bits. */
static void
fit_set(EwahDistinct *distinct, uint32 ngroups)
{
	MemoryContext context = distinct->values.context;
	int number_bits = (int) pg_ceil_log2_32(distinct->values.values.count);
	int group_bits = (int) pg_ceil_log2_32(ngroups);
	int bits = number_bits + group_bits;

	if (distinct->hashed != NULL ||
		(distinct->bits != NULL && number_bits == distinct->number_bits &&
		 group_bits == distinct->group_bits))
		return;
	ewah_free(distinct->bits);
	distinct->bits = NULL;
	distinct->number_bits = number_bits;
	distinct->group_bits = group_bits;
	if (bits <= MOST_BITS && ((Size) 1 << bits) / BITS_PER_BYTE <= distinct->values.most_bytes)
		distinct->bits =
			MemoryContextAllocZero(context, (((Size) 1 << bits) / 64 + 1) * sizeof(uint64));
	else
		distinct->hashed = paired_create(context, distinct->count + EWAH_BATCH_ROWS, NULL);
	for (uint32 i = 0; i < distinct->count; i++)
		mark(distinct, distinct->pairs[i]);
}

void
ewah_distinct_add(EwahDistinct *distinct, const EwahBatch *batch, const uint32 *groups, int step,
				  uint32 ngroups, int64 *counts)
{
	const EwahNumbering *values = &distinct->values;

	ewah_number_rows(&distinct->values, batch);
	fit_set(distinct, ngroups);
	if (distinct->capacity - distinct->count < batch->rows.count)
	{
		MemoryContext outer = MemoryContextSwitchTo(values->context);

		distinct->capacity = pg_nextpower2_32(distinct->count + batch->rows.count);
		distinct->pairs = ewah_realloc(distinct->pairs, distinct->capacity * sizeof(EwahPair));
		MemoryContextSwitchTo(outer);
	}
	for (size_t i = 0; i < batch->rows.count; i++)
	{
		EwahPair pair = {groups[i * step], values->numbers[values->constant ? 0 : i]};
		bool is_new = pair.number != values->values.null_number && !mark(distinct, pair);

		distinct->pairs[distinct->count] = pair;
		distinct->count += is_new;
		counts[pair.group] += is_new;
	}
}
