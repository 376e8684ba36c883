/* A memory context for one piece of work, such as the search of one segment. */
#ifndef EWAH_SCRATCH_H
#define EWAH_SCRATCH_H

#include "utils/memutils.h"

/* Switches to a new child of the current context, and returns the one that was current. */
static inline MemoryContext
ewah_enter_scratch(void)
{
	return MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "ewah scratch", ALLOCSET_DEFAULT_SIZES));
}

static inline void
ewah_leave_scratch(MemoryContext outer)
{
	MemoryContextDelete(MemoryContextSwitchTo(outer));
}

#endif
