/* Memory and interrupts for the server-free layers; page.c supplies ewah_damaged. */
#include "postgres.h"

#include "miscadmin.h"

#include "bitmap/host.h"

void *
ewah_alloc(size_t bytes)
{
	return palloc_extended(bytes, MCXT_ALLOC_HUGE);
}

void *
ewah_alloc_zeroed(size_t bytes)
{
	return palloc_extended(bytes, MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
}

void *
ewah_realloc(void *memory, size_t bytes)
{
	return memory != NULL ? repalloc_huge(memory, bytes) : ewah_alloc(bytes);
}

void
ewah_free(void *memory)
{
	if (memory != NULL)
		pfree(memory);
}

void
ewah_check_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
}
