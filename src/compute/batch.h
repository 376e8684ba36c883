/* A batch of visible rows, and the inputs that supply its columns when they are asked for. */
#ifndef EWAH_BATCH_H
#define EWAH_BATCH_H

#include "search/reader.h"

typedef struct EwahBatch
{
	EwahPart *part;
	EwahPositionList rows;
	uint64 serial; /* tells these rows from any that a batch had before */

	bool is_weighted; /* each row stands for weights[i] >= 1 like it */
	int64 *weights;

	/* Numbers that go with the rows, such as the row of a dimension that each has met. */
	int nlanes;
	uint32 **lanes;

	uint32 *room; /* for positions */
} EwahBatch;

/* Every array has room for EWAH_BATCH_ROWS. */
extern EwahBatch *ewah_batch(int nlanes);

/* Call this after setting a batch's rows. */
extern void ewah_batch_renew(EwahBatch *batch);

/* Drops the other rows, which may be all, with their weights and lanes. */
extern void ewah_batch_keep(EwahBatch *batch, const bool *keep);

/* Lists the indexes of the elements that are set, and returns their number. */
extern uint32 ewah_list_set(const bool *set, uint32 count, uint32 *list);

typedef void (*EwahBatchCallback)(EwahBatch *batch, void *argument);

typedef struct EwahInput
{
	/* Datums may point into the current memory context. */
	void (*read)(struct EwahInput *input, const EwahBatch *batch, EwahVector *out);

	/* What an id stands for.  It lasts until the next call. */
	Datum (*value)(struct EwahInput *input, uint32 id, bool *is_null);

	uint32 ids;		   /* all ids are below this */
	uint64 generation; /* its owner raises this whenever the ids change their meaning */
	bool values_last;  /* until then, and so need not be copied */
} EwahInput;

#endif
