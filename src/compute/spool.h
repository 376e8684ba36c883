/*
 * Batches of datums, kept until a reader has ended.  Rows that are given out any
 * sooner must be logged by their TIDs, which takes longer than reading their values.
 */
#ifndef EWAH_SPOOL_H
#define EWAH_SPOOL_H

#include "access/tupdesc.h"

#include "compute/batch.h"

/* One column of some rows. */
typedef struct EwahDatums
{
	const Datum *values;
	const bool *nulls;
} EwahDatums;

typedef struct EwahSpool
{
	MemoryContext context;
	int ncolumns;
	const FormData_pg_attribute *const *types;
	List *batches;
	int next;
} EwahSpool;

extern EwahSpool *ewah_spool(int ncolumns, const FormData_pg_attribute *const *types);
extern void ewah_spool_free(EwahSpool *spool);

/* Returns false once the spool has outgrown its share of work_mem. */
extern bool ewah_spool_add(EwahSpool *spool, const EwahBatch *batch, const EwahDatums *columns);

/* Sets the columns to those of the next batch that is not void, and returns its rows; or 0. */
extern uint32 ewah_spool_next(EwahSpool *spool, const EwahReader *reader, EwahDatums *columns);

#endif
