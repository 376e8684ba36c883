/* The library's entry point and its settings. */
#include "postgres.h"

#include "fmgr.h"

#include "compat.h"
#include "access/options.h"
#include "bitmap/kernels.h"
#include "planner/hooks.h"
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

/*
 * glibc returns free memory to the system once there is more than twice the largest
 * block freed so far.  A search frees a few bitmaps of like size, and the next one
 * would spend most of its time faulting them back in.  This block is never touched.
 */
static void
let_malloc_keep_bitmaps(void)
{
	pfree(palloc((Size) 4 * (EWAH_MAX_SEGMENT_ROWS / BITS_PER_BYTE)));
}

void
_PG_init(void)
{
	DefineCustomEnumVariable("ewah.simd", "Lets ewah indexes use the CPU's vector instructions.",
							 NULL, &simd, true, simd_values, PGC_USERSET, 0, NULL, assign_simd,
							 NULL);
	DefineCustomBoolVariable("ewah.enable_count",
							 "Lets the planner answer counts from ewah indexes' bitmaps.", NULL,
							 &ewah_enable_count, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomStringVariable(
		"ewah.pause_at", "Names the points at which a test holds this backend.", NULL,
		&ewah_pause_at, "", PGC_SUSET, GUC_NO_SHOW_ALL | GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	MarkGUCPrefixReserved("ewah");
	ewah_define_parameters();
	ewah_install_hooks();
	let_malloc_keep_bitmaps();
}
