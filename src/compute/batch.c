/* Making batches, and dropping rows from them. */
#include "postgres.h"

#include "compute/batch.h"

static uint64 last_serial;

EwahBatch *
ewah_batch(int nlanes)
{
	EwahBatch *batch = palloc0(sizeof(EwahBatch));

	batch->weights = palloc(EWAH_BATCH_ROWS * sizeof(int64));
	batch->room = palloc(EWAH_BATCH_ROWS * sizeof(uint32));
	batch->nlanes = nlanes;
	batch->lanes = palloc(nlanes * sizeof(uint32 *));
	for (int i = 0; i < nlanes; i++)
		batch->lanes[i] = palloc(EWAH_BATCH_ROWS * sizeof(uint32));
	return batch;
}

void
ewah_batch_renew(EwahBatch *batch)
{
	batch->serial = ++last_serial;
}

uint32
ewah_list_set(const bool *set, uint32 count, uint32 *list)
{
	uint32 n = 0;

	for (uint32 i = 0; i < count; i++)
	{
		list[n] = i;
		n += set[i];
	}
	return n;
}

void
ewah_batch_keep(EwahBatch *batch, const bool *keep)
{
	EwahPositionList *rows = &batch->rows;
	uint32 kept[EWAH_BATCH_ROWS];

	if (memchr(keep, false, rows->count) == NULL)
		return;

	uint32 n = ewah_list_set(keep, rows->count, kept);
	const uint32 *positions = rows->positions;
	uint32 first = rows->first;
	uint32 *room = batch->room;

	for (uint32 i = 0; i < n; i++)
		room[i] = positions != NULL ? positions[kept[i]] : first + kept[i];
	for (uint32 i = 0; i < n && batch->is_weighted; i++)
		batch->weights[i] = batch->weights[kept[i]];
	for (int lane = 0; lane < batch->nlanes; lane++)
	{
		uint32 *numbers = batch->lanes[lane];

		for (uint32 i = 0; i < n; i++)
			numbers[i] = numbers[kept[i]];
	}
	*rows = (EwahPositionList){n, n > 0 ? room[0] : 0, room};
	ewah_batch_renew(batch);
}
