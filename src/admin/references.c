/* Finding a table's dimensions, and the calendars among them. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/table.h"
#include "catalog/pg_index.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "admin/references.h"
#include "admin/statistics.h"

/* A calendar may leave days out, such as weekends. */
#define MOST_DAYS_PER_ROW 2

/* It may also have a few rows for "unknown", with no date or a far one. */
#define LEAST_DISTINCT_SHARE 0.95

/* Judges by the middle half of the histogram, which far dates do not reach. */
static bool
are_days_in_a_row(HeapTuple statistics, double rows)
{
	AttStatsSlot bounds;

	if (((Form_pg_statistic) GETSTRUCT(statistics))->stadistinct > -LEAST_DISTINCT_SHARE ||
		!get_attstatsslot(&bounds, statistics, STATISTIC_KIND_HISTOGRAM, InvalidOid,
						  ATTSTATSSLOT_VALUES))
		return false;

	int first = bounds.nvalues / 4;
	int last = bounds.nvalues - 1 - first;
	bool dense =
		first < last &&
		(double) DatumGetDateADT(bounds.values[last]) - DatumGetDateADT(bounds.values[first]) <=
			MOST_DAYS_PER_ROW * rows * (last - first) / (bounds.nvalues - 1);

	free_attstatsslot(&bounds);
	return dense;
}

static bool
lists_days(Relation table, Form_pg_attribute column)
{
	if (column->attisdropped || getBaseType(column->atttypid) != DATEOID ||
		!ewah_may_read(RelationGetRelid(table), column->attnum))
		return false;

	HeapTuple statistics = ewah_statistics_of(table, column->attnum);

	if (!HeapTupleIsValid(statistics))
		return false;

	bool lists = are_days_in_a_row(statistics, table->rd_rel->reltuples);

	ReleaseSysCache(statistics);
	return lists;
}

/* Statistics that pg_stats would hide from the caller count as missing. */
static bool
is_calendar(Oid oid)
{
	Relation table = ewah_may_read_any(oid) ? try_relation_open(oid, AccessShareLock) : NULL;
	bool found = false;

	if (table == NULL)
		return false;
	for (int i = 0; i < RelationGetNumberOfAttributes(table) && !found; i++)
		found = lists_days(table, TupleDescAttr(RelationGetDescr(table), i));
	relation_close(table, AccessShareLock);
	return found && check_enable_rls(oid, InvalidOid, true) != RLS_ENABLED;
}

static void
add_reference(EwahReferences *references, AttrNumber column, Oid dimension)
{
	references->all = bms_add_member(references->all, column);
	if (is_calendar(dimension))
		references->to_calendars = bms_add_member(references->to_calendars, column);
}

/* Of the single-column primary key that a row of pg_index stands for, the table's column. */
static void
add_namesake(EwahReferences *references, Relation table, Form_pg_index index)
{
	if (!index->indisprimary || index->indnkeyatts != 1 ||
		index->indrelid == RelationGetRelid(table) ||
		get_rel_namespace(index->indrelid) != RelationGetNamespace(table))
		return;

	char *name = get_attname(index->indrelid, index->indkey.values[0], true);
	AttrNumber column = name != NULL ? get_attnum(RelationGetRelid(table), name) : 0;

	if (column > 0)
		add_reference(references, column, index->indrelid);
}

EwahReferences
ewah_references_of(Relation table)
{
	EwahReferences references = {0};

	/* Opening a dimension may free the relation cache's own list. */
	List *keys = copyObjectImpl(RelationGetFKeyList(table));
	ListCell *cell;

	foreach(cell, keys)
	{
		const ForeignKeyCacheInfo *key = lfirst(cell);

		for (int i = 0; i < key->nkeys; i++)
			add_reference(&references, key->conkey[i], key->confrelid);
	}

	Relation indexes = table_open(IndexRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(indexes, InvalidOid, false, NULL, 0, NULL);

	for (HeapTuple row; HeapTupleIsValid(row = systable_getnext(scan));)
		add_namesake(&references, table, (Form_pg_index) GETSTRUCT(row));
	systable_endscan(scan);
	table_close(indexes, AccessShareLock);
	return references;
}
