/* The storage parameters. */
#ifndef EWAH_OPTIONS_H
#define EWAH_OPTIONS_H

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

extern void ewah_define_parameters(void);
extern bytea *ewah_parse_parameters(Datum options, bool validate);
extern EwahParameters ewah_parameters(Relation index);

#endif
