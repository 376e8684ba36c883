/* The two depths of ewah_verify.  Each raises index_corrupted at the first fault. */
#ifndef EWAH_VERIFY_H
#define EWAH_VERIFY_H

#include "storage/view.h"

/* An EwahViewWork: checks every page, and that the index agrees with itself. */
extern void ewah_verify_structure(EwahView *view, void *unused);

/* Checks that the index has each row that a new snapshot sees, once and with its values. */
extern void ewah_verify_against_heap(Relation heap, Relation index);

#endif
