/* The roles' locks, and the merger's claims. */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "utils/timestamp.h"
#include "utils/wait_event.h"

#include "storage/change.h"
#include "storage/pause.h"
#include "storage/pending.h"
#include "storage/role.h"

/*
 * The server cancels an autovacuum for whoever queues behind one of its locks.  So
 * an autovacuum holds this lock while it is the merger, and others queue for that
 * role only once they have this one, which they share and do not queue for.
 */
#define AUTOVACUUM_LOCK 16

#define POLL_MILLISECONDS 2
#define NANOSECONDS_PER_MILLISECOND 1e6

/* A comparison function can run SQL, and so come back here while its caller has the lock. */
static bool
lock_if_free(Relation index, uint32 number, LOCKMODE mode, bool wait)
{
	const LockRelId *id = &index->rd_lockInfo.lockRelId;
	LOCKTAG tag;

	SET_LOCKTAG_PAGE(tag, id->dbId, id->relId, number);

	LockAcquireResult result = LockAcquire(&tag, mode, false, !wait);

	if (result != LOCKACQUIRE_OK && result != LOCKACQUIRE_NOT_AVAIL)
		LockRelease(&tag, mode, false);
	return result == LOCKACQUIRE_OK;
}

static bool
poll_lock(Relation index, uint32 number, LOCKMODE mode, double nanoseconds)
{
	TimestampTz start = GetCurrentTimestamp();

	while (!lock_if_free(index, number, mode, false))
	{
		if ((double) (GetCurrentTimestamp() - start) * 1000 >= nanoseconds)
			return false;
		(void) WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH,
						 POLL_MILLISECONDS, PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
	return true;
}

static void
free_staged(Relation index, EwahRole role)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	for (int i = change.view.nentries - 1; i >= 0; i--)
	{
		const EwahEntry *entry = &change.view.entries[i];

		if (entry->kind == EWAH_STAGED && entry->owner == role)
			ewah_change_remove(&change, entry->data.stamp);
	}
	ewah_change_commit(&change);
}

void
ewah_role_acquire(Relation index, EwahRole role)
{
	if (!lock_if_free(index, role, ExclusiveLock, true))
		ereport(ERROR, (errcode(ERRCODE_OBJECT_IN_USE),
						errmsg("index \"%s\" is already being merged by this session",
							   RelationGetRelationName(index))));
	free_staged(index, role);
}

bool
ewah_role_try(Relation index, EwahRole role, double nanoseconds)
{
	if (!poll_lock(index, role, ExclusiveLock, nanoseconds))
		return false;
	free_staged(index, role);
	return true;
}

void
ewah_role_release(Relation index, EwahRole role)
{
	UnlockPage(index, role, ExclusiveLock);
}

static void
become_merger(Relation index)
{
	double patience = LockTimeout > 0 ? LockTimeout * NANOSECONDS_PER_MILLISECOND : INFINITY;
	bool is_autovacuum = MyBackendType == B_AUTOVAC_WORKER;

	if (is_autovacuum)
		LockPage(index, AUTOVACUUM_LOCK, ExclusiveLock);
	else if (!poll_lock(index, AUTOVACUUM_LOCK, ShareLock, patience))
		ereport(ERROR, (errcode(ERRCODE_LOCK_NOT_AVAILABLE),
						errmsg("lock timeout while autovacuum is at work on index \"%s\"",
							   RelationGetRelationName(index))));
	ewah_role_acquire(index, EWAH_MERGER);
	if (!is_autovacuum)
		UnlockPage(index, AUTOVACUUM_LOCK, ShareLock);
}

static void
claim_all(Relation index)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	ewah_close_run(&change);
	for (int i = change.view.nentries - 1; i >= 0; i--)
	{
		const EwahEntry *entry = &change.view.entries[i];

		if (entry->owner == EWAH_ATTEMPT)
			ewah_change_remove(&change, entry->data.stamp);
		else if (entry->owner != EWAH_MERGER)
			ewah_change_edit_at(&change, i)->owner = EWAH_MERGER;
	}
	ewah_change_commit(&change);
}

static void
drop_claims(Relation index)
{
	EwahChange change;

	ewah_change_begin(&change, index);
	for (int i = 0; i < change.view.nentries; i++)
	{
		if (change.view.entries[i].owner == EWAH_MERGER)
			ewah_change_edit_at(&change, i)->owner = EWAH_NO_ROLE;
	}
	ewah_change_commit(&change);
}

/* The sealer's lock is held for one change, so no insert waits long enough to cancel autovacuum. */
void
ewah_maintenance_begin(Relation index)
{
	become_merger(index);
	ewah_role_acquire(index, EWAH_SEALER);
	claim_all(index);
	ewah_role_release(index, EWAH_SEALER);
	ewah_pause("vacuum_claimed");
}

void
ewah_maintenance_end(Relation index)
{
	drop_claims(index);
	ewah_role_release(index, EWAH_MERGER);
	if (MyBackendType == B_AUTOVAC_WORKER)
		UnlockPage(index, AUTOVACUUM_LOCK, ExclusiveLock);
}

void
ewah_drop_stale_claims(Relation index)
{
	if (ewah_role_try(index, EWAH_MERGER, 0))
	{
		drop_claims(index);
		ewah_role_release(index, EWAH_MERGER);
	}
}
