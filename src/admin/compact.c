/* ewah_compact. */
#include "postgres.h"

#include "fmgr.h"
#include "tcop/utility.h"

#include "compat.h"
#include "admin/target.h"
#include "upkeep/tidy.h"

PG_FUNCTION_INFO_V1(ewah_compact);

PGDLLEXPORT Datum
ewah_compact(PG_FUNCTION_ARGS)
{
	PreventCommandDuringRecovery("ewah_compact()");
	PreventCommandIfReadOnly("ewah_compact()");

	/* The processes of a parallel query share their locks, so the roles would keep none out. */
	PreventCommandIfParallelMode("ewah_compact()");

	EwahTarget target = ewah_target_open(PG_GETARG_OID(0), EWAH_MAINTAIN);

	ewah_tidy(target.index, true);
	ewah_target_close(&target);
	PG_RETURN_VOID();
}
