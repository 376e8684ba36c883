/* Writing a local time as the instant that it stands for in the session's zone. */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "planner/instant.h"

static OpExpr *
compare_with_instant(Expr *time, int16 strategy, Expr *instant)
{
	Oid family = lookup_type_cache(TIMESTAMPTZOID, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	Oid opno = get_opfamily_member(family, exprType((Node *) time), TIMESTAMPTZOID, strategy);
	OpExpr *call = (OpExpr *) make_opclause(opno, BOOLOID, false, copyObject(time), instant,
											InvalidOid, InvalidOid);

	set_opfuncid(call);
	return call;
}

static Expr *
constant(TimestampTz instant)
{
	return (Expr *) makeConst(TIMESTAMPTZOID, -1, InvalidOid, sizeof(TimestampTz),
							  TimestampTzGetDatum(instant), false, FLOAT8PASSBYVAL);
}

static Expr *
apply(Oid function, Expr *time)
{
	return (Expr *) makeFuncExpr(function, get_func_rettype(function), list_make1(copyObject(time)),
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
}

/* A time outside the range of instants equals none, and its cast would fail.  It becomes NULL. */
static Expr *
as_instant(Expr *time)
{
	Oid type = exprType((Node *) time);

	if (type == TIMESTAMPTZOID)
		return time;

	Expr *is_finite = apply(type == DATEOID ? F_ISFINITE_DATE : F_ISFINITE_TIMESTAMP, time);
	Expr *is_in_range = make_andclause(list_make2(
		compare_with_instant(time, BTGreaterEqualStrategyNumber, constant(MIN_TIMESTAMP)),
		compare_with_instant(time, BTLessEqualStrategyNumber, constant(END_TIMESTAMP - 1))));
	CaseWhen *when = makeNode(CaseWhen);
	CaseExpr *choice = makeNode(CaseExpr);

	when->expr = make_orclause(list_make2(is_in_range, make_notclause(is_finite)));
	when->result = apply(type == DATEOID ? F_TIMESTAMPTZ_DATE : F_TIMESTAMPTZ_TIMESTAMP, time);
	when->location = choice->location = -1;
	choice->casetype = TIMESTAMPTZOID;
	choice->args = list_make1(when);
	choice->defresult = (Expr *) makeNullConst(TIMESTAMPTZOID, -1, InvalidOid);
	return (Expr *) choice;
}

const OpExpr *
ewah_between_instants(const OpExpr *call)
{
	Oid function = get_opcode(call->opno);

	if (function != F_DATE_EQ_TIMESTAMPTZ && function != F_TIMESTAMPTZ_EQ_DATE &&
		function != F_TIMESTAMP_EQ_TIMESTAMPTZ && function != F_TIMESTAMPTZ_EQ_TIMESTAMP)
		return call;
	return compare_with_instant(as_instant(linitial(call->args)), BTEqualStrategyNumber,
								as_instant(lsecond(call->args)));
}
