/* Telling a user, under ewah.explain_declined, why an index does not answer a query. */
#ifndef EWAH_DECLINE_H
#define EWAH_DECLINE_H

#include "nodes/pathnodes.h"

#include "planner/source.h"

/* Of several reasons the latest is told, since it is the nearest to an answer. */
typedef enum EwahReason
{
	EWAH_NO_REASON,
	EWAH_NO_STAR,
	EWAH_OTHER_SCAN,
	EWAH_UNION_ALL,
	EWAH_VALUE_WITHIN_JOIN,
	EWAH_UNREPEATABLE,
	EWAH_FILTER_AFTER_JOIN,
	EWAH_UNMOVABLE_SUM,
	EWAH_OUTSIDE_PREDICATE,
	EWAH_MISSING_COLUMN,
	EWAH_VOLATILE,
	EWAH_SORTED_EXPRESSION,
	EWAH_UNUSUAL_QUERY,
	EWAH_REPEATED_SUBPLAN,
	EWAH_TURNED_OFF,
	EWAH_DEARER
} EwahReason;

typedef struct EwahDecline
{
	EwahReason reason;
	const IndexOptInfo *index; /* any of the query's ewah indexes, until a reason names one */
	const Var *column;
	const char *setting;
} EwahDecline;

extern bool ewah_explain_declined;

/* The index and the column may be NULL. */
extern void ewah_decline(EwahDecline *decline, EwahReason reason, const IndexOptInfo *index,
						 const Var *column);

/* The same for all of a table's indexes, or its children's.  `decline` may be NULL. */
extern void ewah_decline_table(EwahDecline *decline, EwahReason reason, const PlannerInfo *root,
							   const RelOptInfo *table);

/* The largest ewah index of a table and its children, or of the query if that is NULL; or NULL. */
extern const IndexOptInfo *ewah_largest_index(const PlannerInfo *root, const RelOptInfo *table);

/*
 * Why a source cannot give exactly the table's rows, with what `computed` needs of them; or no
 * reason, and then the source has those inputs.
 */
extern EwahDecline ewah_examine_source(EwahSourcePlan *source, Node *computed);

/* `subject` is what the index does not answer.  The notice is held (planner/notices.h). */
extern void ewah_report_decline(PlannerInfo *root, const EwahDecline *decline, const char *subject);

#endif
