/* Keeping batches in memory. */
#include "postgres.h"

#include "common/hashfn.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "compute/spool.h"

#define RECENT_VALUES 256

typedef struct Kept
{
	int part;
	uint32 count;
	EwahDatums columns[FLEXIBLE_ARRAY_MEMBER];
} Kept;

EwahSpool *
ewah_spool(int ncolumns, const FormData_pg_attribute *const *types)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "ewah spool", ALLOCSET_DEFAULT_SIZES);
	EwahSpool *spool = MemoryContextAlloc(context, sizeof(EwahSpool));

	*spool = (EwahSpool){context, ncolumns, types};
	return spool;
}

void
ewah_spool_free(EwahSpool *spool)
{
	MemoryContextDelete(spool->context);
}

/* The rows that have one entry of a dictionary point to one value, and share a copy of it. */
static void
copy_values(Datum *values, const bool *nulls, uint32 count, int length)
{
	Datum originals[RECENT_VALUES] = {0};
	Datum copies[RECENT_VALUES];

	for (uint32 i = 0; i < count; i++)
	{
		uint32 slot = murmurhash32((uint32) values[i]) % RECENT_VALUES;

		if (nulls[i])
			continue;
		if (originals[slot] != values[i])
		{
			originals[slot] = values[i];
			copies[slot] = datumCopy(values[i], false, length);
		}
		values[i] = copies[slot];
	}
}

static EwahDatums
copy_column(EwahDatums column, uint32 count, const FormData_pg_attribute *type)
{
	Datum *values = memcpy(palloc(count * sizeof(Datum)), column.values, count * sizeof(Datum));

	if (!type->attbyval)
		copy_values(values, column.nulls, count, type->attlen);
	return (EwahDatums){values, memcpy(palloc(count), column.nulls, count)};
}

bool
ewah_spool_add(EwahSpool *spool, const EwahBatch *batch, const EwahDatums *columns)
{
	MemoryContext outer = MemoryContextSwitchTo(spool->context);
	Kept *kept = palloc(offsetof(Kept, columns) + spool->ncolumns * sizeof(EwahDatums));

	kept->part = batch->part->number;
	kept->count = batch->rows.count;
	for (int c = 0; c < spool->ncolumns; c++)
		kept->columns[c] = copy_column(columns[c], kept->count, spool->types[c]);
	spool->batches = lappend(spool->batches, kept);
	MemoryContextSwitchTo(outer);
	return MemoryContextMemAllocated(spool->context, false) <= (Size) work_mem * 1024 / 2;
}

uint32
ewah_spool_next(EwahSpool *spool, const EwahReader *reader, EwahDatums *columns)
{
	while (spool->next < list_length(spool->batches))
	{
		const Kept *kept = list_nth(spool->batches, spool->next++);

		if (ewah_part_is_void(reader, kept->part))
			continue;
		memcpy(columns, kept->columns, spool->ncolumns * sizeof(EwahDatums));
		return kept->count;
	}
	return 0;
}
