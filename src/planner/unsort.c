/*
 * The library may be loaded only while the subquery is being planned, which is too late to edit
 * the query.  So the aggregation becomes a new subquery, and takes the old one's place.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"

#include "compat.h"
#include "planner/unsort.h"

static bool
is_only_sorted(const RangeTblEntry *entry)
{
	const Query *query = entry->subquery;

	return !entry->inh && !entry->lateral && !entry->security_barrier && query->sortClause != NIL &&
		   query->limitCount == NULL && query->limitOffset == NULL &&
		   query->distinctClause == NIL && query->groupClause == NIL &&
		   query->groupingSets == NIL && !query->hasAggs && !query->hasWindowFuncs &&
		   query->setOperations == NULL && query->rowMarks == NIL &&
		   !contain_volatile_functions((Node *) query);
}

/* The outer query must be the subquery alone, and must not have planned anything of its own. */
static bool
is_simple(const EwahQuestion *question)
{
	const PlannerInfo *root = question->root;
	const FromExpr *from = root->parse->jointree;

	return list_length(from->fromlist) == 1 && IsA(linitial(from->fromlist), RangeTblRef) &&
		   root->parse->groupingSets == NIL && root->placeholder_list == NIL &&
		   !root->parse->hasTargetSRFs && !root->parse->hasSubLinks &&
		   !contain_volatile_functions(
			   (Node *) list_make3(question->target->exprs, question->having, from->quals));
}

static Node *
as_one_condition(List *conditions)
{
	return conditions != NIL ? (Node *) make_ands_explicit(copyObject(conditions)) : NULL;
}

static Query *
unsorted_query(const EwahQuestion *question, const RangeTblEntry *entry)
{
	const Query *outer = question->root->parse;
	RangeTblEntry *inner = copyObject((RangeTblEntry *) entry);
	Query *query = makeNode(Query);
	RangeTblRef *reference = makeNode(RangeTblRef);

	ewah_forget_view(inner);
	inner->subquery->sortClause = NIL;
	IncrementVarSublevelsUp((Node *) inner->subquery, 1, 1);
	reference->rtindex = (int) question->input->relid;
	query->commandType = CMD_SELECT;
	query->hasAggs = outer->hasAggs;
	query->jointree =
		makeFromExpr(list_make1(reference), as_one_condition((List *) outer->jointree->quals));
	query->targetList = copyObject(make_tlist_from_pathtarget(question->target));
	query->groupClause = copyObject(question->groups);
	query->havingQual = as_one_condition(question->having);
	ChangeVarNodes((Node *) query, reference->rtindex, 1, 0);
	query->rtable = list_make1(inner);
	return query;
}

Path *
ewah_plan_unsorted(const EwahQuestion *question, const Path *rival)
{
	PlannerInfo *root = question->root;
	RelOptInfo *input = question->input;
	RangeTblEntry *entry = planner_rt_fetch(input->relid, root);

	/* An aggregate that wants every row, as string_agg does, may depend on their order. */
	if (!is_only_sorted(entry) || !is_simple(question) || ewah_split(question, input)->repeats)
		return NULL;

	Query *query = unsorted_query(question, entry);
	PlannerInfo *subroot = ewah_plan_subquery(root, copyObject(query));
	Path *best = fetch_upper_rel(subroot, UPPERREL_FINAL, NULL)->cheapest_total_path;

	if (ewah_disabled_nodes(best) > ewah_disabled_nodes(rival) ||
		(ewah_disabled_nodes(best) == ewah_disabled_nodes(rival) &&
		 best->total_cost >= rival->total_cost))
		return NULL;

	PathTarget *columns = create_empty_pathtarget();
	ListCell *cell;

	entry->subquery = query;
	entry->alias = NULL;
	entry->eref = makeAlias(entry->eref->aliasname, NIL);
	foreach(cell, query->targetList)
	{
		add_column_to_pathtarget(
			columns, (Expr *) makeVarFromTargetEntry((int) input->relid, lfirst(cell)), 0);
		entry->eref->colnames = lappend(entry->eref->colnames, makeString("?column?"));
	}
	columns->width = question->target->width;
	input->subroot = subroot;
	input->reltarget = columns;
	input->baserestrictinfo = NIL;
	input->max_attr = (AttrNumber) list_length(columns->exprs);
	input->attr_needed = palloc0((input->max_attr - input->min_attr + 1) * sizeof(Relids));
	input->rows = best->rows;
	question->output->pathlist = question->output->partial_pathlist = NIL;
	return (Path *) ewah_subquery_path(root, input, best);
}
