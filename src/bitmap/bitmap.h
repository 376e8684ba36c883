/*
 * The EWAH bitmap: its words, and the two places where they can live.
 *
 * A bitmap is a sequence of markers, each followed by its literal words.  A
 * marker stands for a run of clean words (all zeros or all ones) and says how
 * many literals come after the run.  Past its last word a bitmap is all zeros.
 *
 * Throughout this layer a "place" counts uncompressed words, and an "offset"
 * counts stored ones.
 */
#ifndef EWAH_BITMAP_H
#define EWAH_BITMAP_H

#include "bitmap/host.h"

#define EWAH_WORD_BITS 32
#define EWAH_ALL_ONES UINT32_MAX
#define EWAH_MAX_RUN 0xFFFFU
#define EWAH_MAX_LITERALS 0x7FFFU

/* Keeps every bit position within 32 bits. */
#define EWAH_MAX_PLACES (1U << 27)

/* Added to a marker, this counts one more clean word, or one more literal. */
#define EWAH_RUN_UNIT (1U << 1)
#define EWAH_LITERAL_UNIT (1U << 17)

static inline uint32_t
ewah_marker(bool ones, uint32_t run)
{
	return (uint32_t) ones | run * EWAH_RUN_UNIT;
}

static inline bool
ewah_marker_ones(uint32_t marker)
{
	return (marker & 1) != 0;
}

static inline uint32_t
ewah_marker_run(uint32_t marker)
{
	return (marker / EWAH_RUN_UNIT) & EWAH_MAX_RUN;
}

static inline uint32_t
ewah_marker_literals(uint32_t marker)
{
	return marker / EWAH_LITERAL_UNIT;
}

/* The set bits of the marker's run. */
static inline uint32_t
ewah_marker_bits(uint32_t marker)
{
	return ewah_marker_ones(marker) * ewah_marker_run(marker) * EWAH_WORD_BITS;
}

static inline uint32_t
ewah_places_for(uint32_t bits)
{
	return bits / EWAH_WORD_BITS + (bits % EWAH_WORD_BITS != 0);
}

/* Portable and inline: without a CPU flag the builtin is a library call. */
static inline uint32_t
ewah_popcount(uint64_t word)
{
	word -= (word >> 1) & 0x5555555555555555;
	word = (word & 0x3333333333333333) + ((word >> 2) & 0x3333333333333333);
	word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0F;
	return (uint32_t) ((word * 0x0101010101010101) >> 56);
}

/* One instruction in a function that is compiled with EWAH_POPCOUNT_TARGET. */
static EWAH_INLINE uint32_t
ewah_word_bits(uint32_t word)
{
	return (uint32_t) __builtin_popcount(word);
}

/* The marker at `offset` begins at `place`.  A reader may jump to it. */
typedef struct EwahSkip
{
	uint32_t offset;
	uint32_t place;
} EwahSkip;

/*
 * Words that live on pages.  map() returns the bytes from `byte` to the end of
 * their page, at least one whole word.  They stay readable until the next call
 * of map() on any source, so an operation takes at most one paged operand.
 */
typedef struct EwahSource
{
	const char *(*map)(struct EwahSource *source, uint64_t byte, uint32_t *available);

	/* Optional.  Where map() would probably find the bytes, or NULL; only for prefetching. */
	const char *(*guess)(struct EwahSource *source, uint64_t byte, uint32_t *available);
} EwahSource;

typedef struct EwahBitmap
{
	uint32_t nwords;
	uint32_t nskips;
	uint32_t *words; /* in memory; or NULL, and they are in the source */
	EwahSkip *skips; /* in memory, ascending; optional */
	EwahSource *source;
	uint64_t source_byte;
	uint32_t nranks; /* the stored ranks, which follow the words wherever those are */
	uint32_t total;	 /* the stored number of set bits; 0 if there is none */
} EwahBitmap;

/* Frees what the bitmap holds in memory, and leaves it empty. */
static inline void
ewah_bitmap_free(EwahBitmap *bitmap)
{
	if (bitmap->words != NULL)
		ewah_free(bitmap->words);
	if (bitmap->skips != NULL)
		ewah_free(bitmap->skips);
	*bitmap = (EwahBitmap){0};
}

static inline void
ewah_bitmap_replace(EwahBitmap *bitmap, EwahBitmap replacement)
{
	ewah_bitmap_free(bitmap);
	*bitmap = replacement;
}

#endif
