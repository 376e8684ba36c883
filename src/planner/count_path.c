/* Deciding whether EwahCount can answer an aggregation, and at what cost. */
#include "postgres.h"

#include <math.h>

#include "access/heapam.h"
#include "access/table.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "optimizer/tlist.h"
#include "parser/parsetree.h"
#include "utils/fmgroids.h"
#include "utils/selfuncs.h"

#include "access/handler.h"
#include "planner/count_path.h"
#include "planner/recipe.h"

/* What the query asks, in terms of one relation of its inheritance tree. */
typedef struct Question
{
	List *keys;
	List *aggregates; /* those with a pass of their own */
} Question;

/* The sources found so far. */
typedef struct Answer
{
	PlannerInfo *root;
	List *sources;
	List *operands;
	Cost cost;
} Answer;

typedef struct Outputs
{
	List *keys;
	List *aggregates;
} Outputs;

static bool
is_plain_count(const Aggref *aggregate)
{
	return (aggregate->aggfnoid == F_COUNT_ || aggregate->aggfnoid == F_COUNT_ANY) &&
		   aggregate->aggorder == NIL &&
		   (aggregate->aggdistinct == NIL ||
			OidIsValid(linitial_node(SortGroupClause, aggregate->aggdistinct)->sortop));
}

/* Collects the aggregates, and returns whether anything is needed besides counts and keys. */
static bool
needs_more(Node *node, void *argument)
{
	Outputs *outputs = argument;

	if (node == NULL || list_member(outputs->keys, node))
		return false;
	if (IsA(node, Aggref))
	{
		outputs->aggregates = list_append_unique(outputs->aggregates, node);
		return !is_plain_count((Aggref *) node);
	}
	if (IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, GroupingFunc))
		return true;
	return expression_tree_walker(node, needs_more, argument);
}

/* What the aggregate counts; NULL if that is every row, as in count(*) and count(1). */
static Expr *
argument_of(const Aggref *aggregate)
{
	Expr *argument =
		aggregate->args != NIL ? linitial_node(TargetEntry, aggregate->args)->expr : NULL;

	if (argument != NULL && IsA(argument, Const) && !((Const *) argument)->constisnull &&
		aggregate->aggdistinct == NIL)
		return NULL;
	return argument;
}

static List *
conditions_of(const Aggref *aggregate)
{
	List *conditions = aggregate->aggfilter != NULL ? list_make1(aggregate->aggfilter) : NIL;

	if (argument_of(aggregate) != NULL)
	{
		NullTest *test = makeNode(NullTest);

		test->arg = argument_of(aggregate);
		test->nulltesttype = IS_NOT_NULL;
		conditions = lappend(conditions, test);
	}
	return conditions;
}

/*
 * Dictionaries hold the values of rows that a policy hides.  So, as in an index
 * scan, only leakproof conditions may run beside the policy's own.
 */
static bool
would_leak(PlannerInfo *root, IndexOptInfo *index, const Question *question)
{
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
	{
		if (!restriction_is_securely_promotable(lfirst(cell), index->rel))
			return true;
	}
	foreach(cell, question->aggregates)
	{
		if (root->qual_security_level > 0 &&
			contain_leaked_vars((Node *) lfirst_node(Aggref, cell)->aggfilter))
			return true;
	}
	return false;
}

/* Returns the source, or NIL if the index cannot answer. */
static List *
write_source(EwahRecipeWriter *writer, const Question *question)
{
	IndexOptInfo *index = writer->index;
	Oid table = planner_rt_fetch(index->rel->relid, writer->root)->relid;
	List *conditions = list_concat(extract_actual_clauses(index->indrestrictinfo, true),
								   extract_actual_clauses(index->indrestrictinfo, false));
	List *recipes = list_make1(ewah_write_recipe(writer, conditions));
	List *distincts = list_make1_int(-1);
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, question->keys)
		keys = lappend_int(keys, ewah_column_of(index, lfirst(cell)));
	foreach(cell, question->aggregates)
	{
		const Aggref *aggregate = lfirst(cell);
		int distinct =
			aggregate->aggdistinct != NIL ? ewah_column_of(index, argument_of(aggregate)) : -1;

		if (aggregate->aggdistinct != NIL && distinct < 0)
			return NIL;
		recipes = lappend(recipes, ewah_write_recipe(writer, conditions_of(aggregate)));
		distincts = lappend_int(distincts, distinct);
	}
	if (list_member_int(keys, -1) || list_member_ptr(recipes, NIL))
		return NIL;
	return list_make4(list_make2_oid(table, index->indexoid), keys, recipes, distincts);
}

