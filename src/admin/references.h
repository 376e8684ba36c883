/* Which columns of a table refer to other tables, as far as the catalogs tell. */
#ifndef EWAH_REFERENCES_H
#define EWAH_REFERENCES_H

#include "nodes/bitmapset.h"
#include "utils/relcache.h"

/* Sets of attribute numbers. */
typedef struct EwahReferences
{
	Bitmapset *all;
	Bitmapset *to_calendars; /* tables with a row for each day */
} EwahReferences;

/*
 * The columns of foreign keys.  Warehouses seldom declare those, so a column also
 * counts if it has the name of the primary key of another table in the schema.
 */
extern EwahReferences ewah_references_of(Relation table);

#endif
