/* What the server checks for B-tree columns alone, or finds out by comparing at each insert. */
#include "postgres.h"

#include "access/genam.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "build/columns.h"
#include "storage/key.h"

/*
 * Arrays and records have an operator class even if their parts have none.  Rows
 * are first compared when they are sealed, which would then fail at every VACUUM.
 */
static void
check_comparable(Relation index, Oid type, Oid compare)
{
	bool has_parts = compare == F_BTARRAYCMP || compare == F_BTRECORDCMP;

	if (!OidIsValid(compare) ||
		(has_parts && !OidIsValid(lookup_type_cache(type, TYPECACHE_CMP_PROC)->cmp_proc)))
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_FUNCTION),
				 errmsg("could not identify a comparison function for type %s in index \"%s\"",
						format_type_be(type), RelationGetRelationName(index))));
}

/* The pattern classes order by bytes, but their equality follows the collation. */
static void
check_collation(Relation index, Oid collation, Oid compare)
{
	if ((compare == F_BTTEXT_PATTERN_CMP || compare == F_BTBPCHAR_PATTERN_CMP) &&
		OidIsValid(collation) && !get_collation_isdeterministic(collation))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" cannot use a pattern operator class with a "
							   "nondeterministic collation",
							   RelationGetRelationName(index)),
						errhint("Use the type's default operator class.")));
}

void
ewah_check_columns(Relation index)
{
	for (int c = 0; c < IndexRelationGetNumberOfKeyAttributes(index); c++)
	{
		Oid compare = index_getprocid(index, (AttrNumber) (c + 1), EWAH_COMPARE_PROC);

		check_comparable(index, TupleDescAttr(RelationGetDescr(index), c)->atttypid, compare);
		check_collation(index, index->rd_indcollation[c], compare);
	}
}
