/*
 * The server's build scan locks the page and judges visibility for each row, which
 * is a quarter of a build.  An all-visible page needs neither, so those are read
 * here and all others are left to the server.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/visibilitymap.h"
#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/snapmgr.h"

#include "bitmap/host.h"
#include "build/heap_scan.h"

/* Starting the server's scan takes time, so it gets at least this many blocks. */
#define SHORTEST_DELEGATION 64

#define ROWS_AHEAD 4
#define MOST_PREFETCHED_BYTES 1024

typedef struct Reader
{
	const EwahHeapScan *scan;
	BufferAccessStrategy strategy;
	Buffer map_buffer;
	TupleTableSlot *slot;
	int last_attribute;
	double rows;
} Reader;

/* Never a synchronised scan: one that starts in the middle would make segments overlap. */
static double
delegate(const EwahHeapScan *scan, BlockNumber first, BlockNumber end)
{
	/* Left to itself a concurrent build would take a new snapshot, which parallel mode forbids. */
	Snapshot snapshot = scan->info->ii_Concurrent ? GetActiveSnapshot() : SnapshotAny;
	TableScanDesc range = table_beginscan_strat(scan->heap, snapshot, 0, NULL, true, false);

	heap_setscanlimits(range, first, end - first);
	return table_index_build_scan(scan->heap, scan->index, scan->info, true, false, scan->callback,
								  scan->argument, range);
}

/* The index points at a chain's root.  On an all-visible page a chain has one row at most. */
static void
report_row(Reader *reader, Buffer buffer, BlockNumber block, OffsetNumber root)
{
	const EwahHeapScan *scan = reader->scan;
	Page page = BufferGetPage(buffer);
	ItemId item = PageGetItemId(page, root);
	bool redirected = ItemIdIsRedirected(item);
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];

	if (redirected)
		item = PageGetItemId(page, ItemIdGetRedirect(item));
	if (!ItemIdIsNormal(item))
		return;

	HeapTupleData tuple = {.t_len = ItemIdGetLength(item),
						   .t_tableOid = RelationGetRelid(scan->heap),
						   .t_data = (HeapTupleHeader) PageGetItem(page, item)};

	if (HeapTupleIsHeapOnly(&tuple) && !redirected)
		return;
	ItemPointerSet(&tuple.t_self, block, root);
	ExecStoreHeapTuple(&tuple, reader->slot, false);
	slot_getsomeattrs(reader->slot, reader->last_attribute);
	for (int c = 0; c < scan->info->ii_NumIndexAttrs; c++)
	{
		values[c] = reader->slot->tts_values[scan->info->ii_IndexAttrNumbers[c] - 1];
		nulls[c] = reader->slot->tts_isnull[scan->info->ii_IndexAttrNumbers[c] - 1];
	}
	scan->callback(scan->index, &tuple.t_self, values, nulls, true, scan->argument);
	reader->rows++;
}

/* Reaching a late column reads the lengths of all before it, each after the last. */
static void
prefetch_row(Page page, int line)
{
	ItemId item = PageGetItemId(page, line);
	uint32 length = Min(ItemIdGetLength(item), MOST_PREFETCHED_BYTES);

	for (uint32 byte = 0; byte < length; byte += EWAH_CACHE_LINE)
		__builtin_prefetch((char *) page + ItemIdGetOffset(item) + byte);
}

/* The build's lock on the table keeps writers out, and the pin keeps pruning out. */
static bool
read_if_all_visible(Reader *reader, BlockNumber block)
{
	Relation heap = reader->scan->heap;

	if (!VM_ALL_VISIBLE(heap, block, &reader->map_buffer))
		return false;

	Buffer buffer = ReadBufferExtended(heap, MAIN_FORKNUM, block, RBM_NORMAL, reader->strategy);
	Page page = BufferGetPage(buffer);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool all_visible = PageIsAllVisible(page);
	int lines = all_visible ? PageGetMaxOffsetNumber(page) : 0;

	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	for (int line = FirstOffsetNumber, fetched = 0; line <= lines; line++)
	{
		while (fetched < Min(line + ROWS_AHEAD, lines))
			prefetch_row(page, ++fetched);
		report_row(reader, buffer, block, (OffsetNumber) line);
	}
	ExecClearTuple(reader->slot);
	ReleaseBuffer(buffer);
	return all_visible;
}

static void
read_blocks(Reader *reader, BlockNumber block, BlockNumber end)
{
	while (block < end)
	{
		CHECK_FOR_INTERRUPTS();
		if (read_if_all_visible(reader, block))
		{
			block++;
			continue;
		}

		BlockNumber stop = block + Min(SHORTEST_DELEGATION, end - block);

		while (stop < end && !VM_ALL_VISIBLE(reader->scan->heap, stop, &reader->map_buffer))
			stop++;
		reader->rows += delegate(reader->scan, block, stop);
		block = stop;
	}
}

double
ewah_scan_heap(const EwahHeapScan *scan, BlockNumber first, BlockNumber end)
{
	const IndexInfo *info = scan->info;

	if (scan->heap->rd_tableam != GetHeapamTableAmRoutine())
		return table_index_build_scan(scan->heap, scan->index, scan->info, false, false,
									  scan->callback, scan->argument, NULL);
	if (info->ii_Concurrent || info->ii_Expressions != NIL || info->ii_Predicate != NIL)
		return delegate(scan, first, end);

	Reader reader = {.scan = scan,
					 .strategy = GetAccessStrategy(BAS_BULKREAD),
					 .slot =
						 MakeSingleTupleTableSlot(RelationGetDescr(scan->heap), &TTSOpsHeapTuple)};

	for (int c = 0; c < info->ii_NumIndexAttrs; c++)
		reader.last_attribute = Max(reader.last_attribute, info->ii_IndexAttrNumbers[c]);

	read_blocks(&reader, first, end);
	if (BufferIsValid(reader.map_buffer))
		ReleaseBuffer(reader.map_buffer);
	ExecDropSingleTupleTableSlot(reader.slot);
	FreeAccessStrategy(reader.strategy);
	return reader.rows;
}
