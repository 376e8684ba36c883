/* Writing a segment's stream from an arranged table. */
#ifndef EWAH_SEGMENT_WRITER_H
#define EWAH_SEGMENT_WRITER_H

#include "encoding/construct.h"
#include "storage/segment.h"

/* A column's values by id, without NULL. */
typedef struct EwahEntries
{
	EwahKey *keys;
	uint32 count;
	uint32 distinct;
} EwahEntries;

typedef struct EwahDraft
{
	Relation index;
	const EwahTable *table;
	uint32 stride; /* of its slots */
	EwahEntries entries[EWAH_MAX_COLUMNS];

	/* Set by ewah_measure_segment. */
	EwahSegmentHeader header;
	EwahDictionary dictionaries[EWAH_MAX_COLUMNS];
	EwahBitmapSizes sizes[EWAH_MAX_COLUMNS];
	EwahBitmap head;
	struct EwahValuesDraft *values; /* for each column; NULL if nothing is stored by position */
} EwahDraft;

/* Returns the size of the stream. */
extern uint64 ewah_measure_segment(EwahDraft *draft);
extern void ewah_write_segment(const EwahDraft *draft, const EwahStreamRef *ref);

#endif
