/* What is known of the server's own comparisons between types. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "pgtime.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "search/cross_type.h"
#include "storage/key.h"

/* A POSIX zone may be almost a week from UTC, and an hour more in summer. */
#define MOST_ZONE_SECONDS (8 * SECS_PER_DAY)

static bool
is_built_in(Oid family, Oid btree_family, Oid left, Oid right)
{
	Oid function = get_opfamily_proc(family, left, right, EWAH_COMPARE_PROC);

	return function < FirstGenbkiObjectId &&
		   function == get_opfamily_proc(btree_family, left, right, EWAH_COMPARE_PROC);
}

EwahAgreement
ewah_agreement(Oid family, Oid column_type, Oid operand_type)
{
	if (column_type == operand_type)
		return EWAH_AGREES_FULLY;

	Oid btree_family = lookup_type_cache(column_type, TYPECACHE_BTREE_OPFAMILY)->btree_opf;

	if (!is_built_in(family, btree_family, column_type, operand_type) ||
		!is_built_in(family, btree_family, column_type, column_type) ||
		!is_built_in(family, btree_family, operand_type, operand_type))
		return EWAH_AGREEMENT_UNKNOWN;
	if (operand_type == TIMESTAMPTZOID)
		return EWAH_AGREES_BUT_FOR_SKIPPED_TIMES;
	return column_type == TIMESTAMPTZOID ? EWAH_AGREES_WITH_COLUMN : EWAH_AGREES_FULLY;
}

typedef struct Offsets
{
	long least;
	long greatest;
} Offsets;

/*
 * Finds the offsets from UTC that the server can give to the local times within `reach`
 * of an instant, if none is larger than `reach`.  It starts looking a day before the time.
 */
static bool
find_offsets(pg_time_t instant, long reach, Offsets *offsets)
{
	pg_time_t time = instant - reach - SECS_PER_DAY - 1;

	*offsets = (Offsets){MOST_ZONE_SECONDS, -MOST_ZONE_SECONDS};
	while (time <= instant + 2 * reach + 1)
	{
		long before;
		long after;
		int is_summer;
		pg_time_t change;
		int found = pg_next_dst_boundary(&time, &before, &is_summer, &change, &after, &is_summer,
										 session_timezone);

		if (found < 0 || (found > 0 && change <= time))
			return false;
		offsets->least = Min(offsets->least, before);
		offsets->greatest = Max(offsets->greatest, before);
		if (found == 0)
			break;
		time = change;
	}
	return true;
}

/* Two local times are out of order by less than the difference of their offsets. */
bool
ewah_disorder_around(Datum instant, Datum *low, Datum *high)
{
	TimestampTz middle = DatumGetTimestampTz(instant);
	Offsets offsets;

	if (TIMESTAMP_NOT_FINITE(middle))
		return false;
	*low = TimestampTzGetDatum(DT_NOBEGIN);
	*high = TimestampTzGetDatum(DT_NOEND);

	/* The first look shows how far the second need reach, which is a few hours in real zones. */
	pg_time_t time = timestamptz_to_time_t(middle);

	if (!find_offsets(time, MOST_ZONE_SECONDS, &offsets) ||
		!find_offsets(time, Max(-offsets.least, offsets.greatest), &offsets))
		return true;

	int64 spread = (offsets.greatest - offsets.least) * USECS_PER_SEC;

	if (IS_VALID_TIMESTAMP(middle - spread))
		*low = TimestampTzGetDatum(middle - spread);
	if (IS_VALID_TIMESTAMP(middle + spread))
		*high = TimestampTzGetDatum(middle + spread);
	return spread > 0;
}
