/* Starting the workers of a build, and collecting their segments. */
#include "postgres.h"

#include "access/parallel.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "commands/progress.h"
#include "executor/instrument.h"
#include "pgstat.h"
#include "storage/proc.h"
#include "storage/shm_mq.h"

#include "build/build.h"

#define SHARED_KEY 1
#define MAILBOXES_KEY 2
#define QUEUE_BYTES 8192

/* How one worker reports: a message for each segment, and then what it cost. */
typedef struct Mailbox
{
	BufferUsage buffers;
	WalUsage wal;
	union
	{
		char bytes[QUEUE_BYTES];
		double alignment;
	} queue;
} Mailbox;

PGDLLEXPORT void ewah_build_worker(dsm_segment *segment, shm_toc *contents);

static shm_mq *
queue_of(Mailbox *mailbox)
{
	return (shm_mq *) mailbox->queue.bytes;
}

void
ewah_build_worker(dsm_segment *segment, shm_toc *contents)
{
	EwahBuildShared *shared = shm_toc_lookup(contents, SHARED_KEY, false);
	Mailbox *mailbox =
		(Mailbox *) shm_toc_lookup(contents, MAILBOXES_KEY, false) + ParallelWorkerNumber;
	LOCKMODE heap_lock = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_lock = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	Relation heap = table_open(shared->heap, heap_lock);
	Relation index = index_open(shared->index, index_lock);
	IndexInfo *info = BuildIndexInfo(index);
	ListCell *cell;

	shm_mq_set_sender(queue_of(mailbox), MyProc);

	shm_mq_handle *queue = shm_mq_attach(queue_of(mailbox), segment, NULL);

	info->ii_Concurrent = shared->concurrent;
	InstrStartParallelQuery();

	List *segments = ewah_build_pieces(shared, heap, index, info);

	InstrEndParallelQuery(&mailbox->buffers, &mailbox->wal);
	foreach(cell, segments)
	{
		if (shm_mq_send(queue, sizeof(EwahEntry), lfirst(cell), false, true) != SHM_MQ_SUCCESS)
			elog(ERROR, "the leader of the build of index \"%s\" has gone",
				 RelationGetRelationName(index));
	}
	shm_mq_detach(queue);
	index_close(index, index_lock);
	table_close(heap, heap_lock);
}

/* A worker that fails also detaches; WaitForParallelWorkersToFinish then raises its error. */
static List *
receive_segments(ParallelContext *context, Mailbox *mailboxes, List *segments)
{
	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, EWAH_PHASE_WAIT);
	for (int i = 0; i < context->nworkers_launched; i++)
	{
		shm_mq_handle *queue =
			shm_mq_attach(queue_of(&mailboxes[i]), context->seg, context->worker[i].bgwhandle);
		Size size;
		void *message;

		while (shm_mq_receive(queue, &size, &message, false) == SHM_MQ_SUCCESS)
			segments = lappend(segments, memcpy(palloc(size), message, size));
		shm_mq_detach(queue);
	}
	WaitForParallelWorkersToFinish(context);
	for (int i = 0; i < context->nworkers_launched; i++)
		InstrAccumParallelQuery(&mailboxes[i].buffers, &mailboxes[i].wal);
	return segments;
}

static void *
share(ParallelContext *context, uint64 key, Size size)
{
	void *memory = shm_toc_allocate(context->toc, size);

	shm_toc_insert(context->toc, key, memory);
	return memory;
}

/* If fewer workers start than were planned, the others take their pieces. */
List *
ewah_build_in_parallel(EwahBuildShared *shared, Relation heap, Relation index, IndexInfo *info)
{
	int workers = (int) shared->pieces - 1;

	EnterParallelMode();

	ParallelContext *context =
		CreateParallelContext("$libdir/ewahbitmap", "ewah_build_worker", workers);

	shm_toc_estimate_chunk(&context->estimator, sizeof(EwahBuildShared));
	shm_toc_estimate_chunk(&context->estimator, workers * sizeof(Mailbox));
	shm_toc_estimate_keys(&context->estimator, 2);
	InitializeParallelDSM(context);

	EwahBuildShared *in_dsm = share(context, SHARED_KEY, sizeof(EwahBuildShared));
	Mailbox *mailboxes = share(context, MAILBOXES_KEY, workers * sizeof(Mailbox));

	*in_dsm = *shared;
	for (int i = 0; i < workers; i++)
		shm_mq_set_receiver(shm_mq_create(queue_of(&mailboxes[i]), QUEUE_BYTES), MyProc);
	LaunchParallelWorkers(context);
	elog(DEBUG1, "building ewah index \"%s\" with %d parallel workers",
		 RelationGetRelationName(index), context->nworkers_launched);

	List *segments =
		receive_segments(context, mailboxes, ewah_build_pieces(in_dsm, heap, index, info));

	*shared = *in_dsm;
	DestroyParallelContext(context);
	ExitParallelMode();
	return segments;
}
