/* Declaring tests, checking conditions and drawing seeded random numbers. */
#ifndef TEST_CHECK_H
#define TEST_CHECK_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bitmap/host.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

#define CHECK(condition) ((condition) ? (void) 0 : check_failed(__FILE__, __LINE__, #condition))

/* Defines a test.  It runs in a process of its own, and must free all that it allocates. */
#define TEST(name)                                                                                 \
	static void name(void);                                                                        \
	__attribute__((constructor)) static void register_##name(void)                                 \
	{                                                                                              \
		register_test(__FILE__, #name, name);                                                      \
	}                                                                                              \
	static void name(void)

extern void register_test(const char *file, const char *name, void (*body)(void));

static inline EWAH_NORETURN void
check_failed(const char *file, int line, const char *condition)
{
	fprintf(stderr, "# %s:%d: failed: %s\n", file, line, condition);
	abort();
}

extern uint64_t random_state;

static inline uint64_t
random_bits(void)
{
	uint64_t mixed = random_state += 0x9E3779B97F4A7C15;

	for (int round = 0; round < 2; round++)
		mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93;
	return mixed ^ mixed >> 32;
}

static inline uint32_t
random_below(uint32_t limit)
{
	return (uint32_t) ((random_bits() >> 32) * limit >> 32);
}

/* From 1 to 2^bits, with every magnitude equally likely. */
static inline uint32_t
random_size(uint32_t bits)
{
	return 1 + random_below(1U << random_below(bits + 1));
}

#endif
