/*
 * What the two server-free layers, bitmap and encoding, need from the program
 * that links them.  The extension supplies these in storage/host.c.
 *
 * Any of them may leave by longjmp.  The host then reclaims the memory, so no
 * caller cleans up on failure.
 */
#ifndef EWAH_HOST_H
#define EWAH_HOST_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EWAH_NORETURN __attribute__((noreturn))
#define EWAH_INLINE inline __attribute__((always_inline))
#define EWAH_UNLIKELY(condition) __builtin_expect((condition) != 0, 0)
#define EWAH_MIN(a, b) ((a) < (b) ? (a) : (b))
#define EWAH_MAX(a, b) ((a) > (b) ? (a) : (b))
#define EWAH_CACHE_LINE 64

/* These never return NULL.  ewah_realloc and ewah_free accept it. */
extern void *ewah_alloc(size_t bytes);
extern void *ewah_alloc_zeroed(size_t bytes);
extern void *ewah_realloc(void *memory, size_t bytes);
extern void ewah_free(void *memory);

/* Called often enough from long loops that the host can cancel them. */
extern void ewah_check_interrupts(void);

/* The stored bytes that were read last make no sense. */
extern EWAH_NORETURN void ewah_damaged(const char *reason);

#endif
