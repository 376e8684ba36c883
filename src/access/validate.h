/*
 * Checks that an operator class and its family give the index all that it relies on.
 */
#ifndef EWAH_ACCESS_VALIDATE_H
#define EWAH_ACCESS_VALIDATE_H

/* The amvalidate callback.  Reports each fault at level INFO, and returns whether there was none.
 */
extern bool ewah_validate(Oid opclassoid);

#endif
