/* Which of the server's operators and functions have a twin on vectors. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "compute/members.h"

typedef struct Operator
{
	const char *name;
	int orders; /* for a comparison */
	EwahKernel on_integers;
	EwahKernel on_floats;
} Operator;

static const Operator operators[] = {
	{"<", EWAH_LESS},
	{"<=", EWAH_LESS | EWAH_EQUAL},
	{"=", EWAH_EQUAL},
	{"<>", EWAH_LESS | EWAH_GREATER},
	{">=", EWAH_EQUAL | EWAH_GREATER},
	{">", EWAH_GREATER},
	{"+", 0, EWAH_ADD, EWAH_ADD_FLOATS},
	{"-", 0, EWAH_SUBTRACT, EWAH_SUBTRACT_FLOATS},
	{"*", 0, EWAH_MULTIPLY, EWAH_MULTIPLY_FLOATS},
	{"/", 0, EWAH_TRUNCATE, EWAH_DIVIDE_FLOATS},
	{"%", 0, EWAH_REMAINDER},
};

static List *
use(EwahExpression *expression, EwahOperation operation, int detail, List *args)
{
	expression->operation = operation;
	expression->detail = detail;
	return args;
}

/* A built-in operator of two arguments that is in the table, or NULL. */
static const Operator *
find_operator(const Node *node)
{
	const OpExpr *call = (const OpExpr *) node;

	if (!IsA(node, OpExpr) || call->opno >= FirstGenbkiObjectId || list_length(call->args) != 2)
		return NULL;

	const char *name = get_opname(call->opno);

	for (size_t i = 0; i < lengthof(operators); i++)
	{
		if (strcmp(operators[i].name, name) == 0)
			return &operators[i];
	}
	return NULL;
}

static bool
are_alike(EwahType left, EwahType right)
{
	return left.class == right.class && left.class != EWAH_OTHER &&
		   (left.class != EWAH_ORDINAL || left.oid == right.oid);
}

static List *
choose_for_list(EwahExpression *expression, ScalarArrayOpExpr *call)
{
	const Node *list = lsecond(call->args);

	if (call->opno >= FirstGenbkiObjectId || !ewah_is_plain_list(list) ||
		strcmp(get_opname(call->opno), call->useOr ? "=" : "<>") != 0)
		return NIL;

	EwahType left = ewah_type(exprType(linitial(call->args)));

	if (left.class == EWAH_FLOAT ||
		!are_alike(left, ewah_type(get_base_element_type(exprType(list)))))
		return NIL;
	return use(expression, EWAH_MEMBERSHIP, call->useOr, list_make1(linitial(call->args)));
}

static List *
choose_for_operator(EwahExpression *expression, OpExpr *call)
{
	const Operator *found = find_operator((Node *) call);

	if (found == NULL)
		return NIL;

	EwahType left = ewah_type(exprType(linitial(call->args)));
	EwahType right = ewah_type(exprType(lsecond(call->args)));
	bool alike = are_alike(left, right);
	bool divides = found->on_integers == EWAH_TRUNCATE || found->on_integers == EWAH_REMAINDER;

	if (found->orders != 0)
		return alike ? use(expression, EWAH_COMPARISON, found->orders, call->args) : NIL;
	if (alike && left.class == EWAH_FLOAT)
		return use(expression, EWAH_ARITHMETIC, found->on_floats, call->args);
	if (divides)
		return alike && left.class == EWAH_INTEGER
				   ? use(expression, EWAH_QUOTIENT, found->on_integers, call->args)
				   : NIL;
	if (expression->type.oid == MONEYOID ? left.class != EWAH_FLOAT && right.class != EWAH_FLOAT
										 : alike && left.class != EWAH_ORDINAL)
		return use(expression, EWAH_ARITHMETIC, found->on_integers, call->args);
	return NIL;
}

/*
 * The server rounds a numeric quotient to 16 digits or more.  Below EWAH_MOST_DIVIDED that
 * cannot reach a whole number, so rounding it once more gives what exact division would.
 */
static List *
choose_for_rounding(EwahExpression *expression, EwahKernel kernel, Node *argument)
{
	if (IsA(argument, OpExpr) && ((OpExpr *) argument)->opfuncid == F_NUMERIC_DIV)
		return use(expression, EWAH_QUOTIENT, kernel, ((OpExpr *) argument)->args);
	return use(expression, EWAH_QUOTIENT, kernel,
			   list_make2(argument, makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
											  Int32GetDatum(1), false, true)));
}

