/* The VACUUM callbacks. */
#ifndef EWAH_VACUUM_H
#define EWAH_VACUUM_H

#include "access/genam.h"

extern IndexBulkDeleteResult *ewah_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
											   IndexBulkDeleteCallback is_dead, void *state);
extern IndexBulkDeleteResult *ewah_vacuum_cleanup(IndexVacuumInfo *info,
												  IndexBulkDeleteResult *stats);

#endif
