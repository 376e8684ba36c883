/* Allowances of time, and the record of attempts. */
#include "postgres.h"

#include <math.h>

#include "utils/timeout.h"
#include "utils/timestamp.h"

#include "storage/change.h"
#include "storage/role.h"
#include "upkeep/pace.h"

#define MILLISECOND 1e6
#define MICROSECOND 1e3

#define USUAL_ALLOWANCE (100 * MILLISECOND)

/* A long statement hardly notices a longer merge, and leaves larger segments by it. */
#define SHARE_OF_A_STATEMENT 0.25
#define LARGEST_ALLOWANCE (1000 * MILLISECOND)

/* An attempt that does not finish halves the allowance for so long, down to the smallest. */
#define SECONDS_AFTER_A_CANCEL 600
#define SECONDS_AFTER_GIVING_UP 3
#define SMALLEST_ALLOWANCE (5 * MILLISECOND)

/* The last half of a timeout, up to this much, is kept for the statement's own work. */
#define LARGEST_RESERVE (1000 * MILLISECOND)

static double
nanoseconds_between(TimestampTz start, TimestampTz end)
{
	return (double) (end - start) * MICROSECOND;
}

/* Only half of what is left, as an estimate can be low. */
static double
spare_before(TimeoutId timeout)
{
	if (!get_timeout_active(timeout))
		return INFINITY;

	TimestampTz end = get_timeout_finish_time(timeout);
	double reserve =
		fmin(nanoseconds_between(get_timeout_start_time(timeout), end) / 2, LARGEST_RESERVE);

	return fmax(0, nanoseconds_between(GetCurrentTimestamp(), end) - reserve) / 2;
}

double
ewah_spare_nanoseconds(void)
{
#if PG_VERSION_NUM >= 170000
	return fmin(spare_before(STATEMENT_TIMEOUT), spare_before(TRANSACTION_TIMEOUT));
#else
	return spare_before(STATEMENT_TIMEOUT);
#endif
}

/* An attempt's entry has the second when it lapses in `pages`, and its microseconds in `build_kb`.
 */
static uint32
seconds_now(void)
{
	return (uint32) (GetCurrentTimestamp() / USECS_PER_SEC);
}

static bool
is_recent(const EwahEntry *attempt)
{
	return attempt->pages - seconds_now() <= SECONDS_AFTER_A_CANCEL;
}

double
ewah_allowed_nanoseconds(const EwahView *view, TimestampTz start)
{
	double earned = nanoseconds_between(start, GetCurrentTimestamp()) * SHARE_OF_A_STATEMENT;
	double allowed = USUAL_ALLOWANCE;

	for (int i = 0; view != NULL && i < view->nentries; i++)
	{
		const EwahEntry *entry = &view->entries[i];

		if (entry->owner == EWAH_ATTEMPT && is_recent(entry))
			allowed = fmin(allowed, fmax(entry->build_kb * MICROSECOND / 2, SMALLEST_ALLOWANCE));
	}
	return fmin(fmax(allowed, fmin(earned, LARGEST_ALLOWANCE)), ewah_spare_nanoseconds());
}

/* Of the earlier attempts only the shortest recent one still matters. */
static void
forget_attempts(EwahChange *change)
{
	EwahView *view = &change->view;
	EwahEntry shortest = {.build_kb = PG_UINT32_MAX};

	for (const EwahEntry *entry = view->entries; entry < view->entries + view->nentries; entry++)
	{
		if (entry->owner == EWAH_ATTEMPT && is_recent(entry) &&
			entry->build_kb <= shortest.build_kb)
			shortest = *entry;
	}
	for (int i = view->nentries - 1; i >= 0; i--)
	{
		const EwahEntry *entry = &view->entries[i];

		if (entry->owner == EWAH_ATTEMPT && entry->data.stamp != shortest.data.stamp)
			ewah_change_remove(change, entry->data.stamp);
	}
}

uint64
ewah_note_attempt(EwahReplacement *replacement, double nanoseconds)
{
	EwahChange change;

	if (nanoseconds <= SMALLEST_ALLOWANCE)
		return 0;
	ewah_change_begin(&change, replacement->index);
	forget_attempts(&change);

	EwahEntry *attempt = ewah_change_add(&change, EWAH_STAGED, 0);

	attempt->owner = EWAH_ATTEMPT;
	attempt->pages = seconds_now() + SECONDS_AFTER_A_CANCEL;
	attempt->build_kb = (uint32) (fmin(nanoseconds, LARGEST_ALLOWANCE) / MICROSECOND);

	uint64 stamp = attempt->data.stamp;

	ewah_drop_entry(replacement, stamp);
	ewah_change_commit(&change);
	return stamp;
}

/* No statement has failed, and the machine may only have been busy for a moment. */
void
ewah_note_giving_up(Relation index, uint64 attempt)
{
	EwahChange change;

	if (attempt == 0)
		return;
	ewah_change_begin(&change, index);
	ewah_change_edit(&change, attempt)->pages = seconds_now() + SECONDS_AFTER_GIVING_UP;
	ewah_change_commit(&change);
}
