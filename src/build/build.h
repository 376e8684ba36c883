/*
 * CREATE INDEX.  The heap is cut into one piece for each process; each turns its
 * piece into segments, and the leader publishes them all at the end.
 */
#ifndef EWAH_BUILD_H
#define EWAH_BUILD_H

#include "access/genam.h"
#include "nodes/execnodes.h"
#include "port/atomics.h"

#include "compat.h"
#include "storage/meta.h"

/* What the processes of a build share. */
typedef struct EwahBuildShared
{
	Oid heap;
	Oid index;
	bool concurrent;
	BlockNumber blocks;
	uint32 pieces;

	pg_atomic_uint32 next_piece;
	pg_atomic_uint64 next_block; /* of the index */
	pg_atomic_uint64 next_stamp;
	pg_atomic_uint64 blocks_done;
	pg_atomic_uint64 rows_done;
	pg_atomic_uint64 heap_rows;
	pg_atomic_uint32 broken_hot_chains;
} EwahBuildShared;

typedef enum EwahBuildPhase
{
	EWAH_PHASE_SCAN = 2, /* 1 is the server's "initializing" */
	EWAH_PHASE_WRITE,
	EWAH_PHASE_WAIT
} EwahBuildPhase;

extern IndexBuildResult *ewah_build(Relation heap, Relation index, IndexInfo *info);
extern void ewah_build_empty(Relation index);
extern char *ewah_build_phase_name(int64 phase);

/* Takes pieces until none is left, and returns the entries of the segments written. */
extern List *ewah_build_pieces(EwahBuildShared *shared, Relation heap, Relation index,
							   IndexInfo *info);

/* Has workers help with ewah_build_pieces, and copies their progress back to `shared`. */
extern List *ewah_build_in_parallel(EwahBuildShared *shared, Relation heap, Relation index,
									IndexInfo *info);

#endif
