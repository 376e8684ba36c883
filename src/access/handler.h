/* The access method as the server sees it. */
#ifndef EWAH_HANDLER_H
#define EWAH_HANDLER_H

#include "nodes/pathnodes.h"
#include "utils/rel.h"

/* By their callbacks: the access method's OID differs from one database to the next. */
extern bool ewah_is_index(Relation relation);
extern bool ewah_is_planned_index(const IndexOptInfo *index);

#endif
