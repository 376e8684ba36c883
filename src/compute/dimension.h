/* Rows of a dimension in memory, found by key.  Each column is interned, and so has ids. */
#ifndef EWAH_DIMENSION_H
#define EWAH_DIMENSION_H

#include "access/tupdesc.h"

#include "build/interner.h"
#include "compute/dimension_key.h"

/* The row of NULLs, which a key meets if it meets no other. */
#define EWAH_NO_ROW 0

typedef struct EwahDimensionShape
{
	TupleDesc descriptor; /* the key, and then the columns */
	int ncolumns;
	EwahEquality equality;
} EwahDimensionShape;

typedef struct EwahDimensionColumn
{
	EwahInterner values;
	uint32 *ids; /* by row */
} EwahDimensionColumn;

typedef struct EwahDimension
{
	EwahDimensionShape *shape;
	MemoryContext context;
	Size limit;
	Size reserved; /* for what is yet to be allocated */

	uint32 rows; /* with the row of NULLs */
	uint32 capacity;
	uint32 room; /* rows that fit for certain, since they took the place of merged ones */
	int64 *words;
	Datum *keys;   /* unless they are integers */
	int64 *counts; /* how many rows each stands for, or NULL if one; only without columns */
	EwahDimensionColumn *columns;

	/* The rest is set by ewah_dimension_finish. */
	uint32 nkeys;
	uint32 *next;  /* another row with the same key; NULL if there never is one */
	uint32 *slots; /* each key's first row */
	uint64 nslots;
	bool is_direct; /* a word's slot is its distance from the least */
	int64 least;
	Datum *sorted; /* the key of each slot, if keys are found by their order */
} EwahDimension;

/* Lives in a child of the current memory context. */
extern EwahDimension *ewah_dimension(EwahDimensionShape *shape, Size limit);
extern void ewah_dimension_free(EwahDimension *dimension);

/* Adds `count` like rows, whose key is not NULL.  May leave garbage in the current context. */
extern void ewah_dimension_add(EwahDimension *dimension, int64 word, int64 count,
							   const Datum *values, const bool *nulls);
extern void ewah_dimension_row(const EwahDimension *dimension, uint32 row, Datum *values,
							   bool *nulls);

/* What it will take once it is finished. */
extern Size ewah_dimension_bytes(const EwahDimension *dimension);

/* May merge rows to make room. */
extern bool ewah_dimension_is_full(EwahDimension *dimension);
extern void ewah_dimension_finish(EwahDimension *dimension);

/* The first row that a key of the fact table meets. */
extern uint32 ewah_dimension_find(const EwahDimension *dimension, int64 word, Datum key);

/* The same for many integers. */
extern void ewah_dimension_find_integers(const EwahDimension *dimension, const int64 *words,
										 uint32 n, uint32 *rows);

extern Datum ewah_dimension_value(const EwahDimensionColumn *column, uint32 id, bool *is_null);

#endif
