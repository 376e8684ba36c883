/*
 * The search for the sort keys: which columns, in which order, and which of
 * them rank their values by frequency.  It minimises the columns' scores plus
 * the row map's size, and is deterministic.
 */
#ifndef EWAH_TUNE_H
#define EWAH_TUNE_H

#include "encoding/table.h"

typedef struct EwahPlan
{
	int order[EWAH_MAX_COLUMNS];
	int nsorted;
	bool by_frequency[EWAH_MAX_COLUMNS]; /* by column */
	double score;
} EwahPlan;

/*
 * Needs the histograms.  Unless options->column_order is auto, keeps
 * table->order; unless options->row_order is auto, sorts on every column.
 */
extern EwahPlan ewah_tune(const EwahTable *table, const EwahOptions *options);

#endif
