/* What the reader's own files know of a part. */
#ifndef EWAH_READER_PART_H
#define EWAH_READER_PART_H

#include "bitmap/listing.h"
#include "search/reader.h"
#include "search/reader_log.h"
#include "search/reader_loose.h"
#include "search/selection.h"
#include "search/visibility.h"

/* For reading a key's values one id at a time. */
typedef struct EwahKeyValues
{
	PGAlignedBlock memory; /* of the last */
	uint64 reads;
	EwahEntriesCopy *copy; /* NULL until it would have repaid its making */
} EwahKeyValues;

typedef struct EwahOpenPart
{
	EwahPart base;
	const EwahReading *reading;
	EwahVisibility *visibility;
	EwahRowLog *log; /* NULL unless the reader streams */
	bool picks;
	MemoryContext context;

	EwahSelection *selection; /* of a segment */
	EwahLooseRows *loose;	  /* or else these */

	bool is_void;
	bool has_rows;
	EwahBitmap rows;
	EwahListing *listing;	/* NULL before the first batch */
	EwahPositionList batch; /* the last that was given */
	EwahPositionList rest;	/* of the listing's */
	uint32 most_rows;		/* in the next batch; 0 for no limit */
	ItemPointer tids;		/* of the batch, if all are logged */
	MemoryContext value_contexts[EWAH_MAX_COLUMNS];
	EwahKeyValues *key_values[EWAH_MAX_COLUMNS];
} EwahOpenPart;

#endif