/* The index's work for every pass, and the heap's for rows on pages that are not all-visible. */
static Cost
source_cost(EwahRecipeWriter *writer, List *source)
{
	const RelOptInfo *table = writer->index->rel;
	EwahDemand *demand = &writer->demand;
	List *keys = list_nth(source, EWAH_SOURCE_KEYS);
	List *distincts = list_nth(source, EWAH_SOURCE_DISTINCTS);
	double doubtful = 1 - table->allvisfrac;
	double pages;
	Cost cost = doubtful * (ewah_heap_pages_cost(table, table->rows, &pages) +
							table->rows * cpu_tuple_cost / 2);
	int columns[EWAH_MAX_COLUMNS];
	ListCell *cell;

	foreach(cell, keys)
		columns[foreach_current_index(cell)] = lfirst_int(cell);
	demand->selectivity = Min(1, table->rows / Max(1, writer->index->tuples));

	/* One doubtful page makes a whole segment's matches TIDs, but such pages tend to be neighbours.
	 */
	demand->mapped = sqrt(doubtful);
	demand->one_number = keys == NIL && list_length(distincts) == 1;
	demand->group_columns = columns;
	foreach(cell, distincts)
	{
		columns[list_length(keys)] = lfirst_int(cell);
		demand->ngroups = list_length(keys) + (lfirst_int(cell) >= 0);
		if (foreach_current_index(cell) == 0 || demand->ngroups > 0)
			cost += ewah_estimate(writer->root, writer->index, demand).cost;
		*demand = (EwahDemand){.selectivity = demand->selectivity, .group_columns = columns};
	}
	demand->group_columns = NULL;
	return cost;
}

static bool
is_readable_heap(Oid oid)
{
	Relation table = table_open(oid, NoLock);
	bool readable = table->rd_tableam == GetHeapamTableAmRoutine() && RelationIsScannable(table);

	table_close(table, NoLock);
	return readable;
}

/* The planner lists only indexes that are valid, and old enough for the snapshot. */
static bool
add_cheapest_source(Answer *answer, RelOptInfo *table, const Question *question)
{
	List *best = NIL;
	List *best_operands = NIL;
	Cost best_cost = 0;
	ListCell *cell;

	foreach(cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!ewah_is_planned_index(index) || (index->indpred != NIL && !index->predOK) ||
			would_leak(answer->root, index, question))
			continue;

		EwahRecipeWriter writer = {
			.root = answer->root, .index = index, .operands = list_copy(answer->operands)};
		List *source = write_source(&writer, question);
		Cost cost = source != NIL ? source_cost(&writer, source) : 0;

		if (source != NIL && (best == NIL || cost < best_cost))
		{
			best = source;
			best_operands = writer.operands;
			best_cost = cost;
		}
	}
	answer->sources = lappend(answer->sources, best);
	answer->operands = best_operands;
	answer->cost += best_cost;
	return best != NIL && is_readable_heap(planner_rt_fetch(table->relid, answer->root)->relid);
}

/* Adds a source for the relation, or for each of its children that was not pruned. */
static bool
add_sources(Answer *answer, RelOptInfo *rel, const Question *question)
{
	PlannerInfo *root = answer->root;
	const RangeTblEntry *entry = planner_rt_fetch(rel->relid, root);
	ListCell *cell;

	check_stack_depth();
	if (IS_DUMMY_REL(rel))
		return true;
	if (entry->rtekind != RTE_RELATION || entry->tablesample != NULL)
		return false;
	if (!entry->inh)
		return add_cheapest_source(answer, rel, question);
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid != rel->relid)
			continue;

		Question translated = {
			(List *) adjust_appendrel_attrs(root, (Node *) question->keys, 1, &link),
			(List *) adjust_appendrel_attrs(root, (Node *) question->aggregates, 1, &link)};

		if (!add_sources(answer, root->simple_rel_array[link->child_relid], &translated))
			return false;
	}
	return true;
}

