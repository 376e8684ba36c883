/*
 * ewah_suggest: an index for a table, from what the catalogs know of its columns.
 *
 * What rows are filtered and grouped by has few values or refers to another table, and
 * becomes a key.  What else can be stored in a few bytes is included.
 *
 * Most reports ask for a period.  A build cannot tell a calendar's key from any other number,
 * so that key is declared as the first to sort by.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "admin/references.h"
#include "admin/statistics.h"
#include "compat.h"

/* Days, towns and products are within the first; a quantity with as many values is a measure. */
#define MOST_KEY_VALUES 16384
#define MOST_QUANTITY_KEY_VALUES 256

/* A column's values repeat if each has this many rows on average. */
#define ROWS_PER_REPEATED_VALUE 10

/* The average bytes of a value that is stored once, and of one that is stored for each row. */
#define WIDEST_REPEATED_VALUE 100
#define WIDEST_SINGLE_VALUE 16

/* If there are too many columns, the later kinds make way. */
typedef enum Kind
{
	KIND_REFERENCE,
	KIND_NUMBER,
	KIND_CATEGORY,
	KIND_OTHER,
	KIND_LEFT_OUT
} Kind;

typedef struct Candidate
{
	Form_pg_attribute attribute;
	double values;
	double commonest; /* the share of the rows that have that value, or NULL */
	int width;
	bool can_be_key;
	bool refers_to_calendar;

	Kind kind;
	bool is_key;
	const char *reason; /* for leaving it out */
} Candidate;

/* The answer tells of the statistics, so it is for those whom pg_stats would show them. */
static Relation
open_table(Oid oid)
{
	char kind = get_rel_relkind(oid);

	if (kind == '\0')
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("relation with OID %u does not exist", oid)));
	if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW && kind != RELKIND_PARTITIONED_TABLE)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("\"%s\" is not a table or materialized view", get_rel_name(oid))));
	if (!ewah_may_read_any(oid))
		aclcheck_error(ACLCHECK_NO_PRIV, get_relkind_objtype(kind), get_rel_name(oid));

	Relation table = relation_open(oid, AccessShareLock);

	if (check_enable_rls(oid, InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("row security hides the statistics of table \"%s\"",
							   RelationGetRelationName(table)),
						errhint("Ask as a role that bypasses the table's policies.")));
	return table;
}

static bool
read_statistics(Relation table, Candidate *column)
{
	HeapTuple row = ewah_statistics_of(table, column->attribute->attnum);
	AttStatsSlot common;

	if (!HeapTupleIsValid(row))
		return false;

	const FormData_pg_statistic *statistics = (Form_pg_statistic) GETSTRUCT(row);
	double distinct = statistics->stadistinct;

	/* Zero stands for a type without equality, unless there are only NULLs. */
	if (distinct == 0 && statistics->stanullfrac < 1)
		distinct = -1;
	column->values = distinct < 0 ? -distinct * table->rd_rel->reltuples : distinct;
	column->width = statistics->stawidth;
	column->commonest = statistics->stanullfrac;
	if (get_attstatsslot(&common, row, STATISTIC_KIND_MCV, InvalidOid, ATTSTATSSLOT_NUMBERS))
	{
		column->commonest = Max(column->commonest, common.nnumbers > 0 ? common.numbers[0] : 0);
		free_attstatsslot(&common);
	}
	ReleaseSysCache(row);
	return true;
}

/* The type cache also looks into arrays and rows. */
static bool
has_operator_class(Oid type)
{
	return OidIsValid(GetDefaultOpClass(type, get_index_am_oid("ewah", false))) &&
		   OidIsValid(lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc);
}

static void
leave_out(Candidate *column, const char *reason)
{
	column->kind = KIND_LEFT_OUT;
	column->is_key = false;
	column->reason = reason;
}

/* Statistics do not tell the number of a product from a number of minutes. */
static bool
is_named_as_identifier(const char *name)
{
	static const char *const endings[] = {"id", "key", "code", "no", "number"};

	for (int i = 0; i < lengthof(endings); i++)
	{
		if (strlen(name) >= strlen(endings[i]) &&
			pg_strcasecmp(name + strlen(name) - strlen(endings[i]), endings[i]) == 0)
			return true;
	}
	return false;
}

static void
classify(Candidate *column, double rows, bool refers)
{
	Oid type = getBaseType(column->attribute->atttypid);
	bool fraction =
		type == NUMERICOID || type == FLOAT4OID || type == FLOAT8OID || type == MONEYOID;
	bool quantity = fraction || ((type == INT2OID || type == INT4OID || type == INT8OID) &&
								 !is_named_as_identifier(NameStr(column->attribute->attname)));
	bool repeats = column->values <= Max(rows / ROWS_PER_REPEATED_VALUE, 2);
	bool few = repeats && column->values <= (quantity ? MOST_QUANTITY_KEY_VALUES : MOST_KEY_VALUES);

	/* Where nearly every row has a value of its own, there is nothing to group by. */
	refers &= column->values <= rows / 2;
	column->can_be_key = has_operator_class(type);
	column->is_key = column->can_be_key && (few || refers);
	if (column->width > (repeats || refers ? WIDEST_REPEATED_VALUE : WIDEST_SINGLE_VALUE) ||
		(!repeats && !refers && !fraction && column->attribute->attlen < 0))
		leave_out(column, repeats ? "long values" : "few of its values repeat");
	else if (column->is_key)
		column->kind = refers ? KIND_REFERENCE : KIND_CATEGORY;
	else
		column->kind = fraction || column->attribute->attbyval ? KIND_NUMBER : KIND_OTHER;
}

