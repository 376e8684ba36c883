/* Pause points. */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lock.h"

#include "storage/pause.h"

char *ewah_pause_at;

void
ewah_pause(const char *point)
{
	LOCKTAG tag;

	/* No point's name is part of another's. */
	if (likely(ewah_pause_at[0] == '\0') || strstr(ewah_pause_at, point) == NULL)
		return;
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, 0, EWAH_PAUSE_LOCK, 1);
	LockAcquire(&tag, ShareLock, false, false);
	LockRelease(&tag, ShareLock, false);
}
