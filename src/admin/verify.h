/* The second depth of ewah_verify, which also raises index_corrupted at the first fault. */
#ifndef EWAH_VERIFY_H
#define EWAH_VERIFY_H

#include "utils/relcache.h"

/* Checks that the index has each row that a new snapshot sees, once and with its values. */
extern void ewah_verify_against_heap(Relation heap, Relation index);

#endif
