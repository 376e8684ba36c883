/*
 * Gives the values of a group key small numbers, in the order in which rows show them.
 * Values are told apart by their bytes; which of them are equal is left to the server.
 */
#ifndef EWAH_NUMBERING_H
#define EWAH_NUMBERING_H

#include "build/interner.h"
#include "compute/evaluate.h"

/* From small integers, which are ids or lie in a window of numbers, to the numbering's. */
typedef struct EwahShortcut
{
	uint32 *numbers;
	uint32 size;
} EwahShortcut;

typedef struct EwahNumbering
{
	EwahExpression *expression;
	MemoryContext context;
	Size most_bytes; /* of a shortcut */
	EwahInterner values;

	EwahShortcut by_id;
	uint64 generation;

	EwahShortcut by_number; /* its last element is for NULL */
	int64 base;
	int scale;

	/* What a function made of each value of its input, which spares it later dictionaries. */
	EwahInterner arguments;
	EwahShortcut by_argument;

	/* The last batch's numbers. */
	bool constant; /* only the first is set */
	uint32 numbers[EWAH_BATCH_ROWS];
} EwahNumbering;

/* Starts from no values.  All further memory comes from `context`. */
extern void ewah_numbering_begin(EwahNumbering *numbering, EwahExpression *expression,
								 MemoryContext context, Size most_bytes);

extern void ewah_number_rows(EwahNumbering *numbering, const EwahBatch *batch);
extern NullableDatum ewah_numbered_value(const EwahNumbering *numbering, uint32 number);

#endif
