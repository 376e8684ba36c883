/*
 * Comparing an index with its table.  Each live row of the index becomes one
 * number, its TID and a hash of its keys; sorted, these are merged with a scan
 * of the table.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"
#include "utils/tuplesort.h"

#include "admin/verify.h"
#include "build/builder.h"
#include "search/evaluate.h"
#include "storage/decode.h"
#include "storage/pending.h"
#include "storage/scratch.h"

#define HASH_BITS 20
#define LINE_BITS 11

StaticAssertDecl(MaxHeapTuplesPerPage < 1 << LINE_BITS, "a line pointer's number fits");

typedef struct IndexedLine
{
	uint32 entries;
	uint32 hash;
	bool in_table;
} IndexedLine;

typedef struct Comparison
{
	Relation heap;
	Snapshot snapshot;
	EwahRowMaker maker;
	bool has_stable_bytes[EWAH_MAX_COLUMNS];
	MemoryContext context;
	uint64 vacuums; /* the metapage's, when the index was read */
	Buffer map_buffer;

	Tuplesortstate *sort;
	bool has_next;
	int64 next;
	BlockNumber block; /* whose entries are in lines[] */
	IndexedLine lines[MaxHeapTuplesPerPage + 1];
} Comparison;

/* A record's fields may be compressed at one time and not at another. */
static bool
holds_records(Oid type)
{
	Oid base = getBaseType(type);
	Oid part = get_element_type(base);

	if (!OidIsValid(part))
		part = type_is_multirange(base) ? get_multirange_range(base) : get_range_subtype(base);
	return OidIsValid(part) ? holds_records(part) : type_is_rowtype(base);
}

static uint32
hash_keys(const Comparison *comparison, const EwahRow *row)
{
	uint32 hash = 0;

	for (int c = 0; c < comparison->maker.ncolumns; c++)
	{
		EwahKey key = row->keys[c];

		hash = hash_combine(hash, key.length == EWAH_NULL_KEY);
		if (key.length != EWAH_NULL_KEY && comparison->has_stable_bytes[c])
			hash = hash_combine(hash, hash_bytes((const unsigned char *) key.bytes, key.length));
	}
	return murmurhash32(hash) % (1U << HASH_BITS);
}

static void
sort_row(const EwahRow *row, void *argument)
{
	Comparison *comparison = argument;
	int64 address = (int64) ItemPointerGetBlockNumber(&row->tid) << LINE_BITS |
					ItemPointerGetOffsetNumber(&row->tid);

	tuplesort_putdatum(comparison->sort,
					   Int64GetDatum(address << HASH_BITS | hash_keys(comparison, row)), false);
}

static void
sort_index(EwahView *view, void *argument)
{
	Comparison *comparison = argument;
	MemoryContext outer = MemoryContextSwitchTo(comparison->context);
	ListCell *cell;

	if (comparison->sort != NULL)
		tuplesort_end(comparison->sort);
	comparison->sort = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
											 maintenance_work_mem / 2, NULL, TUPLESORT_NONE);
	MemoryContextSwitchTo(outer);
	comparison->vacuums = view->meta.vacuums;
	ewah_pending_each_row(view, sort_row, comparison);

	List *segments = ewah_view_segments(view);

	foreach(cell, segments)
	{
		outer = ewah_enter_scratch();

		EwahSegment *segment = ewah_segment_open(view, lfirst(cell));
		EwahBitmap live = ewah_segment_live(segment);

		ewah_segment_each_row(segment, &live, ewah_maintenance_memory() / 2, sort_row, comparison);
		ewah_leave_scratch(outer);
	}
}

static EWAH_NORETURN void
report_row(const Comparison *comparison, BlockNumber block, OffsetNumber line, const char *reason)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted: row (%u,%u) in block %u of table \"%s\" %s",
						   RelationGetRelationName(comparison->maker.index), block, line, block,
						   RelationGetRelationName(comparison->heap), reason),
					errhint("Please REINDEX it.")));
}

static void
read_next(Comparison *comparison)
{
	Datum value;
	bool is_null;

	comparison->has_next = ewah_tuplesort_getdatum(comparison->sort, &value, &is_null);
	if (comparison->has_next)
		comparison->next = DatumGetInt64(value);
}

/*
 * An entry that the scan did not meet must be a row that the snapshot does not
 * see.  A page that is all-visible has none, unless VACUUM has run meanwhile.
 */