/* A path's private list is the plan's, then its scan tuple, its qual and its operands. */
static Plan *
make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		  List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->methods = &ewah_count_plan_methods;
	scan->flags = path->flags;
	scan->scan.plan.targetlist = targets;
	scan->custom_private = linitial(path->custom_private);
	scan->custom_scan_tlist = lsecond(path->custom_private);
	scan->scan.plan.qual = lthird(path->custom_private);
	scan->custom_exprs = lfourth(path->custom_private);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "EwahCount",
											   .PlanCustomPath = make_plan};

/*
 * The last entry is never computed; it carries the filter to EXPLAIN.  An AND of
 * one argument is something that no output can equal and so be mistaken for.
 */
static List *
scan_tuple(const Outputs *outputs, const RelOptInfo *input)
{
	List *expressions = list_concat_copy(outputs->keys, outputs->aggregates);
	Expr *filter = make_ands_explicit(extract_actual_clauses(input->baserestrictinfo, false));
	List *targets = NIL;
	ListCell *cell;

	expressions = lappend(expressions, makeBoolExpr(AND_EXPR, list_make1(filter), -1));
	foreach(cell, expressions)
		targets =
			lappend(targets, makeTargetEntry(copyObject(lfirst(cell)),
											 (AttrNumber) (list_length(targets) + 1), NULL, false));
	return targets;
}

static void
set_costs(PlannerInfo *root, Path *path, const Answer *answer, double groups, List *having)
{
	QualCost operands;
	QualCost qual;
	double partial_groups = groups * list_length(answer->sources);

	cost_qual_eval(&operands, answer->operands, root);
	cost_qual_eval(&qual, having, root);
	path->rows = clamp_row_est(groups * clauselist_selectivity(root, having, 0, JOIN_INNER, NULL));
	path->startup_cost =
		answer->cost + operands.startup + operands.per_tuple + qual.startup +
		path->pathtarget->cost.startup +
		partial_groups * (cpu_tuple_cost + 2 * cpu_operator_cost * log2(partial_groups + 1));
	path->total_cost = path->startup_cost + groups * (cpu_tuple_cost + qual.per_tuple) +
					   path->rows * path->pathtarget->cost.per_tuple;
}

/* Returns the pass of each aggregate. */
static List *
assign_passes(const Outputs *outputs, Question *question)
{
	List *passes = NIL;
	ListCell *cell;

	*question = (Question){outputs->keys, NIL};
	foreach(cell, outputs->aggregates)
	{
		bool own = conditions_of(lfirst(cell)) != NIL;

		if (own)
			question->aggregates = lappend(question->aggregates, lfirst(cell));
		passes = lappend_int(passes, own ? list_length(question->aggregates) : 0);
	}
	return passes;
}

void
ewah_add_count_path(PlannerInfo *root, RelOptInfo *input, RelOptInfo *output, List *having)
{
	List *groups = root->parse->groupClause;

	if (input->reloptkind != RELOPT_BASEREL || IS_DUMMY_REL(input) ||
		root->parse->groupingSets != NIL || list_length(groups) >= EWAH_MAX_COLUMNS ||
		!grouping_is_sortable(groups))
		return;

	Outputs outputs = {get_sortgrouplist_exprs(groups, root->processed_tlist), NIL};
	Answer answer = {.root = root};
	Question question;

	if (needs_more((Node *) output->reltarget->exprs, &outputs) ||
		needs_more((Node *) having, &outputs))
		return;

	List *passes = assign_passes(&outputs, &question);

	if (!add_sources(&answer, input, &question))
		return;

	CustomPath *path = makeNode(CustomPath);

	path->methods = &path_methods;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->custom_private = list_make4(list_make3(answer.sources, groups, passes),
									  scan_tuple(&outputs, input), having, answer.operands);
	path->path.pathtype = T_CustomScan;
	path->path.parent = output;
	path->path.pathtarget = output->reltarget;
	path->path.pathkeys = make_pathkeys_for_sortclauses(root, groups, root->processed_tlist);
	set_costs(root, &path->path, &answer,
			  groups != NIL ? estimate_num_groups(root, outputs.keys, input->rows, NULL, NULL) : 1,
			  having);
	add_path(output, &path->path);
}
