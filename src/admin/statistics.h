/* A table's statistics, for callers whom pg_stats would show them. */
#ifndef EWAH_STATISTICS_H
#define EWAH_STATISTICS_H

#include "access/htup.h"
#include "utils/relcache.h"

extern bool ewah_may_read(Oid table, AttrNumber column);
extern bool ewah_may_read_any(Oid table);

/* The column's row of pg_statistic, for ReleaseSysCache; or NULL.  It checks no privilege. */
extern HeapTuple ewah_statistics_of(Relation table, AttrNumber column);

#endif