static bool
is_stray(Comparison *comparison, OffsetNumber line)
{
	ItemPointerData tid;

	ItemPointerSet(&tid, comparison->block, line);
	if (comparison->block >= RelationGetNumberOfBlocks(comparison->heap) ||
		VM_ALL_VISIBLE(comparison->heap, comparison->block, &comparison->map_buffer))
		return ewah_meta_read(comparison->maker.index).vacuums == comparison->vacuums;
	return table_index_fetch_tuple_check(comparison->heap, &tid, comparison->snapshot, NULL);
}

static void
finish_block(Comparison *comparison)
{
	CHECK_FOR_INTERRUPTS();
	for (int line = FirstOffsetNumber; line <= MaxHeapTuplesPerPage; line++)
	{
		const IndexedLine *indexed = &comparison->lines[line];

		if (indexed->entries > 0 && !indexed->in_table && is_stray(comparison, line))
			report_row(comparison, comparison->block, line, "should not be in the index");
	}
	memset(comparison->lines, 0, sizeof(comparison->lines));
}

/* Loads the entries of this block, after checking those of all blocks before it. */
static void
move_to_block(Comparison *comparison, BlockNumber target)
{
	for (; comparison->has_next; read_next(comparison))
	{
		BlockNumber block = (BlockNumber) (comparison->next >> (HASH_BITS + LINE_BITS));
		IndexedLine *indexed =
			&comparison->lines[(comparison->next >> HASH_BITS) % (1 << LINE_BITS)];

		if (block > target)
			break;
		if (block != comparison->block)
			finish_block(comparison);
		comparison->block = block;
		indexed->entries++;
		indexed->hash = comparison->next % (1 << HASH_BITS);
	}
	if (target != comparison->block)
		finish_block(comparison);
	comparison->block = target;
}

static void
compare_row(Relation index, ItemPointer tid, Datum *values, bool *nulls, bool alive, void *argument)
{
	Comparison *comparison = argument;
	uint32 hash = hash_keys(comparison, ewah_make_row(&comparison->maker, tid, values, nulls));
	OffsetNumber line = ItemPointerGetOffsetNumber(tid);
	IndexedLine *indexed = &comparison->lines[line];

	ewah_row_done(&comparison->maker);
	move_to_block(comparison, ItemPointerGetBlockNumber(tid));
	if (indexed->entries != 1)
		report_row(comparison, comparison->block, line,
				   indexed->entries == 0 ? "is missing from the index"
										 : "is in the index more than once");
	if (indexed->hash != hash)
		report_row(comparison, comparison->block, line, "has other values in the index");
	indexed->in_table = true;
}

/* An index that was built over broken HOT chains does not hold what older snapshots see. */
static void
check_snapshot(Relation index, Snapshot snapshot)
{
	if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR,
				(errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				 errmsg("index \"%s\" is too new to be verified with this transaction's snapshot",
						RelationGetRelationName(index))));
}

void
ewah_verify_against_heap(Relation heap, Relation index)
{
	MemoryContext outer = ewah_enter_scratch();
	Comparison *comparison = palloc0(sizeof(Comparison));
	IndexInfo *info = BuildIndexInfo(index);
	EwahView view;

	/* The snapshot comes first: every row that it sees was indexed by then. */
	comparison->snapshot = RegisterSnapshot(GetTransactionSnapshot());
	comparison->heap = heap;
	comparison->context = CurrentMemoryContext;
	check_snapshot(index, comparison->snapshot);
	ewah_row_maker_init(&comparison->maker, index);
	for (int c = 0; c < comparison->maker.ncolumns; c++)
		comparison->has_stable_bytes[c] =
			!holds_records(TupleDescAttr(RelationGetDescr(index), c)->atttypid);
	ewah_view_begin(&view, index);
	ewah_view_read(&view, sort_index, comparison);
	ewah_view_end(&view);
	tuplesort_performsort(comparison->sort);
	read_next(comparison);

	/* A concurrent build's scan takes the snapshot that it is given, and waits for nobody. */
	info->ii_Concurrent = true;
	table_index_build_scan(heap, index, info, true, false, compare_row, comparison,
						   table_beginscan_strat(heap, comparison->snapshot, 0, NULL, true, false));
	move_to_block(comparison, InvalidBlockNumber);

	if (BufferIsValid(comparison->map_buffer))
		ReleaseBuffer(comparison->map_buffer);
	tuplesort_end(comparison->sort);
	UnregisterSnapshot(comparison->snapshot);
	ewah_leave_scratch(outer);
}
