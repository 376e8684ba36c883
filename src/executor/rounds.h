/*
 * Filling a table of groups from a source, so that a restart counts no row twice.
 *
 * Rows are aggregated in rounds of whole parts.  When a part turns void, so does its round,
 * whose other parts are then read again.  A round ends as soon as setting its groups aside costs
 * little beside the work in them, so a restart loses little.  Groups that are set aside wait in a
 * tuplestore until the read is over.
 *
 * If the first rows show that nearly each is a group of its own, the read starts again and
 * streams: groups then wait only until the reader has committed their rows.
 */
#ifndef EWAH_ROUNDS_H
#define EWAH_ROUNDS_H

#include "utils/tuplestore.h"

#include "compute/groups.h"
#include "executor/joins.h"

typedef struct EwahRounds
{
	EwahTableSource *source;
	EwahJoins *joins; /* or NULL */
	EwahGroups *groups;
	bool streams;
	bool is_alone;	   /* see EWAH_AGGREGATE_IS_ALONE */
	Bitmapset *inputs; /* those that the groups need */
	MemoryContext context;
	EwahBatch *batch;
	EwahRange blocks;
	bool is_reading;

	List *rounds; /* for each, the numbers of its parts; the last is under way */
	Bitmapset *void_rounds;

	TupleDesc row; /* a group's, and then its round */
	Datum *values;
	bool *nulls;
	Tuplestorestate *waiting;
	TupleTableSlot *slot;
	uint64 next_row; /* of the table */
} EwahRounds;

/* `row` describes the keys and partials. */
extern EwahRounds *ewah_rounds(EwahTableSource *source, EwahJoins *joins, EwahGroups *groups,
							   const TupleDescData *row, int first_column);

/* Begins a read of some heap blocks, dropping whatever is left of the last. */
extern void ewah_rounds_start(EwahRounds *rounds, EwahRange blocks);
extern void ewah_rounds_stop(EwahRounds *rounds);

/* Gives the read's next group, or returns false.  Some values are in the current memory context. */
extern bool ewah_next_group(EwahRounds *rounds, Datum *values, bool *nulls);

#endif
