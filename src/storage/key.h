/*
 * Between a column's datums and its keys, the bytes that are stored.  Two keys
 * are the same only if their bytes are; whether the values are equal is for the
 * operator class to say.
 */
#ifndef EWAH_KEY_H
#define EWAH_KEY_H

#include "access/tupmacs.h"
#include "storage/itemptr.h"

#include "compat.h"
#include "encoding/dictionary_form.h"
#include "storage/page.h"

/* Strategies 1 to 5 and both support functions are B-tree's. */
#define EWAH_NOT_EQUAL_STRATEGY 6
#define EWAH_COMPARE_PROC 1
#define EWAH_SORT_SUPPORT_PROC 2

/* The keys of all of a row's columns together, so that any row fits on a pending page. */
#define EWAH_MAX_ROW_BYTES (EWAH_PAYLOAD_BYTES - 128)

typedef struct EwahKeyType
{
	int32 width; /* or EWAH_VARYING_WIDTH */
	bool by_value;
	bool is_string; /* a C string, whose key has the zero that ends it */
} EwahKeyType;

/* One row of the index. */
typedef struct EwahRow
{
	ItemPointerData tid;
	EwahKey keys[EWAH_MAX_COLUMNS];
} EwahRow;

typedef void (*EwahRowCallback)(const EwahRow *row, void *argument);

/* Turns the server's rows into ours. */
typedef struct EwahRowMaker
{
	Relation index;
	int ncolumns;
	EwahKeyType types[EWAH_MAX_COLUMNS];
	EwahRow row;
	Datum by_value[EWAH_MAX_COLUMNS]; /* the bytes of keys that no datum points to */
	uint32 detoasted;				  /* the set of columns whose keys are in copies[] */
	void *copies[EWAH_MAX_COLUMNS];
} EwahRowMaker;

/* The columns that a row has: the keys, and then the INCLUDE columns. */
static inline int
ewah_stored_columns(Relation index)
{
	return IndexRelationGetNumberOfAttributes(index);
}

extern EwahKeyType ewah_key_type(Relation index, int column);

extern void ewah_row_maker_init(EwahRowMaker *maker, Relation index);

/* The row lasts until ewah_row_done.  Raises an error if its keys are too large. */
extern const EwahRow *ewah_make_row(EwahRowMaker *maker, ItemPointer tid, const Datum *values,
									const bool *nulls);
extern void ewah_row_done(EwahRowMaker *maker);

/* A datum's memory is a length header, if its type has one, and then its key. */
static inline uint32
ewah_key_offset(EwahKeyType type)
{
	return type.width == EWAH_VARYING_WIDTH && !type.is_string ? VARHDRSZ : 0;
}

/* The datum whose key of `length` bytes is in place in aligned memory. */
static inline Datum
ewah_datum_in(EwahKeyType type, char *memory, int32 length)
{
	if (unlikely(type.is_string) && (length < 1 || memory[length - 1] != '\0'))
		ewah_damaged("a string has no end");
	if (ewah_key_offset(type) > 0)
		SET_VARSIZE(memory, VARHDRSZ + length);
	return fetch_att(memory, type.by_value, type.width);
}

/* Builds the datum of a key that is not NULL in aligned memory that has room for it. */
static inline Datum
ewah_key_datum(EwahKeyType type, EwahKey key, char *memory)
{
	memcpy(memory + ewah_key_offset(type), key.bytes, key.length);
	return ewah_datum_in(type, memory, key.length);
}

/* The reverse of the next: the key is built in `memory`. */
static inline EwahKey
ewah_number_key(EwahKeyType type, int64 number, int64 *memory)
{
	store_att_byval(memory, (Datum) number, type.width);
	return (EwahKey){(const char *) memory, type.width};
}

/* The key of a by-value type as a number, sign-extended from its width. */
static inline int64
ewah_key_number(EwahKey key)
{
	int16 two;
	int32 four;
	int64 eight;

	switch (key.length)
	{
		case sizeof(int16):
			memcpy(&two, key.bytes, sizeof(two));
			return two;
		case sizeof(int32):
			memcpy(&four, key.bytes, sizeof(four));
			return four;
		case sizeof(int64):
			memcpy(&eight, key.bytes, sizeof(eight));
			return eight;
		default:
			return (int8) key.bytes[0];
	}
}

#endif
