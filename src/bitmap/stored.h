/*
 * The stored form of a bitmap.  A short one is just its words.  A long one is
 *
 *		number of skips, number of set bits, the skips, the words, the ranks
 *
 * The words fall into groups of EWAH_SKIP_STRIDE.  After the first group, each
 * marker that is the first in its group has a skip.  The skips are the bitmap's
 * page directory.
 *
 * Each whole group after the first has a rank: the number of set bits before
 * its first marker, or before its first word if it has no marker.  Only counts
 * read the ranks, and they do so in place.
 */
#ifndef EWAH_STORED_H
#define EWAH_STORED_H

#include "bitmap/bitmap.h"

#define EWAH_SKIP_STRIDE 64

/* Does the marker at `offset` get a skip, when the one before it is at `previous`? */
static inline bool
ewah_marker_gets_skip(uint32_t previous, uint32_t offset)
{
	return previous / EWAH_SKIP_STRIDE != offset / EWAH_SKIP_STRIDE;
}

/* In words. */
static inline uint32_t
ewah_stored_size(uint32_t nwords, uint32_t nskips)
{
	return nwords > EWAH_SKIP_STRIDE ? 1 + 2 * nskips + nwords + nwords / EWAH_SKIP_STRIDE : nwords;
}

/* Where stored bytes go. */
typedef struct EwahSink
{
	void (*write)(struct EwahSink *sink, const void *bytes, size_t size);
} EwahSink;

/* The stored size in words of a bitmap in memory. */
extern uint32_t ewah_measure_stored(const uint32_t *words, uint32_t nwords);
extern void ewah_write_stored(EwahSink *sink, const uint32_t *words, uint32_t nwords);

/* Opens the `size` words at `byte`, a multiple of 4.  Reads only what precedes the words. */
extern EwahBitmap ewah_open_stored(EwahSource *source, uint64_t byte, uint32_t size);

/* The difference between the ranks of two groups.  Ends the window of a paged bitmap. */
extern uint32_t ewah_bits_between(const EwahBitmap *bitmap, uint32_t first, uint32_t last);

/* Checks every marker, skip and stored count, and that no bit lies at or beyond `bits`. */
extern void ewah_check_stored(const EwahBitmap *bitmap, uint32_t bits);

extern void ewah_source_read(EwahSource *source, uint64_t byte, void *into, size_t size);

#endif
