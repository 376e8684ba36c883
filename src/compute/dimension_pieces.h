/*
 * Running a dimension's plan, and keeping to work_mem.
 *
 * Rows that do not fit are sorted by their keys' words and taken in pieces, each with a
 * range of words of its own.  So a key of the fact table belongs to exactly one piece, which
 * alone says whether it has a match.  If the rows of a piece's last word overflow it, the
 * others are read in chunks whenever they are needed.
 */
#ifndef EWAH_DIMENSION_PIECES_H
#define EWAH_DIMENSION_PIECES_H

#include "nodes/execnodes.h"

#include "compute/dimension.h"
#include "compute/spool.h"

/* In place of a row: the key belongs to another piece. */
#define EWAH_ELSEWHERE (PG_UINT32_MAX - 1)

/* Gives a plan's next rows, column by column, and returns their number; 0 at the end. */
typedef uint32 (*EwahNextRows)(PlanState *plan, EwahDatums *columns);

typedef struct EwahPieces
{
	EwahDimensionShape *shape;
	PlanState *plan;
	EwahNextRows next_rows; /* NULL if the plan gives only one row at a time */
	bool plan_has_run;
	MemoryContext context;
	MemoryContext scratch;

	/* Where the nodes for one table's partitions leave a whole dimension for each other. */
	ParamExecData *shared;

	EwahDimension *piece; /* NULL until the plan has run */
	int64 least;
	int64 greatest;
	bool overflows;
	EwahDimension *chunk;

	Tuplesortstate *sort; /* NULL if there is one piece; marked at the first row not in it */
	TupleTableSlot *slot;
	TupleTableSlot *sorted;

	/* For EXPLAIN ANALYZE. */
	int most_pieces;
	int number;
	Size most_bytes;
} EwahPieces;

/* `shared` may be NULL. */
extern EwahPieces *ewah_pieces(EwahDimensionShape *shape, PlanState *plan, ParamExecData *shared);

/* Forgets the rows, so that the plan will run again. */
extern void ewah_pieces_forget(EwahPieces *pieces);

/* The same, unless they are few or shared. */
extern void ewah_pieces_release(EwahPieces *pieces);

extern void ewah_first_piece(EwahPieces *pieces);
extern bool ewah_next_piece(EwahPieces *pieces);

/* These set pieces->chunk, to NULL after the last. */
extern void ewah_first_chunk(EwahPieces *pieces);
extern void ewah_next_chunk(EwahPieces *pieces);

static inline bool
ewah_piece_has(const EwahPieces *pieces, int64 word)
{
	return word >= pieces->least && word <= pieces->greatest;
}

/* The piece's first row for a key of the fact table.  NULL belongs to the first piece. */
extern uint32 ewah_piece_find(const EwahPieces *pieces, Datum key, bool is_null);

#endif
