/*
 * Gathers rows, from the heap or from the index, and turns each memory's worth
 * into an arranged table, ready to be written as a segment.
 */
#ifndef EWAH_BUILDER_H
#define EWAH_BUILDER_H

#include "build/interner.h"

/* Keeps the offsets within a dictionary to 32 bits. */
#define EWAH_MOST_BUILDER_MEMORY ((Size) 3 << 30)

/* `entry` lacks only its stream.  Both arguments are gone after the call. */
typedef void (*EwahDraftCallback)(EwahDraft *draft, EwahEntry *entry, void *argument);

typedef struct EwahBuilder
{
	Relation index;
	EwahOptions options;
	uint32 most_rows;
	Size memory;
	EwahDraftCallback callback;
	void *argument;

	/* The rows so far.  Until they are all there, slots hold TIDs and ids the interners' numbers.
	 */
	MemoryContext context;
	EwahTable table;
	EwahInterner interners[EWAH_MAX_COLUMNS];
	EwahHeapSpan span;
	uint32 capacity;
	Size bytes_per_row;
	Size value_bytes;
} EwahBuilder;

extern EwahBuilder *ewah_builder(Relation index, Size memory, EwahDraftCallback callback,
								 void *argument);

/* An EwahRowCallback. */
extern void ewah_builder_add(const EwahRow *row, void *argument);

/* Hands over the last rows, and frees the builder. */
extern void ewah_builder_finish(EwahBuilder *builder);

/* Adds the rows of pending runs, and those live rows of segments that lie in some heap blocks. */
extern void ewah_builder_add_entries(EwahBuilder *builder, EwahView *view, List *entries,
									 EwahRange blocks, bool throttled);

/* maintenance_work_mem, or what stands in for it in this process. */
extern Size ewah_maintenance_memory(void);

/* Of that, the part for reading rows back out of the index; the rest is the builder's. */
#define EWAH_READING_SHARE 4

/* Sorts segments by where they start in the heap. */
extern void ewah_sort_by_heap(List *entries);

#endif
