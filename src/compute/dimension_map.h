/* A dimension as a table over a part's dictionary: the row that each id of the foreign key meets.
 */
#ifndef EWAH_DIMENSION_MAP_H
#define EWAH_DIMENSION_MAP_H

#include "compute/dimension_pieces.h"
#include "search/reader.h"
#include "vector/marks.h"

typedef struct EwahKeyMap
{
	EwahPieces *pieces;
	int column;		 /* of the index; -1 if the key is no column */
	bool is_ordered; /* the column is a key whose operator family has the join's equality */
	Oid own_type;	 /* that operator's right type */
	Size limit;
	MemoryContext context;

	EwahPart *part;
	uint32 ids;
	enum
	{
		EWAH_MAP_EMPTY,
		EWAH_MAP_ON_DEMAND,
		EWAH_MAP_FILLED
	} state;
	uint32 *rows; /* by id */
	uint32 capacity;
	uint64 asked; /* ids that were looked up while it was empty */
	EwahMarks marks;
	uint32 marked;
} EwahKeyMap;

extern void ewah_map_enter(EwahKeyMap *map, EwahPart *part);
extern void ewah_map_release(EwahKeyMap *map);

/* Guesses at the time that it takes to fill the map, or else to look up so many rows. */
extern double ewah_filling_nanoseconds(const EwahKeyMap *map);
extern double ewah_demand_nanoseconds(const EwahKeyMap *map, double rows);

/*
 * Looks up a segment's whole dictionary, which has values of rows that the query never sees.
 * Marks the ids of this piece that have a match, or else those that have none.
 */
extern void ewah_fill_map(EwahKeyMap *map, bool marks_matches, bool keeps_rows);

/* For each id, what ewah_piece_find would give.  May leave garbage in the current context. */
extern void ewah_map_ids(EwahKeyMap *map, const uint32 *ids, uint32 n, uint32 *rows);

#endif
