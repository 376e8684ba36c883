/* The notices of ewah.explain_declined. */
#include "postgres.h"

#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "planner/decline.h"

bool ewah_explain_declined = false;

typedef struct Explanation
{
	const char *cause;
	const char *remedy;
} Explanation;

static const Explanation explanations[] = {
	[EWAH_OTHER_SCAN] = {"The table is sampled, is not a heap, has WHERE CURRENT OF, or is scanned "
						 "by another extension.",
						 "Only a plain scan of a table can be replaced."},
	[EWAH_NO_STAR] = {"The join is not one of a fact table with its dimensions.",
					  "Join each other table to the indexed one by an equality. On the nullable "
					  "side of a left join, the indexed table has to be alone and joined last."},
	[EWAH_UNMOVABLE_SUM] =
		{"A sum of real, money or interval names the other side of a left join.",
		 "Cast it to numeric, or aggregate the indexed table in a subquery and join that."},
	[EWAH_OUTSIDE_PREDICATE] = {"The index is partial, and the query does not imply its predicate.",
								"Repeat the predicate in the query."},
	[EWAH_VOLATILE] = {"The query calls a volatile function, which has to run for each row.",
					   "Mark the function STABLE or IMMUTABLE if it is."},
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
	ereport(NOTICE, (errmsg("index \"%s\" does not answer %s",
							get_rel_name(decline->index->indexoid), subject),
					 errdetail("%s", explanation.cause), errhint("%s", explanation.remedy)));
}
