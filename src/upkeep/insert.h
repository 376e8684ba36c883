/* The aminsert callback. */
#ifndef EWAH_INSERT_H
#define EWAH_INSERT_H

#include "access/genam.h"
#include "nodes/execnodes.h"

extern bool ewah_insert(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
						IndexUniqueCheck unique, bool unchanged, IndexInfo *info);

#endif
