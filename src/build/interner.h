/*
 * Gives each distinct key of a column a number while a segment's rows arrive,
 * and sorts the keys at the end.  It hashes bytes, so it needs nothing from the
 * type and cannot disagree with the operator class.
 */
#ifndef EWAH_INTERNER_H
#define EWAH_INTERNER_H

#include "storage/segment_writer.h"

/* For each value beside its bytes, at the worst moment: while the hash table doubles. */
#define EWAH_BYTES_PER_VALUE 128

typedef struct EwahInterner
{
	EwahKeyType type;
	MemoryContext context; /* of the values */
	struct interned_hash *table;
	EwahKey *keys; /* by number; each lies in the memory of a datum */
	uint32 count;
	uint32 capacity;
	uint32 null_number;

	/* Instead of the table, while by-value keys lie close: each one's number, from `base` on. */
	uint32 *window;
	uint64 base;
	uint64 span;
} EwahInterner;

/* Allocates in the current memory context. */
extern void ewah_interner_init(EwahInterner *interner, EwahKeyType type, MemoryContext values);

/* Numbers are given out in order, from 0. */
extern uint32 ewah_intern(EwahInterner *interner, EwahKey key);

/* Ends the interning.  Returns, for each number, its value's dictionary id. */
extern uint32 *ewah_interner_sort(EwahInterner *interner, Relation index, int column,
								  EwahEntries *entries);

/* Ends the interning of keys that are not NULL and need no order, with ids of the caller's. */
extern void ewah_interner_list(EwahInterner *interner, const uint32 *id_of_number,
							   EwahEntries *entries);

#endif
