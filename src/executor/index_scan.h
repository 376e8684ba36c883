/* Lets the server's Index Scan node fetch the rows of an ewah index a page at a time. */
#ifndef EWAH_INDEX_SCAN_H
#define EWAH_INDEX_SCAN_H

#include "executor/execdesc.h"

/* For a query that has just been started. */
extern void ewah_speed_up_index_scans(QueryDesc *query);

#endif
