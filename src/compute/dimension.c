/* Keeping a dimension's rows, and finding them through an array or a hash table. */
#include "postgres.h"

#include "lib/qunique.h"
#include "port/pg_bitutils.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "compute/dimension.h"
#include "vector/arithmetic.h"

#define FIRST_CAPACITY 64

/* A hash table has up to this many slots for each row; an array that has no more always wins. */
#define SLOTS_PER_ROW 4

/* Clearing this many slots of an array takes less than the misses of a hash table would. */
#define MOST_DIRECT_SLOTS_PER_ROW 512

static void *
resized(const EwahDimension *dimension, void *array, Size width)
{
	Size bytes = dimension->capacity * width;

	return array != NULL ? repalloc(array, bytes) : MemoryContextAlloc(dimension->context, bytes);
}

static void
set_capacity(EwahDimension *dimension, uint32 capacity)
{
	dimension->capacity = capacity;
	dimension->words = resized(dimension, dimension->words, sizeof(int64));
	if (dimension->shape->equality.method != EWAH_BY_VALUE)
		dimension->keys = resized(dimension, dimension->keys, sizeof(Datum));
	if (dimension->counts != NULL)
		dimension->counts = resized(dimension, dimension->counts, sizeof(int64));
	for (int c = 0; c < dimension->shape->ncolumns; c++)
		dimension->columns[c].ids = resized(dimension, dimension->columns[c].ids, sizeof(uint32));
}

EwahDimension *
ewah_dimension(EwahDimensionShape *shape, Size limit)
{
	/* The limit is seen to be passed only once a block has been taken. */
	Size block = Max(ALLOCSET_DEFAULT_INITSIZE, pg_prevpower2_size_t(Min(limit / 16, 1 << 20)));
	MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "ewah dimension", 0,
												  ALLOCSET_DEFAULT_INITSIZE, block);
	MemoryContext outer = MemoryContextSwitchTo(context);
	EwahDimension *dimension = palloc0(sizeof(EwahDimension));

	dimension->shape = shape;
	dimension->context = context;
	dimension->limit = Min(limit, MaxAllocSize / 2) - block;
	dimension->rows = 1;
	dimension->room = 2;
	dimension->columns = palloc0(shape->ncolumns * sizeof(EwahDimensionColumn));
	set_capacity(dimension, FIRST_CAPACITY);
	for (int c = 0; c < shape->ncolumns; c++)
	{
		Form_pg_attribute attribute = TupleDescAttr(shape->descriptor, c + 1);
		EwahDimensionColumn *column = &dimension->columns[c];
		EwahKeyType type = {.width = attribute->attlen, .by_value = attribute->attbyval};

		ewah_interner_init(&column->values, type, context);
		column->ids[EWAH_NO_ROW] = ewah_intern(&column->values, (EwahKey){NULL, EWAH_NULL_KEY});
	}
	MemoryContextSwitchTo(outer);
	return dimension;
}

void
ewah_dimension_free(EwahDimension *dimension)
{
	if (dimension != NULL)
		MemoryContextDelete(dimension->context);
}

static inline uint32
intern_datum(EwahInterner *values, Datum value)
{
	Datum bytes;

	if (values->type.by_value)
	{
		store_att_byval(&bytes, value, values->type.width);
		return ewah_intern(values, (EwahKey){(const char *) &bytes, values->type.width});
	}
	if (values->type.width != EWAH_VARYING_WIDTH)
		return ewah_intern(values, (EwahKey){DatumGetPointer(value), values->type.width});

	struct varlena *plain = (struct varlena *) DatumGetPointer(value);

	if (VARATT_IS_EXTERNAL(plain) || VARATT_IS_COMPRESSED(plain))
		plain = PG_DETOAST_DATUM_PACKED(value);
	return ewah_intern(values, (EwahKey){VARDATA_ANY(plain), (int32) VARSIZE_ANY_EXHDR(plain)});
}

static Datum
copy_key(const EwahDimension *dimension, Datum key)
{
	Form_pg_attribute attribute = TupleDescAttr(dimension->shape->descriptor, 0);
	MemoryContext outer = MemoryContextSwitchTo(dimension->context);

	key = attribute->attlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(key))
								  : datumCopy(key, attribute->attbyval, attribute->attlen);
	MemoryContextSwitchTo(outer);
	return key;
}

static void
start_counting(EwahDimension *dimension)
{
	dimension->counts = resized(dimension, NULL, sizeof(int64));
	for (uint32 row = 0; row < dimension->rows; row++)
		dimension->counts[row] = 1;
}