/* Returns NIL if no column has statistics. */
static List *
examine_columns(Relation table)
{
	EwahReferences references = ewah_references_of(table);
	List *columns = NIL;
	bool analysed = false;

	for (int i = 0; i < RelationGetNumberOfAttributes(table); i++)
	{
		Candidate *column = palloc0(sizeof(Candidate));

		column->attribute = TupleDescAttr(RelationGetDescr(table), i);
		if (column->attribute->attisdropped)
			continue;
		columns = lappend(columns, column);
		if (!ewah_may_read(RelationGetRelid(table), column->attribute->attnum))
			leave_out(column, "no privilege");
		else if (!read_statistics(table, column))
			leave_out(column, "no statistics");
		else
		{
			classify(column, table->rd_rel->reltuples, bms_is_member(i + 1, references.all));
			column->refers_to_calendar = bms_is_member(i + 1, references.to_calendars);
			analysed = true;
		}
	}
	return analysed && table->rd_rel->reltuples > 0 ? columns : NIL;
}

/* A column that nearly all rows agree in tells the least. */
static int
compare_worth(const ListCell *a, const ListCell *b)
{
	const Candidate *x = lfirst(a);
	const Candidate *y = lfirst(b);

	if (x->kind != y->kind)
		return x->kind < y->kind ? -1 : 1;
	if (x->commonest != y->commonest)
		return x->commonest < y->commonest ? -1 : 1;
	return x->attribute->attnum - y->attribute->attnum;
}

static void
keep_to_limit(List *columns)
{
	List *ranked = list_copy(columns);

	list_sort(ranked, compare_worth);
	for (int i = INDEX_MAX_KEYS; i < list_length(ranked); i++)
	{
		Candidate *column = list_nth(ranked, i);

		if (column->kind != KIND_LEFT_OUT)
			leave_out(column, "too many columns");
	}
}

/* An index needs a key, so the column of fewest values becomes one if it is not yet. */
static bool
ensure_a_key(List *columns)
{
	Candidate *best = NULL;
	ListCell *cell;

	foreach(cell, columns)
	{
		Candidate *column = lfirst(cell);

		if (column->is_key)
			return true;
		if (column->kind != KIND_LEFT_OUT && column->can_be_key &&
			(best == NULL || column->values < best->values))
			best = column;
	}
	if (best != NULL)
		best->is_key = true;
	return best != NULL;
}

/* Keys of few values leave long runs for those that follow. */
static int
compare_priority(const ListCell *a, const ListCell *b)
{
	const Candidate *x = lfirst(a);
	const Candidate *y = lfirst(b);

	if (x->is_key != y->is_key)
		return x->is_key ? -1 : 1;
	if (x->is_key && x->values != y->values)
		return x->values < y->values ? -1 : 1;
	return x->attribute->attnum - y->attribute->attnum;
}

/* If a key refers to a calendar, the table's first such key leads, and the columns are reordered.
 */
static bool
lead_with_period(List **columns)
{
	ListCell *cell;

	foreach(cell, *columns)
	{
		Candidate *column = lfirst(cell);

		if (column->is_key && column->refers_to_calendar)
		{
			*columns = list_delete_cell(*columns, cell);
			list_sort(*columns, compare_priority);
			*columns = lcons(column, *columns);
			return true;
		}
	}
	return false;
}

static void
append_name(StringInfo list, const Candidate *column)
{
	appendStringInfo(list, "%s%s", list->len > 0 ? ", " : "",
					 quote_identifier(NameStr(column->attribute->attname)));
	if (column->reason != NULL)
		appendStringInfo(list, " (%s)", column->reason);
}

static char *
write_statement(Relation table, List *columns)
{
	StringInfo keys = makeStringInfo();
	StringInfo included = makeStringInfo();
	StringInfo left_out = makeStringInfo();
	bool is_ordered = lead_with_period(&columns);
	ListCell *cell;

	foreach(cell, columns)
	{
		const Candidate *column = lfirst(cell);

		append_name(column->is_key ? keys : column->reason == NULL ? included : left_out, column);
	}
	if (left_out->len > 0)
		ereport(NOTICE, (errmsg("left out of the index: %s", left_out->data)));
	return psprintf(
		"CREATE INDEX ON %s USING ewah (%s)%s%s",
		quote_qualified_identifier(get_namespace_name_or_temp(RelationGetNamespace(table)),
								   RelationGetRelationName(table)),
		keys->data, included->len > 0 ? psprintf(" INCLUDE (%s)", included->data) : "",
		is_ordered ? " WITH (column_order = declared)" : "");
}

PG_FUNCTION_INFO_V1(ewah_suggest);

PGDLLEXPORT Datum
ewah_suggest(PG_FUNCTION_ARGS)
{
	Relation table = open_table(PG_GETARG_OID(0));
	List *columns = examine_columns(table);

	if (columns == NIL)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("table \"%s\" has no statistics", RelationGetRelationName(table)),
						errhint("Run ANALYZE on it once it has rows, and ask again.")));
	keep_to_limit(columns);
	if (!ensure_a_key(columns))
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("no column of table \"%s\" suits an ewah index as a key",
						RelationGetRelationName(table)),
				 errdetail("A key needs short values that repeat, and an operator class."),
				 errhint("ewah_create_opclass makes the class for another extension's type.")));

	char *statement = write_statement(table, columns);

	relation_close(table, AccessShareLock);
	PG_RETURN_TEXT_P(cstring_to_text(statement));
}
