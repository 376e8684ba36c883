/* Pause points. */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/lock.h"
#include "utils/guc.h"

#include "storage/pause.h"

char *ewah_pause_at;

#ifdef EWAH_PAUSE_POINTS

void
ewah_define_pause_setting(void)
{
	DefineCustomStringVariable(
		"ewah.pause_at", "Names the points at which a test holds this backend.", NULL,
		&ewah_pause_at, "", PGC_SUSET, GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
}

static bool
is_listed(const char *point, const char *list)
{
	while (*list != '\0')
	{
		size_t length = strcspn(list, ", ");

		if (length == strlen(point) && memcmp(list, point, length) == 0)
			return true;
		list += Max(length, 1);
	}
	return false;
}

void
ewah_pause(const char *point)
{
	LOCKTAG tag;

	if (!is_listed(point, ewah_pause_at))
		return;
	SET_LOCKTAG_ADVISORY(tag, MyDatabaseId, 0, EWAH_PAUSE_LOCK, 1);
	LockAcquire(&tag, ShareLock, false, false);
	LockRelease(&tag, ShareLock, false);
}

#endif
