/* The library's entry point and its settings. */
#include "postgres.h"

#include "fmgr.h"

#include "compat.h"
#include "access/options.h"
#include "bitmap/kernels.h"
#include "planner/aggregate.h"
#include "planner/hooks.h"
#include "planner/scan_path.h"
#include "planner/star.h"
#include "search/roster.h"
#include "storage/pause.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

static const struct config_enum_entry simd_values[] = {
	{"auto", true, false}, {"off", false, false}, {NULL, 0, false}};
static int simd = true;

static void
assign_simd(int allow_vectors, void *extra)
{
	ewah_choose_kernels(allow_vectors != 0);
}

void
_PG_init(void)
{
	DefineCustomEnumVariable("ewah.simd", "Lets ewah indexes use the CPU's vector instructions.",
							 NULL, &simd, true, simd_values, PGC_USERSET, 0, NULL, assign_simd,
							 NULL);
	ewah_install_aggregation();
	ewah_define_join_setting();
	ewah_define_scan_setting();
	ewah_define_pause_setting();
	ewah_define_visibility_cache();
	MarkGUCPrefixReserved("ewah");
	ewah_define_parameters();
	ewah_install_hooks();
}
