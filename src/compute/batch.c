/* Making batches, and dropping rows from them. */
#include "postgres.h"

#include "bitmap/listing.h"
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
	uint64 words[EWAH_BATCH_ROWS / 64] = {0};
	uint32 nwords = count / 64;

	/* The product has each of eight bytes' lowest bits in its last byte. */
	for (size_t w = 0; w < nwords; w++)
	{
		for (size_t bit = 0; bit < 64; bit += 8)
		{
			uint64 eight;

			memcpy(&eight, set + w * 64 + bit, sizeof(eight));
			words[w] |= ewah_little_endian(eight) * UINT64CONST(0x0102040810204080) >> 56 << bit;
		}
	}

	uint32 n = ewah_list_words(words, nwords, 0, list);

	for (uint32 i = nwords * 64; i < count; i++)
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
