/*
 * Matching the keys of a join.  Each key has a word, and equal keys have the same one: the
 * key itself if it is an integer, else its hash, or 0 if its operator has only an order.
 */
#ifndef EWAH_DIMENSION_KEY_H
#define EWAH_DIMENSION_KEY_H

#include "fmgr.h"

typedef enum EwahKeyMethod
{
	EWAH_BY_NOTHING,
	EWAH_BY_VALUE,
	EWAH_BY_HASH,
	EWAH_BY_ORDER
} EwahKeyMethod;

/* The keys of one side of the join. */
typedef struct EwahKeySide
{
	int16 width; /* of an integer; else 0 */
	Oid collation;
	FmgrInfo hash;
	FmgrInfo compare; /* with a key of the dimension: an equality, or else a B-tree's comparison */
} EwahKeySide;

typedef struct EwahEquality
{
	EwahKeyMethod method;
	EwahKeySide fact;
	EwahKeySide own;
} EwahEquality;

/* The operator has the fact table's key, which is of `type`, on its left. */
extern EwahEquality ewah_equality(Oid opno, Oid type, Oid collation);

static inline Datum
ewah_compare_keys(EwahKeySide *side, Datum key, Datum own_key)
{
	return FunctionCall2Coll(&side->compare, side->collation, key, own_key);
}

static inline int64
ewah_key_word(EwahKeySide *side, Datum key)
{
	if (side->width > 0)
	{
		int unused = 64 - side->width * BITS_PER_BYTE;

		return (int64) ((uint64) key << unused) >> unused;
	}
	if (!OidIsValid(side->hash.fn_oid))
		return 0;
	return DatumGetUInt32(FunctionCall1Coll(&side->hash, side->collation, key));
}

#endif
