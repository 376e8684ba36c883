/*
 * The part of a segment's stream that follows the row map in format 2:
 *
 *		a header for each column, keys and INCLUDE columns alike
 *		for each column: its dictionary, unless it is a key; its packed ids; its packed numbers
 *
 * A segment with nothing to store by position ends at its row map, as in format 1.
 */
#ifndef EWAH_VALUE_FORM_H
#define EWAH_VALUE_FORM_H

#include "encoding/packed.h"
#include "storage/key.h"

typedef enum EwahStorage
{
	EWAH_IN_BITMAPS, /* a key column that has nothing by position */
	EWAH_AS_IDS,
	EWAH_AS_NUMBERS /* the ids are then tags (encoding/included.h) */
} EwahStorage;

typedef struct EwahValuesHeader
{
	EwahPackedHeader ids;
	EwahPackedHeader numbers;
	int64 step;

	/* Of an INCLUDE column's dictionary. */
	uint64 byte;
	uint32 entries;
	uint32 entry_bytes;

	uint32 storage;
	uint16 has_nulls; /* of an INCLUDE column */
	uint16 scale;
} EwahValuesHeader;

StaticAssertDecl(sizeof(EwahValuesHeader) == 96, "the stored format has no padding");

/* All but its source. */
static inline EwahDictionary
ewah_included_dictionary(const EwahValuesHeader *header, EwahKeyType type)
{
	return (EwahDictionary){.byte = header->byte,
							.ids = header->entries + (header->has_nulls != 0),
							.entries = header->entries,
							.entry_bytes = header->entry_bytes,
							.width = type.width,
							.is_included = true};
}

#endif
