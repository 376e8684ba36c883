/* Defining and parsing the storage parameters. */
#include "postgres.h"

#include "access/reloptions.h"

#include "access/options.h"

#define SMALLEST_SEGMENT_ROWS 32
#define SMALLEST_PENDING_KB 8
#define LARGEST_PENDING_KB (64 * 1024)

/* None changes how a stored segment is read, so readers and writers need not be stopped. */
#define ALTER_LOCK ShareUpdateExclusiveLock

static relopt_enum_elt_def k_values[] = {
	{"auto", EWAH_K_AUTO}, {"1", 1}, {"2", 2}, {"3", 3}, {"4", 4}, {NULL, 0}};

static relopt_enum_elt_def row_orders[] = {
	{"auto", EWAH_ROWS_AUTO},
	{"none", EWAH_ROWS_NONE},
	{"alpha_lex", EWAH_ROWS_ALPHA_LEX},
	{"gray_lex", EWAH_ROWS_GRAY_LEX},
	{"gray_frequency", EWAH_ROWS_GRAY_FREQUENCY},
	{"frequent_component", EWAH_ROWS_FREQUENT_COMPONENT},
	{"gray_code", EWAH_ROWS_GRAY_CODE},
	{NULL, 0},
};

static relopt_enum_elt_def column_orders[] = {
	{"auto", EWAH_COLUMNS_AUTO},
	{"declared", EWAH_COLUMNS_DECLARED},
	{"density", EWAH_COLUMNS_DENSITY},
	{NULL, 0},
};

static relopt_kind kind;

void
ewah_define_parameters(void)
{
	kind = add_reloption_kind();
	add_enum_reloption(kind, "k", "Bitmaps set for each value", k_values, ewah_default_parameters.k,
					   "Valid values are \"auto\", \"1\", \"2\", \"3\", and \"4\".", ALTER_LOCK);
	add_enum_reloption(kind, "row_order", "Order of the rows within a segment", row_orders,
					   ewah_default_parameters.row_order,
					   "Valid values are \"auto\", \"none\", \"alpha_lex\", \"gray_lex\", "
					   "\"gray_frequency\", \"frequent_component\", and \"gray_code\".",
					   ALTER_LOCK);
	add_enum_reloption(kind, "column_order", "Priority of the sort keys", column_orders,
					   ewah_default_parameters.column_order,
					   "Valid values are \"auto\", \"declared\", and \"density\".", ALTER_LOCK);
	add_int_reloption(kind, "segment_rows", "Most rows in a segment",
					  ewah_default_parameters.segment_rows, SMALLEST_SEGMENT_ROWS,
					  EWAH_MAX_SEGMENT_ROWS, ALTER_LOCK);
	add_int_reloption(kind, "pending_limit", "Kilobytes of pending rows that make a segment",
					  ewah_default_parameters.pending_limit, SMALLEST_PENDING_KB,
					  LARGEST_PENDING_KB, ALTER_LOCK);
}

bytea *
ewah_parse_parameters(Datum options, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{"k", RELOPT_TYPE_ENUM, offsetof(EwahParameters, k)},
		{"row_order", RELOPT_TYPE_ENUM, offsetof(EwahParameters, row_order)},
		{"column_order", RELOPT_TYPE_ENUM, offsetof(EwahParameters, column_order)},
		{"segment_rows", RELOPT_TYPE_INT, offsetof(EwahParameters, segment_rows)},
		{"pending_limit", RELOPT_TYPE_INT, offsetof(EwahParameters, pending_limit)},
	};

	return build_reloptions(options, validate, kind, sizeof(EwahParameters), fields,
							lengthof(fields));
}
