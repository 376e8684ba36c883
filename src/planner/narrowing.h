/*
 * Narrowing a table's scan by the keys of the tables that it is joined to.  The scan leaves
 * out rows that a join above it would drop; that join is planned and run as ever.
 */
#ifndef EWAH_NARROWING_H
#define EWAH_NARROWING_H

extern void ewah_install_narrowing(void);

#endif
