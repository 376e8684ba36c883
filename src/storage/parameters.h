/* An index's storage parameters. */
#ifndef EWAH_PARAMETERS_H
#define EWAH_PARAMETERS_H

#include "utils/rel.h"

#include "encoding/table.h"

typedef struct EwahParameters
{
	int32 varlena_header;
	int k;
	int row_order;
	int column_order;
	int segment_rows;
	int pending_limit; /* in kB */
} EwahParameters;

extern const EwahParameters ewah_default_parameters;

extern EwahParameters ewah_parameters(Relation index);

#endif
