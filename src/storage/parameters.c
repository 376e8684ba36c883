/* The storage parameters' defaults. */
#include "postgres.h"

#include "storage/parameters.h"

const EwahParameters ewah_default_parameters = {
	.k = EWAH_K_AUTO,
	.row_order = EWAH_ROWS_AUTO,
	.column_order = EWAH_COLUMNS_AUTO,
	.segment_rows = EWAH_MAX_SEGMENT_ROWS,
	.pending_limit = 256,
};

EwahParameters
ewah_parameters(Relation index)
{
	return index->rd_options != NULL ? *(const EwahParameters *) index->rd_options
									 : ewah_default_parameters;
}
