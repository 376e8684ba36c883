/* Making expression nodes. */
#include "postgres.h"

#include "catalog/pg_aggregate.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"

#include "planner/terms.h"

Expr *
ewah_relabel(Expr *expression, Oid type)
{
	return (Expr *) makeRelabelType(expression, type, -1, InvalidOid, COERCE_IMPLICIT_CAST);
}

Expr *
ewah_cast(Expr *expression, Oid type)
{
	return (Expr *) coerce_to_target_type(NULL, (Node *) expression, exprType((Node *) expression),
										  type, -1, COERCION_EXPLICIT, COERCE_IMPLICIT_CAST, -1);
}

Expr *
ewah_call(Oid function, Oid type, List *args)
{
	return (Expr *) makeFuncExpr(function, type, args, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

Expr *
ewah_constant(Oid type, Datum value)
{
	return (Expr *) makeConst(type, -1, InvalidOid, sizeof(int64), value, false, FLOAT8PASSBYVAL);
}

Expr *
ewah_has_value(Expr *expression)
{
	NullTest *test = makeNode(NullTest);

	test->arg = expression;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return (Expr *) test;
}

Expr *
ewah_or_else(Expr *value, Expr *otherwise)
{
	CoalesceExpr *coalesce = makeNode(CoalesceExpr);

	coalesce->coalescetype = exprType((Node *) value);
	coalesce->args = list_make2(value, otherwise);
	coalesce->location = -1;
	return (Expr *) coalesce;
}

Expr *
ewah_only_if(Expr *condition, Expr *value, Expr *otherwise)
{
	if (condition == NULL)
		return value;

	CaseExpr *choice = makeNode(CaseExpr);
	CaseWhen *branch = makeNode(CaseWhen);

	branch->expr = condition;
	branch->result = value;
	choice->casetype = exprType((Node *) value);
	choice->casecollid = exprCollation((Node *) value);
	choice->args = list_make1(branch);
	choice->defresult = otherwise != NULL
							? otherwise
							: (Expr *) makeNullConst(choice->casetype, exprTypmod((Node *) value),
													 choice->casecollid);
	choice->location = branch->location = -1;
	return (Expr *) choice;
}

Aggref *
ewah_aggregate_call(Oid function, Oid type, Expr *argument)
{
	Aggref *aggregate = makeNode(Aggref);

	aggregate->aggfnoid = function;
	aggregate->aggtype = type;
	aggregate->aggstar = argument == NULL;
	aggregate->aggkind = AGGKIND_NORMAL;
	aggregate->location = -1;
	if (argument != NULL)
	{
		aggregate->aggargtypes = list_make1_oid(exprType((Node *) argument));
		aggregate->args = list_make1(makeTargetEntry(argument, 1, NULL, false));
	}
	return aggregate;
}
