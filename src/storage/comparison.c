/* Looking through arrays, ranges and records to the functions that compare their parts. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "storage/comparison.h"
#include "storage/key.h"
#include "storage/scratch.h"

static int hazards_of(Oid type, Oid compare);

static int
hazards_of_part(Oid type)
{
	return hazards_of(type, lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc);
}

/* Takes over a row of the catalog's cache, or NULL. */
static int
hazards_of_definition(HeapTuple row)
{
	if (!HeapTupleIsValid(row))
		return 0;

	bool altered = TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(row->t_data));

	ReleaseSysCache(row);
	return altered ? EWAH_ORDER_UNCOMMITTED : 0;
}

/* Whatever its fields are now, a stored record may have been made with others. */
static int
hazards_of_record(Oid type)
{
	TupleDesc fields = lookup_rowtype_tupdesc_noerror(type, -1, true);
	int hazards = EWAH_MAY_RAISE;

	if (fields == NULL)
		return hazards;
	for (int i = 0; i < fields->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(fields, i);

		if (!field->attisdropped)
			hazards |= hazards_of_part(field->atttypid);

		/* Dropping a field changes its own row, and not its type's. */
		hazards |= hazards_of_definition(SearchSysCache2(ATTNUM, ObjectIdGetDatum(field->attrelid),
														 Int16GetDatum(field->attnum)));
	}
	ReleaseTupleDesc(fields);
	return hazards;
}

static int
hazards_of_range(Oid type)
{
	const TypeCacheEntry *range = lookup_type_cache(type, TYPECACHE_RANGE_INFO);

	if (range->rngelemtype == NULL)
		return EWAH_MAY_RAISE;
	return hazards_of(range->rngelemtype->type_id, range->rng_cmp_proc_finfo.fn_oid);
}

static int
hazards_of(Oid type, Oid compare)
{
	check_stack_depth();
	switch (compare)
	{
		case InvalidOid:
			return EWAH_MAY_RAISE | EWAH_LACKS_ORDER;
		case F_BTOIDVECTORCMP: /* a cast from an array can make a value that it refuses */
			return EWAH_MAY_RAISE;
		case F_BTARRAYCMP:
			type = get_base_element_type(type);
			return OidIsValid(type) ? hazards_of_part(type) : EWAH_MAY_RAISE;
		case F_BTRECORDCMP:
			return hazards_of_record(getBaseType(type));
		case F_BTRECORDIMAGECMP:
			return hazards_of_record(getBaseType(type)) & (EWAH_MAY_RAISE | EWAH_ORDER_UNCOMMITTED);
		case F_RANGE_CMP:
			return hazards_of_range(getBaseType(type));
		case F_MULTIRANGE_CMP:
			type = get_multirange_range(getBaseType(type));
			return OidIsValid(type) ? hazards_of_range(type) : EWAH_MAY_RAISE;
		default:
			if (compare < FirstGenbkiObjectId)
				return 0;
			return (get_func_leakproof(compare) ? 0 : EWAH_MAY_RAISE) |
				   hazards_of_definition(SearchSysCache1(PROCOID, ObjectIdGetDatum(compare)));
	}
}

int
ewah_column_hazards(Relation index, int column)
{
	int hazards = hazards_of(TupleDescAttr(RelationGetDescr(index), column)->atttypid,
							 index_getprocid(index, (AttrNumber) (column + 1), EWAH_COMPARE_PROC));

	/* The rollback would take a new index with it, unless that is older than a savepoint. */
	return index->rd_createSubid == GetCurrentSubTransactionId() ? hazards & ~EWAH_ORDER_UNCOMMITTED
																 : hazards;
}

int
ewah_index_hazards(Relation index)
{
	int hazards = 0;

	for (int c = 0; c < IndexRelationGetNumberOfKeyAttributes(index); c++)
		hazards |= ewah_column_hazards(index, c);
	return hazards;
}

int32
ewah_compare_values(Relation index, int column, Datum a, Datum b)
{
	FmgrInfo *compare = index_getprocinfo(index, (AttrNumber) (column + 1), EWAH_COMPARE_PROC);

	return DatumGetInt32(FunctionCall2Coll(compare, index->rd_indcollation[column], a, b));
}

void
ewah_try_value(Relation index, int column, Datum value)
{
	MemoryContext outer = ewah_enter_scratch();

	CHECK_FOR_INTERRUPTS();
	(void) ewah_compare_values(index, column, value, value);
	ewah_leave_scratch(outer);
}
