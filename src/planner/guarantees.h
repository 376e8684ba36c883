/* What constraints and types guarantee of an expression's values. */
#ifndef EWAH_GUARANTEES_H
#define EWAH_GUARANTEES_H

#include "nodes/pathnodes.h"

/* Among the rows of a base relation and its children, before any join.  `fact` may be NULL. */
extern bool ewah_is_never_null(PlannerInfo *root, const RelOptInfo *fact, Expr *expression);

/* Likewise.  Not every snapshot finds a key unique; see executor/key_guard.h. */
extern bool ewah_is_primary_key(PlannerInfo *root, const RelOptInfo *fact, Expr *expression);

/* The expressions of a list of RestrictInfos.  One that names no column may be volatile too. */
extern List *ewah_all_clauses(List *conditions);

/* May it lock rows, or give two results for the same columns?  This minds subplans too. */
extern bool ewah_is_volatile(const PlannerInfo *root, Node *expression);

/*
 * The numbers of the hashed subplans that may give other rows after a rescan, once for each use.
 * Each use has a hash table, but only the first to run learns that the rows have changed.
 */
extern List *ewah_changing_subplans(const PlannerInfo *root, Node *expression);

/* Are two values equal only if their bytes are? */
extern bool ewah_equals_by_bytes(Expr *expression, const SortGroupClause *equality);

#endif
