/* The tests' host for the server-free layers: it tracks memory and can catch ewah_damaged. */
#ifndef TEST_HOST_H
#define TEST_HOST_H

#include "check.h"

/* What fresh memory from ewah_alloc holds. */
extern unsigned char host_garbage;

extern size_t host_interrupt_checks;
extern size_t host_live_blocks(void);

/*
 * Did the reader call ewah_damaged?  If so, what it had allocated is reclaimed.
 * Anywhere else, ewah_damaged is a failure.
 */
extern bool reports_damage(void (*reader)(const void *), const void *argument);

#endif
