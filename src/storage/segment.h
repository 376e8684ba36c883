/*
 * A segment's stream, and reading it.  The stream is
 *
 *		the header, with a part for each column
 *		for each column: its dictionary, the start of each bitmap, the bitmaps
 *		the row map, padded to 4 bytes
 *
 * and never changes.  The dead rows are a stream of their own.
 */
#ifndef EWAH_SEGMENT_H
#define EWAH_SEGMENT_H

#include "encoding/row_map.h"
#include "storage/key.h"
#include "storage/view.h"

typedef struct EwahColumnHeader
{
	uint64 byte; /* where the column's dictionary starts */
	uint32 ids;
	uint32 entries;
	uint32 entry_bytes;
	uint32 distinct; /* ids, counting equal values with different bytes once */
	uint32 stored_words;
	uint32 words; /* the same without skips */
	uint32 markers;
	uint8 k;
	uint8 gray;
	uint8 has_ranks;
	uint8 sort_position; /* from 1; or 0 */
} EwahColumnHeader;

typedef struct EwahSegmentHeader
{
	uint64 row_map_byte;
	uint32 row_map_size;
	uint32 ncolumns;
	EwahColumnHeader columns[EWAH_MAX_COLUMNS]; /* only ncolumns are stored */
} EwahSegmentHeader;

StaticAssertDecl(sizeof(EwahColumnHeader) == 40, "the stored format has no padding");

static inline Size
ewah_segment_header_size(int ncolumns)
{
	return offsetof(EwahSegmentHeader, columns) + ncolumns * sizeof(EwahColumnHeader);
}

/* A column of an open segment. */
typedef struct EwahStoredColumn
{
	const EwahColumnHeader *header;
	EwahView *view;
	EwahKeyType type;
	EwahDictionary dictionary;
	EwahCoding coding;
	uint64 starts_byte;
} EwahStoredColumn;

typedef struct EwahSegment
{
	EwahView *view;
	const EwahEntry *entry;
	EwahStream data;
	EwahStream dead;
	EwahSegmentHeader header;
	EwahRowMap row_map;
	EwahStoredColumn *columns[EWAH_MAX_COLUMNS]; /* opened on demand */
} EwahSegment;

/* These may leave a page locked.  What they allocate is in the current memory context. */
extern EwahSegment *ewah_segment_open(EwahView *view, const EwahEntry *entry);
extern const EwahStoredColumn *ewah_segment_column(EwahSegment *segment, int column);
extern EwahBitmap ewah_column_bitmap(const EwahStoredColumn *column, uint32 bitmap);
extern EwahBitmap ewah_segment_dead(EwahSegment *segment);

/* The value with this id, which is not NULL's, built in `memory`. */
extern Datum ewah_column_value(const EwahStoredColumn *column, uint32 id, PGAlignedBlock *memory);

/* A guess at the time that it takes to read one of the column's bitmaps. */
extern double ewah_bitmap_nanoseconds(const EwahStoredColumn *column);

#endif
