/* Checks that an index's columns can be ordered as their operator classes promise. */
#ifndef EWAH_COLUMNS_H
#define EWAH_COLUMNS_H

#include "utils/rel.h"

/* Raises an error otherwise.  ALTER TYPE can change the answer, so inserts ask again. */
extern void ewah_check_columns(Relation index);

#endif
