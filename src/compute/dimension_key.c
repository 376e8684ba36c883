/* Choosing how an equality's keys are matched. */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_proc.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compute/dimension_key.h"

static bool
compares_integers(Oid function)
{
	static const Oid functions[] = {
		F_INT2EQ,  F_INT4EQ,  F_INT8EQ,	 F_INT24EQ,		 F_INT28EQ,		   F_INT42EQ,
		F_INT48EQ, F_INT82EQ, F_INT84EQ, F_TIMESTAMP_EQ, F_TIMESTAMPTZ_EQ, F_DATE_EQ,
		F_TIME_EQ, F_CASH_EQ, F_OIDEQ,	 F_ENUM_EQ,		 F_BOOLEQ,		   F_CHAREQ};

	for (size_t i = 0; i < lengthof(functions); i++)
	{
		if (functions[i] == function)
			return FLOAT8PASSBYVAL;
	}
	return false;
}

static bool
use_hashes(EwahEquality *equality, Oid opno, Oid type)
{
	RegProcedure fact_hash;
	RegProcedure own_hash;
	Oid own_operator;

	if (!op_hashjoinable(opno, type) || !get_op_hash_functions(opno, &fact_hash, &own_hash) ||
		!get_compatible_hash_operators(opno, NULL, &own_operator))
		return false;
	fmgr_info(fact_hash, &equality->fact.hash);
	fmgr_info(own_hash, &equality->own.hash);
	fmgr_info(get_opcode(opno), &equality->fact.compare);
	fmgr_info(get_opcode(own_operator), &equality->own.compare);
	return true;
}

/* Operators that depend on the time zone keep no order around a skipped hour. */
static bool
use_order(EwahEquality *equality, Oid opno, Oid type, Oid left, Oid right)
{
	List *families = op_mergejoinable(opno, type) ? get_mergejoin_opfamilies(opno) : NIL;

	if (families == NIL || op_volatile(opno) != PROVOLATILE_IMMUTABLE)
		return false;

	Oid fact_order = get_opfamily_proc(linitial_oid(families), left, right, BTORDER_PROC);
	Oid own_order = get_opfamily_proc(linitial_oid(families), right, right, BTORDER_PROC);

	if (!OidIsValid(fact_order) || !OidIsValid(own_order))
		return false;
	fmgr_info(fact_order, &equality->fact.compare);
	fmgr_info(own_order, &equality->own.compare);
	return true;
}

EwahEquality
ewah_equality(Oid opno, Oid type, Oid collation)
{
	EwahEquality equality = {.fact.collation = collation, .own.collation = collation};
	Oid left;
	Oid right;

	op_input_types(opno, &left, &right);
	if (compares_integers(get_opcode(opno)))
	{
		equality.method = EWAH_BY_VALUE;
		equality.fact.width = get_typlen(left);
		equality.own.width = get_typlen(right);
	}
	else if (!op_strict(opno))
		equality.method = EWAH_BY_NOTHING;
	else if (use_hashes(&equality, opno, type))
		equality.method = EWAH_BY_HASH;
	else if (use_order(&equality, opno, type, left, right))
		equality.method = EWAH_BY_ORDER;
	return equality;
}