void
ewah_dimension_add(EwahDimension *dimension, int64 word, int64 count, const Datum *values,
				   const bool *nulls)
{
	uint32 row = dimension->rows++;

	if (unlikely(row == dimension->capacity))
		set_capacity(dimension, 2 * row);
	dimension->words[row] = word;
	if (dimension->keys != NULL)
		dimension->keys[row] = copy_key(dimension, values[0]);
	if (unlikely(count > 1 && dimension->counts == NULL))
		start_counting(dimension);
	if (dimension->counts != NULL)
		dimension->counts[row] = count;
	for (int c = 0; c < dimension->shape->ncolumns; c++)
	{
		EwahDimensionColumn *column = &dimension->columns[c];
		uint32 known = column->values.count;

		column->ids[row] =
			nulls[c + 1] ? column->ids[EWAH_NO_ROW] : intern_datum(&column->values, values[c + 1]);
		if (column->values.count > known)
			dimension->reserved += EWAH_BYTES_PER_VALUE / 2;
	}
}

Datum
ewah_dimension_value(const EwahDimensionColumn *column, uint32 id, bool *is_null)
{
	EwahKeyType type = column->values.type;
	EwahKey key = column->values.keys[id];

	*is_null = key.length == EWAH_NULL_KEY;
	if (*is_null)
		return (Datum) 0;
	return ewah_datum_in(type, (char *) key.bytes - ewah_key_offset(type), key.length);
}

void
ewah_dimension_row(const EwahDimension *dimension, uint32 row, Datum *values, bool *nulls)
{
	values[0] = dimension->keys != NULL ? dimension->keys[row] : (Datum) dimension->words[row];
	nulls[0] = false;
	for (int c = 0; c < dimension->shape->ncolumns; c++)
	{
		const EwahDimensionColumn *column = &dimension->columns[c];

		values[c + 1] = ewah_dimension_value(column, column->ids[row], &nulls[c + 1]);
	}
}

Size
ewah_dimension_bytes(const EwahDimension *dimension)
{
	Size row_bytes = 2 * sizeof(int64) + dimension->shape->ncolumns * sizeof(uint32);
	Size growth = dimension->rows == dimension->capacity ? dimension->rows * row_bytes : 0;

	return dimension->context->mem_allocated + dimension->reserved + growth +
		   (Size) dimension->rows * (SLOTS_PER_ROW + 1) * sizeof(uint32);
}

/* In a hash table, the slot that has the key's first row, or else would. */
static inline uint32 *
hashed_slot(const EwahDimension *dimension, EwahKeySide *side, int64 word, Datum key)
{
	uint64 mask = dimension->nslots - 1;

	for (uint64 i = (uint64) word * UINT64CONST(0x9E3779B97F4A7C15) >> 32;; i++)
	{
		uint32 *slot = &dimension->slots[i & mask];

		if (*slot == EWAH_NO_ROW)
			return slot;
		if (dimension->words[*slot] != word)
			continue;
		if (dimension->keys == NULL ||
			DatumGetBool(ewah_compare_keys(side, key, dimension->keys[*slot])))
			return slot;
		CHECK_FOR_INTERRUPTS();
	}
}

