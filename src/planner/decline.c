/* The causes and remedies that ewah.explain_declined names. */
#include "postgres.h"

#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "access/handler.h"
#include "planner/decline.h"
#include "planner/notices.h"

bool ewah_explain_declined = false;

typedef struct Explanation
{
	const char *cause;
	const char *remedy;
} Explanation;

static const Explanation explanations[] = {
	[EWAH_NO_STAR] = {"The join is not one of a fact table with its dimensions.",
					  "Keep the indexed table out of full joins, IN and EXISTS, and avoid lateral "
					  "references. On the nullable side of a left join, it has to be alone and "
					  "joined last."},
	[EWAH_OTHER_SCAN] = {"The table is sampled, is not a heap, has WHERE CURRENT OF, or is scanned "
						 "by another extension.",
						 "Only a plain scan of a table can be replaced."},
	[EWAH_UNION_ALL] = {"The table is read through UNION ALL.",
						"Aggregate in each branch and combine the results, or make the tables "
						"partitions of one."},
	[EWAH_VALUE_WITHIN_JOIN] = {"A subquery's column has to be computed within the join.",
								"Write its expression in the query that aggregates."},
	[EWAH_UNREPEATABLE] = {"Another table of the join would be read more than once, and might not "
						   "give the same rows each time.",
						   "Put it, with its conditions, in WITH ... AS MATERIALIZED."},
	[EWAH_FILTER_AFTER_JOIN] = {"A condition after a left join may drop rows on which an aggregate "
								"or a group key could fail.",
								"Move the condition to ON if that means the same, or aggregate the "
								"indexed table in a subquery and join that."},
	[EWAH_UNMOVABLE_SUM] =
		{"A sum of real, money or interval names the other side of a left join.",
		 "Cast it to numeric, or aggregate the indexed table in a subquery and join that."},
	[EWAH_OUTSIDE_PREDICATE] = {"The index is partial, and the query does not imply its predicate.",
								"Repeat the predicate in the query."},
	[EWAH_VOLATILE] = {"The query calls a volatile function, which has to run for each row.",
					   "Mark the function STABLE or IMMUTABLE if it is."},
	[EWAH_SORTED_EXPRESSION] =
		{"The page is sorted on an expression that is not a key of the index.",
		 "Sort on a column, or create the index with that expression as a key."},
	[EWAH_UNUSUAL_QUERY] = {"The query groups by a set-returning function, has DISTINCT ON, or has "
							"more aggregates than a row has room for.",
							"Aggregate in a subquery, and do the rest outside it."},
	[EWAH_REPEATED_SUBPLAN] =
		{"An IN or EXISTS that may depend on an outer query would be needed twice.",
		 "Move it from the aggregate to WHERE, or write it as a join."},
	[EWAH_DEARER] = {"Another plan is estimated to be cheaper.",
					 "Run VACUUM ANALYZE if the table has changed much."},
};

void
ewah_decline(EwahDecline *decline, EwahReason reason, const IndexOptInfo *index, const Var *column)
{
	if (reason <= decline->reason)
		return;
	decline->reason = reason;
	decline->index = index != NULL ? index : decline->index;
	decline->column = column;
}

static bool
belongs_to(const RelOptInfo *rel, const RelOptInfo *table)
{
	return rel == table || bms_equal(rel->top_parent_relids, table->relids);
}

const IndexOptInfo *
ewah_largest_index(const PlannerInfo *root, const RelOptInfo *table)
{
	const IndexOptInfo *found = NULL;

	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];

		if (rel == NULL || (table != NULL && !belongs_to(rel, table)))
			continue;
		for (int j = 0; j < list_length(rel->indexlist); j++)
		{
			const IndexOptInfo *index = list_nth(rel->indexlist, j);

			if (ewah_is_planned_index(index) && (found == NULL || index->tuples > found->tuples))
				found = index;
		}
	}
	return found;
}

void
ewah_decline_table(EwahDecline *decline, EwahReason reason, const PlannerInfo *root,
				   const RelOptInfo *table)
{
	if (ewah_explain_declined && decline != NULL && reason > decline->reason)
		ewah_decline(decline, reason, ewah_largest_index(root, table), NULL);
}

static Explanation
explain_column(PlannerInfo *root, const Var *column)
{
	if (column->varattno <= 0)
		return (Explanation){"The query needs a whole row or a system column.",
							 "Name only columns that the index has."};
	return (Explanation){
		psprintf(
			"The index lacks column \"%s\".",
			get_attname(planner_rt_fetch(column->varno, root)->relid, column->varattno, false)),
		"Create the index with that column: as a key if it has few values, or else in INCLUDE."};
}

EwahDecline
ewah_examine_source(EwahSourcePlan *source, Node *computed)
{
	const IndexOptInfo *index = source->writer.index;

	if (index->indpred != NIL && !index->predOK)
		return (EwahDecline){EWAH_OUTSIDE_PREDICATE, index};
	if (source->rest == NIL && ewah_source_covers(source, computed))
		return (EwahDecline){EWAH_NO_REASON, index};
	return (EwahDecline){source->missing != NULL ? EWAH_MISSING_COLUMN : EWAH_VOLATILE, index,
						 source->missing};
}

void
ewah_report_decline(PlannerInfo *root, const EwahDecline *decline, const char *subject)
{
	if (!ewah_explain_declined || decline->reason == EWAH_NO_REASON)
		return;

	Explanation explanation = explanations[decline->reason];

	if (decline->reason == EWAH_MISSING_COLUMN)
		explanation = explain_column(root, decline->column);
	if (decline->reason == EWAH_TURNED_OFF)
		explanation = (Explanation){psprintf("%s is off.", decline->setting), "Turn it on."};

	char *message = psprintf("index \"%s\" does not answer %s",
							 get_rel_name(decline->index->indexoid), subject);

	ewah_hold_notice(root, (EwahNotice){message, explanation.cause, explanation.remedy,
										.is_about_cost = decline->reason == EWAH_DEARER});
}
