/* A small table, which is emptied when the memory of the planner's structures goes. */
#include "postgres.h"

#include "common/hashfn.h"

#include "access/memo.h"

#define SLOTS 256

typedef struct Slot
{
	const void *subject;
	EwahMemo memo;
} Slot;

static Slot slots[SLOTS];
static MemoryContext watched;

static void
forget(void *unused)
{
	memset(slots, 0, sizeof(slots));
	watched = NULL;
}

EwahMemo *
ewah_memo(const PlannerInfo *root, const void *subject)
{
	if (watched != root->planner_cxt)
	{
		MemoryContextCallback *callback =
			MemoryContextAllocZero(root->planner_cxt, sizeof(MemoryContextCallback));

		forget(NULL);
		callback->func = forget;
		MemoryContextRegisterResetCallback(root->planner_cxt, callback);
		watched = root->planner_cxt;
	}

	Slot *slot = &slots[murmurhash32((uint32) (uintptr_t) subject) % SLOTS];

	if (slot->subject != subject)
		*slot = (Slot){subject, {-1, NULL}};
	return &slot->memo;
}