/* Gives the slot after the last, which is always empty, for a key that the dimension lacks. */
static uint32 *
sorted_slot(const EwahDimension *dimension, EwahKeySide *side, Datum key)
{
	for (uint64 low = 0, high = dimension->nslots; low < high;)
	{
		uint64 middle = low + (high - low) / 2;
		int order = DatumGetInt32(ewah_compare_keys(side, key, dimension->sorted[middle]));

		if (order == 0)
			return &dimension->slots[middle];
		if (order > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return &dimension->slots[dimension->nslots];
}

static inline uint32 *
own_slot(const EwahDimension *dimension, uint32 row)
{
	EwahKeySide *own = &dimension->shape->equality.own;
	int64 word = dimension->words[row];

	if (dimension->is_direct)
		return &dimension->slots[word - dimension->least];
	if (dimension->sorted != NULL)
		return sorted_slot(dimension, own, dimension->keys[row]);
	return hashed_slot(dimension, own, word,
					   dimension->keys != NULL ? dimension->keys[row] : (Datum) 0);
}

static int
compare_own_keys(const void *a, const void *b, void *side)
{
	return DatumGetInt32(ewah_compare_keys(side, *(const Datum *) a, *(const Datum *) b));
}

static void
sort_keys(EwahDimension *dimension)
{
	EwahKeySide *own = &dimension->shape->equality.own;
	Size n = dimension->rows - 1;
	Datum *sorted = MemoryContextAlloc(dimension->context, n * sizeof(Datum));

	memcpy(sorted, dimension->keys + 1, n * sizeof(Datum));
	qsort_interruptible(sorted, n, sizeof(Datum), compare_own_keys, own);
	dimension->nslots = qunique_arg(sorted, n, sizeof(Datum), compare_own_keys, own);
	dimension->sorted = sorted;
}

static void
choose_array_or_table(EwahDimension *dimension)
{
	uint64 rows = dimension->rows;
	Size bytes = ewah_dimension_bytes(dimension);
	uint64 spare = (dimension->limit - Min(bytes, dimension->limit)) / sizeof(uint32);
	int64 least = rows > 1 ? dimension->words[1] : 0;
	int64 greatest = least;

	for (uint32 row = 2; row < rows; row++)
	{
		least = Min(least, dimension->words[row]);
		greatest = Max(greatest, dimension->words[row]);
	}

	uint64 span = (uint64) greatest - (uint64) least;

	dimension->least = least;
	dimension->is_direct =
		dimension->shape->equality.method == EWAH_BY_VALUE &&
		span < Min(rows * SLOTS_PER_ROW + spare, rows * MOST_DIRECT_SLOTS_PER_ROW);
	dimension->nslots = dimension->is_direct ? span + 1 : pg_nextpower2_64(2 * rows);
}

/* Without columns, rows that have the same key differ in nothing. */
static void
merge_rows(EwahDimension *dimension)
{
	bool frees_keys =
		dimension->keys != NULL && !TupleDescAttr(dimension->shape->descriptor, 0)->attbyval;
	uint32 kept = 1;

	for (uint32 row = 1; row < dimension->rows; row++)
	{
		uint32 *slot = own_slot(dimension, row);

		CHECK_FOR_INTERRUPTS();
		if (unlikely(*slot != EWAH_NO_ROW))
		{
			if (dimension->counts == NULL)
				start_counting(dimension);
			dimension->counts[*slot] += dimension->counts[row];
			if (frees_keys)
				pfree(DatumGetPointer(dimension->keys[row]));
			continue;
		}
		if (kept < row)
		{
			dimension->words[kept] = dimension->words[row];
			dimension->counts[kept] = dimension->counts[row];
			if (dimension->keys != NULL)
				dimension->keys[kept] = dimension->keys[row];
		}
		if (dimension->keys != NULL && dimension->sorted != NULL)
			dimension->sorted[slot - dimension->slots] = dimension->keys[kept];
		*slot = kept++;
	}
	dimension->rows = kept;
	dimension->nkeys = kept - 1;
}

/* Goes backwards, so that a key's rows come in the order in which they were added. */
static void
chain_rows(EwahDimension *dimension)
{
	for (uint32 row = dimension->rows - 1; row > 0; row--)
	{
		uint32 *slot = own_slot(dimension, row);

		CHECK_FOR_INTERRUPTS();
		if (likely(*slot == EWAH_NO_ROW))
			dimension->nkeys++;
		else
		{
			if (dimension->next == NULL)
				dimension->next =
					MemoryContextAllocZero(dimension->context, dimension->rows * sizeof(uint32));
			dimension->next[row] = *slot;
		}
		*slot = row;
	}
}

void
ewah_dimension_finish(EwahDimension *dimension)
{
	if (dimension->shape->equality.method == EWAH_BY_ORDER)
		sort_keys(dimension);
	else
		choose_array_or_table(dimension);

	/* The slot after the last stays empty. */
	dimension->slots =
		MemoryContextAllocZero(dimension->context, (dimension->nslots + 1) * sizeof(uint32));
	if (dimension->shape->ncolumns == 0)
		merge_rows(dimension);
	else
		chain_rows(dimension);
}

bool
ewah_dimension_is_full(EwahDimension *dimension)
{
	uint32 rows = dimension->rows;

	if (rows < dimension->room || ewah_dimension_bytes(dimension) < dimension->limit)
		return false;
	if (dimension->shape->ncolumns > 0)
		return true;
	ewah_dimension_finish(dimension);
	pfree(dimension->slots);
	if (dimension->sorted != NULL)
		pfree(dimension->sorted);
	dimension->room = rows;
	return dimension->rows > rows / 2;
}

uint32
ewah_dimension_find(const EwahDimension *dimension, int64 word, Datum key)
{
	EwahKeySide *fact = &dimension->shape->equality.fact;

	if (dimension->is_direct)
		return dimension->slots[Min((uint64) word - (uint64) dimension->least, dimension->nslots)];
	return dimension->sorted != NULL ? *sorted_slot(dimension, fact, key)
									 : *hashed_slot(dimension, fact, word, key);
}

void
ewah_dimension_find_integers(const EwahDimension *dimension, const int64 *words, uint32 n,
							 uint32 *rows)
{
	const EwahDimension copy = *dimension;

	if (copy.is_direct)
	{
		ewah_run_task(&(EwahTask){EWAH_LOOK_UP_KEYS, n, rows, copy.slots, words,
								  (int64) copy.nslots, copy.least, 0});
		return;
	}
	for (uint32 i = 0; i < n; i++)
		rows[i] = *hashed_slot(&copy, &copy.shape->equality.fact, words[i], (Datum) 0);
}
