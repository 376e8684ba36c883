/* Lists of TIDs. */
#include "postgres.h"

#include "search/tid_list.h"

#define FIRST_CAPACITY 16
#define LINES ((uint64) MaxHeapTuplesPerPage + 1)

void
ewah_tid_list_init(EwahTidList *list)
{
	*list = (EwahTidList){palloc(FIRST_CAPACITY * sizeof(uint64)), .capacity = FIRST_CAPACITY};
}

void
ewah_tid_list_add(EwahTidList *list, const ItemPointerData *tids, uint32 n)
{
	if (list->capacity - list->count < n)
	{
		list->capacity = Max(2 * list->capacity, list->count + n);
		list->numbers = ewah_realloc(list->numbers, list->capacity * sizeof(uint64));
	}
	for (uint32 i = 0; i < n; i++)
		list->numbers[list->count++] =
			ItemPointerGetBlockNumber(&tids[i]) * LINES + ItemPointerGetOffsetNumber(&tids[i]);
}

void
ewah_tid_list_sort(EwahTidList *list)
{
	uint64 greatest = 0;
	bool ascend = true;

	for (uint32 i = 0; i < list->count; i++)
	{
		ascend &= list->numbers[i] >= greatest;
		greatest = Max(greatest, list->numbers[i]);
	}
	if (ascend)
		return;

	EwahSort sort = ewah_sort_begin(list->count);

	ewah_sort_by_numbers(&sort, list->numbers, greatest + 1);
	ewah_sort_permute(&sort, list->numbers);
	ewah_sort_end(&sort);
}

BlockNumber
ewah_tid_list_peek(const EwahTidList *list)
{
	return list->next < list->count ? (BlockNumber) (list->numbers[list->next] / LINES)
									: InvalidBlockNumber;
}

int
ewah_tid_list_take(EwahTidList *list, EwahHeapBlock *blocks, int room)
{
	int n = 0;

	for (; n < room && list->next < list->count; n++)
	{
		EwahHeapBlock *block = &blocks[n];

		block->number = ewah_tid_list_peek(list);
		block->count = 0;
		while (ewah_tid_list_peek(list) == block->number && block->count < MaxHeapTuplesPerPage)
			block->lines[block->count++] = (OffsetNumber) (list->numbers[list->next++] % LINES);
	}
	if (list->next == list->count)
		list->next = list->count = 0;
	return n;
}
