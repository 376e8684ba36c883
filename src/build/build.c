/* Building an index from its table. */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "commands/progress.h"
#include "optimizer/optimizer.h"
#include "pgstat.h"
#include "utils/snapmgr.h"

#include "build/build.h"
#include "build/builder.h"
#include "build/columns.h"
#include "build/heap_scan.h"
#include "storage/change.h"
#include "storage/pause.h"

/* One process's part in a build. */
typedef struct Participant
{
	EwahBuildShared *shared;
	MemoryContext context;
	EwahRowMaker maker;
	EwahBuilder *builder;
	List *segments;
	BlockNumber block; /* progress has been reported up to here */
	uint32 unreported_rows;
} Participant;

/* Nobody else uses the index yet, so pages and stamps are simply counted off. */
static void
write_segment(EwahDraft *draft, EwahEntry *entry, void *argument)
{
	Participant *self = argument;
	EwahStreamRef *ref = &entry->data;

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, EWAH_PHASE_WRITE);
	ref->bytes = ewah_measure_segment(draft);
	ref->stamp = pg_atomic_fetch_add_u64(&self->shared->next_stamp, 1);

	uint64 pages = ewah_pages_for(ref->bytes, EWAH_PAYLOAD_BYTES);

	ref->extents[0] = ewah_extent(
		draft->index, pg_atomic_fetch_add_u64(&self->shared->next_block, (int64) pages), pages);
	ewah_write_segment(draft, ref);
	ewah_pause("build_segment_written");

	MemoryContext outer = MemoryContextSwitchTo(self->context);

	self->segments = lappend(self->segments, memcpy(palloc(sizeof(*entry)), entry, sizeof(*entry)));
	MemoryContextSwitchTo(outer);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, EWAH_PHASE_SCAN);
}

/* Only the leader's reports are shown, but they are the sums for all. */
static void
report_progress(Participant *self, BlockNumber block)
{
	static const int parameters[] = {PROGRESS_SCAN_BLOCKS_DONE, PROGRESS_CREATEIDX_TUPLES_DONE};
	const int64 values[] = {
		(int64) pg_atomic_add_fetch_u64(&self->shared->blocks_done, (int64) block - self->block),
		(int64) pg_atomic_add_fetch_u64(&self->shared->rows_done, self->unreported_rows),
	};

	pgstat_progress_update_multi_param(lengthof(parameters), parameters, values);
	self->block = block;
	self->unreported_rows = 0;
}

static void
add_heap_row(Relation index, ItemPointer tid, Datum *values, bool *nulls, bool alive,
			 void *argument)
{
	Participant *self = argument;

	if (++self->unreported_rows == EWAH_ID_BATCH)
		report_progress(self, ItemPointerGetBlockNumber(tid));
	ewah_builder_add(ewah_make_row(&self->maker, tid, values, nulls), self->builder);
	ewah_row_done(&self->maker);
}

List *
ewah_build_pieces(EwahBuildShared *shared, Relation heap, Relation index, IndexInfo *info)
{
	Participant self = {.shared = shared, .context = CurrentMemoryContext};
	EwahHeapScan scan = {heap, index, info, add_heap_row, &self};
	uint64 piece;

	ewah_row_maker_init(&self.maker, index);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, EWAH_PHASE_SCAN);
	while ((piece = pg_atomic_fetch_add_u32(&shared->next_piece, 1)) < shared->pieces)
	{
		BlockNumber end = (BlockNumber) ((piece + 1) * shared->blocks / shared->pieces);

		self.block = (BlockNumber) (piece * shared->blocks / shared->pieces);
		self.builder =
			ewah_builder(index, ewah_maintenance_memory() / shared->pieces, write_segment, &self);
		pg_atomic_fetch_add_u64(&shared->heap_rows, (int64) ewah_scan_heap(&scan, self.block, end));
		report_progress(&self, end);
		ewah_builder_finish(self.builder);
	}
	pg_atomic_fetch_or_u32(&shared->broken_hot_chains, info->ii_BrokenHotChain);
	return self.segments;
}

static void
check_definition(Relation index, const IndexInfo *info)
{
	if (info->ii_ExclusionOps != NULL)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("access method \"ewah\" does not support exclusion constraints"),
						errhint("Use a btree or gist index for the constraint.")));
	ewah_check_columns(index);
	if (RelationGetNumberOfBlocks(index) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));
}

static uint32
plan_pieces(Relation heap, Relation index, const IndexInfo *info, BlockNumber blocks)
{
	if (blocks < 2 || heap->rd_tableam != GetHeapamTableAmRoutine() || IsInParallelMode() ||
		!ActiveSnapshotSet())
		return 1;

	uint32 workers = EWAH_CORE_PLANS_WORKERS ? info->ii_ParallelWorkers
											 : plan_create_index_workers(RelationGetRelid(heap),
																		 RelationGetRelid(index));

	return Min(workers + 1, blocks);
}

static void
init_shared(EwahBuildShared *shared, Relation heap, Relation index, const IndexInfo *info)
{
	shared->heap = RelationGetRelid(heap);
	shared->index = RelationGetRelid(index);
	shared->concurrent = info->ii_Concurrent;
	shared->blocks = RelationGetNumberOfBlocks(heap);
	shared->pieces = plan_pieces(heap, index, info, shared->blocks);
	pg_atomic_init_u32(&shared->next_piece, 0);
	pg_atomic_init_u64(&shared->next_block, EWAH_META_BLOCK + 1);
	pg_atomic_init_u64(&shared->next_stamp, 1);
	pg_atomic_init_u64(&shared->blocks_done, 0);
	pg_atomic_init_u64(&shared->rows_done, 0);
	pg_atomic_init_u64(&shared->heap_rows, 0);
	pg_atomic_init_u32(&shared->broken_hot_chains, 0);
}

static void
publish(EwahBuildShared *shared, Relation index, List *segments)
{
	EwahEntry *entries = palloc(list_length(segments) * sizeof(EwahEntry));

	ewah_sort_by_heap(segments);
	for (int i = 0; i < list_length(segments); i++)
		entries[i] = *(const EwahEntry *) list_nth(segments, i);
	ewah_publish_build(index, entries, list_length(segments),
					   (BlockNumber) pg_atomic_read_u64(&shared->next_block),
					   pg_atomic_read_u64(&shared->next_stamp));
	pfree(entries);
	list_free_deep(segments);
}

IndexBuildResult *
ewah_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	EwahBuildShared shared;

	check_definition(index, info);
	ewah_meta_create(index, MAIN_FORKNUM);
	init_shared(&shared, heap, index, info);
	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, shared.blocks);
	publish(&shared, index,
			shared.pieces > 1 ? ewah_build_in_parallel(&shared, heap, index, info)
							  : ewah_build_pieces(&shared, heap, index, info));
	info->ii_BrokenHotChain = pg_atomic_read_u32(&shared.broken_hot_chains) != 0;
	result->heap_tuples = (double) pg_atomic_read_u64(&shared.heap_rows);
	result->index_tuples = (double) pg_atomic_read_u64(&shared.rows_done);
	return result;
}

void
ewah_build_empty(Relation index)
{
	ewah_meta_create(index, INIT_FORKNUM);
}

char *
ewah_build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case EWAH_PHASE_SCAN:
			return "scanning and sorting rows";
		case EWAH_PHASE_WRITE:
			return "writing bitmaps";
		case EWAH_PHASE_WAIT:
			return "waiting for workers";
		default:
			return NULL;
	}
}
