/* The table of callbacks. */
#include "postgres.h"

#include "access/amapi.h"

#include "access/cost.h"
#include "access/handler.h"
#include "access/options.h"
#include "access/scan.h"
#include "access/validate.h"
#include "build/build.h"
#include "storage/key.h"
#include "upkeep/insert.h"
#include "upkeep/vacuum.h"

StaticAssertDecl(INDEX_MAX_KEYS <= EWAH_MAX_COLUMNS, "sets of columns are 32-bit words");

/* The server would infer from amgettuple that exclusion constraints work. */
static bool
report_property(Oid index, int attribute, IndexAMProperty property, const char *name, bool *result,
				bool *is_null)
{
	if (property != AMPROP_CAN_EXCLUDE || OidIsValid(index))
		return false;
	*result = false;
	return true;
}

PG_FUNCTION_INFO_V1(ewah_handler);

PGDLLEXPORT Datum
ewah_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amstrategies = EWAH_NOT_EQUAL_STRATEGY;
	routine->amsupport = EWAH_SORT_SUPPORT_PROC;
	routine->amcanmulticol = true;
	routine->amoptionalkey = true;
	routine->amsearcharray = true;
	routine->amsearchnulls = true;
	routine->amclusterable = true;
	routine->amcaninclude = true;
	routine->amusemaintenanceworkmem = true;
	routine->amparallelvacuumoptions =
		VACUUM_OPTION_PARALLEL_BULKDEL | VACUUM_OPTION_PARALLEL_CLEANUP;
	ewah_allow_parallel_build(routine);

	routine->ambuild = ewah_build;
	routine->ambuildempty = ewah_build_empty;
	routine->ambuildphasename = ewah_build_phase_name;
	routine->aminsert = ewah_insert;
	routine->ambulkdelete = ewah_bulk_delete;
	routine->amvacuumcleanup = ewah_vacuum_cleanup;
	routine->amcostestimate = ewah_cost_estimate;
	routine->amoptions = ewah_parse_parameters;
	routine->amproperty = report_property;
	routine->amvalidate = ewah_validate;
	routine->ambeginscan = ewah_begin_scan;
	routine->amrescan = ewah_rescan;
	routine->amgettuple = ewah_get_tuple;
	routine->amgetbitmap = ewah_get_bitmap;
	routine->amendscan = ewah_end_scan;
	PG_RETURN_POINTER(routine);
}

bool
ewah_is_index(Relation relation)
{
	return relation->rd_indam != NULL && relation->rd_indam->ambuild == ewah_build;
}

bool
ewah_is_planned_index(const IndexOptInfo *index)
{
	return (amcostestimate_function) index->amcostestimate == ewah_cost_estimate &&
		   !index->hypothetical;
}