static List *
choose_for_function(EwahExpression *expression, FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT4_BOOL:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
		case F_FLOAT8_FLOAT4:
		case F_FLOAT8_NUMERIC:
			return use(expression, EWAH_CAST, 0, call->args);
		case F_FLOOR_NUMERIC:
			return choose_for_rounding(expression, EWAH_FLOOR, linitial(call->args));
		case F_CEIL_NUMERIC:
		case F_CEILING_NUMERIC:
			return choose_for_rounding(expression, EWAH_CEILING, linitial(call->args));
		case F_DIV:
			return use(expression, EWAH_QUOTIENT, EWAH_TRUNCATE, call->args);
		case F_WIDTH_BUCKET_NUMERIC_NUMERIC_NUMERIC_INT4:
		case F_WIDTH_BUCKET_FLOAT8_FLOAT8_FLOAT8_INT4:
			return use(expression, EWAH_WIDTH_BUCKET, 0, call->args);
		default:
			return NIL;
	}
}

/* An inner CASE with an operand, or a coercion of an array, has a CaseTestExpr of its own. */
static Node *
fill_in_operand(Node *node, void *operand)
{
	if (node == NULL || IsA(node, CaseExpr) || IsA(node, ArrayCoerceExpr))
		return node;
	if (IsA(node, CaseTestExpr))
		return operand;
	return expression_tree_mutator(node, fill_in_operand, operand);
}

static bool
has_case_test(Node *node, void *unused)
{
	return node != NULL &&
		   (IsA(node, CaseTestExpr) || expression_tree_walker(node, has_case_test, unused));
}

static List *
choose_for_case(EwahExpression *expression, CaseExpr *choice)
{
	List *args = NIL;
	ListCell *cell;

	foreach(cell, choice->args)
	{
		CaseWhen *branch = lfirst(cell);
		Node *condition = (Node *) branch->expr;

		if (choice->arg != NULL)
		{
			condition = fill_in_operand(condition, choice->arg);
			if (!IsA(condition, OpExpr) || has_case_test(condition, NULL))
				return NIL;
		}
		args = lappend(lappend(args, condition), branch->result);
	}
	return use(expression, EWAH_CASE, 0, lappend(args, choice->defresult));
}

static int
truths_of(BoolTestType test)
{
	static const int truths[] = {
		[IS_TRUE] = EWAH_IF_TRUE,	 [IS_NOT_TRUE] = EWAH_IF_FALSE | EWAH_IF_NULL,
		[IS_FALSE] = EWAH_IF_FALSE,	 [IS_NOT_FALSE] = EWAH_IF_TRUE | EWAH_IF_NULL,
		[IS_UNKNOWN] = EWAH_IF_NULL, [IS_NOT_UNKNOWN] = EWAH_IF_FALSE | EWAH_IF_TRUE,
	};

	return truths[test];
}

static List *
choose_for_logic(EwahExpression *expression, BoolExpr *logic)
{
	if (logic->boolop == NOT_EXPR)
		return use(expression, EWAH_TRUTH_TEST, EWAH_IF_FALSE | EWAH_KEEPS_NULL, logic->args);
	return use(expression, logic->boolop == AND_EXPR ? EWAH_CONJUNCTION : EWAH_DISJUNCTION, 0,
			   logic->args);
}

List *
ewah_choose_operation(EwahExpression *expression)
{
	Expr *tree = expression->tree;

	switch (nodeTag(tree))
	{
		case T_OpExpr:
			return choose_for_operator(expression, (OpExpr *) tree);
		case T_ScalarArrayOpExpr:
			return choose_for_list(expression, (ScalarArrayOpExpr *) tree);
		case T_FuncExpr:
			return choose_for_function(expression, (FuncExpr *) tree);
		case T_BoolExpr:
			return choose_for_logic(expression, (BoolExpr *) tree);
		case T_CaseExpr:
			return choose_for_case(expression, (CaseExpr *) tree);
		case T_CoalesceExpr:
			return use(expression, EWAH_COALESCE, 0, ((CoalesceExpr *) tree)->args);
		case T_RelabelType:
			if (ewah_type(exprType((Node *) ((RelabelType *) tree)->arg)).oid !=
				expression->type.oid)
				return NIL;
			return use(expression, EWAH_CAST, 0, list_make1(((RelabelType *) tree)->arg));
		case T_BooleanTest:
			return use(expression, EWAH_TRUTH_TEST, truths_of(((BooleanTest *) tree)->booltesttype),
					   list_make1(((BooleanTest *) tree)->arg));
		case T_NullTest:
			if (ewah_type(exprType((Node *) ((NullTest *) tree)->arg)).class == EWAH_OTHER)
				return NIL;
			return use(expression, EWAH_TRUTH_TEST,
					   truths_of(((NullTest *) tree)->nulltesttype == IS_NULL ? IS_UNKNOWN
																			  : IS_NOT_UNKNOWN),
					   list_make1(((NullTest *) tree)->arg));
		default:
			return NIL;
	}
}
