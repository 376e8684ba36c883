/* The few kinds of expression that the planner writes itself. */
#ifndef EWAH_TERMS_H
#define EWAH_TERMS_H

#include "nodes/primnodes.h"

extern Expr *ewah_relabel(Expr *expression, Oid type);
extern Expr *ewah_cast(Expr *expression, Oid type);
extern Expr *ewah_call(Oid function, Oid type, List *args);

/* Of a type of eight bytes. */
extern Expr *ewah_constant(Oid type, Datum value);

/* IS NOT NULL, which takes a row as one value. */
extern Expr *ewah_has_value(Expr *expression);

/* COALESCE. */
extern Expr *ewah_or_else(Expr *value, Expr *otherwise);

/* CASE.  With no condition it is the value; with no `otherwise`, that is NULL. */
extern Expr *ewah_only_if(Expr *condition, Expr *value, Expr *otherwise);

/* With no argument it takes `*`. */
extern Aggref *ewah_aggregate_call(Oid function, Oid type, Expr *argument);

#endif
