/* From the server's expression trees to ours. */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "compute/evaluate.h"

/* Tables get a quarter of work_mem, but enough for a dictionary of days. */
#define LEAST_TABLE_ROOM ((Size) 512 * 1024)

/* Looking for an equal expression to share takes time, so only the first ones are offered. */
#define MOST_SHARED 256

EwahEvaluator *
ewah_evaluator(PlanState *node, List *inputs)
{
	EwahEvaluator *evaluator = palloc0(sizeof(EwahEvaluator));
	TupleDesc row = CreateTemplateTupleDesc(list_length(inputs));

	evaluator->node = node;
	evaluator->context = CurrentMemoryContext;
	evaluator->ninputs = list_length(inputs);
	evaluator->inputs = palloc0(evaluator->ninputs * sizeof(EwahBoundInput));
	for (int i = 0; i < evaluator->ninputs; i++)
	{
		Node *tree = list_nth(inputs, i);

		evaluator->inputs[i].tree = (Expr *) tree;
		evaluator->inputs[i].type = ewah_type(exprType(tree));
		TupleDescInitEntry(row, (AttrNumber) (i + 1), NULL, exprType(tree), exprTypmod(tree), 0);
	}
	evaluator->row = CreateExprContext(node->state);
	evaluator->row->ecxt_innertuple =
		ExecStoreAllNullTuple(MakeSingleTupleTableSlot(row, &TTSOpsVirtual));
	evaluator->batch_memory =
		AllocSetContextCreate(CurrentMemoryContext, "ewah batch", ALLOCSET_DEFAULT_SIZES);
	evaluator->remembered =
		AllocSetContextCreate(CurrentMemoryContext, "ewah tables", ALLOCSET_DEFAULT_SIZES);
	ewah_evaluator_reset(evaluator);
	return evaluator;
}

void
ewah_bind_input(EwahEvaluator *evaluator, int i, EwahInput *input)
{
	evaluator->inputs[i].input = input;
}

void
ewah_evaluator_reset(EwahEvaluator *evaluator)
{
	ListCell *cell;

	foreach(cell, evaluator->expressions)
	{
		EwahExpression *expression = lfirst(cell);

		expression->table = NULL;
		expression->is_known = false;
		expression->visit = 0;
	}
	MemoryContextReset(evaluator->remembered);
	evaluator->table_room = Max(LEAST_TABLE_ROOM, (Size) work_mem * 1024 / 4);
}

static int
input_of(const EwahEvaluator *evaluator, const Node *node)
{
	for (int i = 0; i < evaluator->ninputs; i++)
	{
		if (equal(node, evaluator->inputs[i].tree))
			return i;
	}
	return -1;
}

static bool
collect_inputs(Node *node, void *argument)
{
	EwahExpression *expression = argument;

	if (node == NULL)
		return false;

	int i = input_of(expression->evaluator, node);

	if (i < 0 && IsA(node, Var))
		elog(ERROR, "an expression names a column that is not read from the ewah index");
	if (i < 0)
		return expression_tree_walker(node, collect_inputs, argument);
	expression->inputs = bms_add_member(expression->inputs, i);
	return false;
}

typedef struct Naming
{
	const EwahEvaluator *evaluator;
	List *subplans; /* each copy, and then its original */
} Naming;

static Node *
name_inputs(Node *node, void *argument)
{
	Naming *naming = argument;
	int i = node != NULL ? input_of(naming->evaluator, node) : -1;

	if (i >= 0)
		return (Node *) makeVar(INNER_VAR, (AttrNumber) (i + 1), exprType(node), exprTypmod(node),
								exprCollation(node), 0);

	Node *copy = expression_tree_mutator(node, name_inputs, naming);

	if (copy != NULL && IsA(copy, SubPlan))
		naming->subplans = lappend(lappend(naming->subplans, copy), node);
	return copy;
}

ExprState *
ewah_expression_state(EwahExpression *expression)
{
	if (expression->state == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(expression->evaluator->context);
		Naming naming = {expression->evaluator};
		Node *tree = name_inputs((Node *) expression->tree, &naming);

		expression->state = ExecInitExpr((Expr *) tree, expression->evaluator->node);

		/* From now on only EXPLAIN reads a subplan's arguments, and it knows them as columns. */
		for (int i = 0; i < list_length(naming.subplans); i += 2)
			list_nth_node(SubPlan, naming.subplans, i)->args =
				list_nth_node(SubPlan, naming.subplans, i + 1)->args;
		MemoryContextSwitchTo(outer);
	}
	return expression->state;
}

static EwahExpression *
compile(EwahEvaluator *evaluator, Expr *tree)
{
	check_stack_depth();
	for (int i = 0; i < Min(list_length(evaluator->expressions), MOST_SHARED); i++)
	{
		EwahExpression *other = list_nth(evaluator->expressions, i);

		if (!other->is_volatile && equal(other->tree, tree))
			return other;
	}

	EwahExpression *expression = palloc0(sizeof(EwahExpression));
	List *args = NIL;

	expression->evaluator = evaluator;
	expression->tree = tree;
	expression->type = ewah_type(exprType((Node *) tree));
	expression->is_volatile = contain_volatile_functions((Node *) tree);
	collect_inputs((Node *) tree, expression);
	if (expression->is_volatile ||
		!bms_get_singleton_member(expression->inputs, &expression->only_input))
		expression->only_input = -1;

	if (input_of(evaluator, (Node *) tree) >= 0)
		expression->operation = EWAH_INPUT;
	else if (bms_is_empty(expression->inputs) && !expression->is_volatile)
		expression->operation = EWAH_CONSTANT;
	else if (!expression->is_volatile && expression->type.class != EWAH_OTHER &&
			 !contain_subplans((Node *) tree))
		args = ewah_choose_operation(expression);

	expression->nargs = list_length(args);
	expression->args = palloc(expression->nargs * sizeof(EwahExpression *));
	for (int i = 0; i < expression->nargs; i++)
		expression->args[i] = compile(evaluator, list_nth(args, i));
	evaluator->expressions = lappend(evaluator->expressions, expression);
	return expression;
}

/* The server checks privileges on functions, and starts subplans, as it prepares an expression. */
EwahExpression *
ewah_expression(EwahEvaluator *evaluator, Expr *tree)
{
	EwahExpression *expression = compile(evaluator, tree);

	if (expression->operation != EWAH_INPUT)
		ewah_expression_state(expression);
	return expression;
}
