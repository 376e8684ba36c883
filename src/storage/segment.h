/*
 * A segment's stream, and reading it.  The stream is
 *
 *		the header, with a part for each column
 *		for each column: its dictionary, the start of each bitmap, the bitmaps
 *		the head: a stored bitmap of the rows in the first few heap blocks
 *		the row map, padded to 4 bytes
 *		the values by position, if it has any (storage/value_form.h)
 *
 * and never changes.  The row map leads only from positions to the heap, so without
 * the head a scan would have to map all its matches to find the first.
 *
 * The dead rows are a stream of their own:
 *
 *		for each column of few values: the dead rows before each id, and all of them
 *		a stored bitmap of their positions
 *
 * so that a count of such a column's values still needs no bitmap.
 */
#ifndef EWAH_SEGMENT_H
#define EWAH_SEGMENT_H

#include "encoding/row_map.h"
#include "storage/key.h"
#include "storage/value_form.h"
#include "storage/view.h"

typedef struct EwahColumnHeader
{
	uint64 byte; /* where the column's dictionary starts */
	uint32 ids;
	uint32 entries;
	uint32 entry_bytes;
	uint32 distinct; /* ids, counting equal values with different bytes once */
	uint32 stored_words;
	uint32 words; /* the same without skips and ranks */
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
	uint32 ncolumns;	/* of keys */
	uint32 head_blocks; /* may be 0 */
	uint32 head_words;
	EwahColumnHeader columns[EWAH_MAX_COLUMNS]; /* only ncolumns are stored */
} EwahSegmentHeader;

StaticAssertDecl(sizeof(EwahColumnHeader) == 40, "the stored format has no padding");

static inline Size
ewah_segment_header_size(int ncolumns)
{
	return offsetof(EwahSegmentHeader, columns) + ncolumns * sizeof(EwahColumnHeader);
}

#define EWAH_MOST_IDS_WITH_DEAD_COUNTS 4096

/* The bytes that a column has in the stream of dead rows. */
static inline uint32
ewah_dead_counts_size(const EwahColumnHeader *column)
{
	return column->ids <= EWAH_MOST_IDS_WITH_DEAD_COUNTS ? (column->ids + 1) * sizeof(uint32) : 0;
}

/* A column of an open segment.  An INCLUDE column has no header, coding or bitmaps. */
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
	EwahStoredColumn *columns[EWAH_MAX_COLUMNS];	  /* opened on demand */
	struct EwahValueColumn *values[EWAH_MAX_COLUMNS]; /* likewise */
	Size memory; /* for finding ids from bitmaps; may be changed before any is read */
} EwahSegment;

/* Where the values by position start; the stream's end if there are none. */
static inline uint64
ewah_values_byte(const EwahSegmentHeader *header)
{
	return header->row_map_byte + TYPEALIGN(sizeof(uint32), header->row_map_size);
}

/* These may leave a page locked.  What they allocate is in the current memory context. */
extern EwahSegment *ewah_segment_open(EwahView *view, const EwahEntry *entry);
extern const EwahStoredColumn *ewah_segment_column(EwahSegment *segment, int column);
extern EwahValuesHeader ewah_values_header(EwahSegment *segment, int column);
extern EwahBitmap ewah_column_bitmap(const EwahStoredColumn *column, uint32 bitmap);
extern EwahBitmap ewah_segment_dead(EwahSegment *segment);
extern EwahBitmap ewah_segment_head(EwahSegment *segment);

/* The positions that are not dead, in memory.  These two leave no page locked. */
extern EwahBitmap ewah_segment_live(EwahSegment *segment);
extern void ewah_remove_dead(EwahSegment *segment, EwahBitmap *rows);

/* Can ewah_live_rows_with tell how many live rows have given ids in this column? */
static inline bool
ewah_knows_live_counts(const EwahSegment *segment, int column)
{
	return segment->entry->dead_rows == 0 ||
		   ewah_dead_counts_size(&segment->header.columns[column]) > 0;
}

extern uint32 ewah_live_rows_with(EwahSegment *segment, int column, EwahRange ids);

/* The value with this id, which is not NULL's, built in `memory`. */
static inline Datum
ewah_entry_value(const EwahDictionary *dictionary, EwahKeyType type, uint32 id,
				 PGAlignedBlock *memory)
{
	int32 length = ewah_dictionary_entry(dictionary, id, memory->data + ewah_key_offset(type),
										 EWAH_MAX_ROW_BYTES);

	return ewah_datum_in(type, memory->data, length);
}

/* The same, from the column's own dictionary. */
extern Datum ewah_column_value(const EwahStoredColumn *column, uint32 id, PGAlignedBlock *memory);

/* A guess at the time that it takes to read one of the column's bitmaps. */
extern double ewah_bitmap_nanoseconds(const EwahStoredColumn *column);

#endif
