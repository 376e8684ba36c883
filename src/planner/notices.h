/*
 * Holding notices until the whole statement is planned.  A subquery may be planned in several
 * forms, and a form that is thrown away has nothing to say about the statement.
 */
#ifndef EWAH_NOTICES_H
#define EWAH_NOTICES_H

#include "nodes/pathnodes.h"

typedef struct EwahNotice
{
	const char *message;
	const char *detail;
	const char *hint;
	bool is_about_cost; /* so it need not hold for another form of the same subquery */
} EwahNotice;

/* The strings have to last as long as the planner's memory. */
extern void ewah_hold_notice(PlannerInfo *root, EwahNotice notice);

/* Call it when a query has its final paths.  The outermost one gives each distinct notice once. */
extern void ewah_give_notices(const PlannerInfo *root);

#endif
