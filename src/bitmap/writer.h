/*
 * An append-only writer of one bitmap in memory.  Callers name the place of
 * what they add, in ascending order; the zeros between are implied.
 */
#ifndef EWAH_WRITER_H
#define EWAH_WRITER_H

#include "bitmap/bitmap.h"

/* Start from all zeros. */
typedef struct EwahWriter
{
	uint32_t *words;
	uint32_t nwords;
	uint32_t capacity;
	uint32_t marker; /* the offset of the last marker */
	uint32_t end;	 /* the place after the last one written */
} EwahWriter;

extern void ewah_writer_grow(EwahWriter *writer, uint32_t more);
extern void ewah_put_run(EwahWriter *writer, uint32_t place, bool ones, uint32_t count);
extern void ewah_open_long_gap(EwahWriter *writer, uint32_t place);

/* Adds one word, as a run if it is clean. */
extern void ewah_put_word(EwahWriter *writer, uint32_t place, uint32_t word);

/* Adds whole markers with their literals, as they are.  `last` is the last of those markers. */
extern void ewah_put_markers(EwahWriter *writer, uint32_t place, uint32_t end,
							 const uint32_t *first, const uint32_t *last);

/* Adds plain words, with runs for the longer clean stretches among them. */
extern void ewah_put_words(EwahWriter *writer, uint32_t place, const uint32_t *words, uint32_t n);

/* The bitmap whose bits are those in [first, end). */
extern EwahBitmap ewah_bit_range(uint32_t first, uint32_t end);

/* The same for n ranges that ascend: the i-th is [bounds[2 * i], bounds[2 * i + 1]). */
extern EwahBitmap ewah_bit_ranges(const uint32_t *bounds, uint32_t n);

/*
 * Returns room for `count` (at most EWAH_MAX_LITERALS) literals at `place`.
 * They join the bitmap only through ewah_keep_literals, so a caller can
 * compute them in place and drop them if they turn out to be zeros.
 */
static EWAH_INLINE uint32_t *
ewah_room_for_literals(EwahWriter *writer, uint32_t place, uint32_t count, bool *new_marker)
{
	if (EWAH_UNLIKELY(place - writer->end > EWAH_MAX_RUN))
		ewah_open_long_gap(writer, place);
	if (EWAH_UNLIKELY(writer->capacity - writer->nwords <= count))
		ewah_writer_grow(writer, count + 1);
	*new_marker = place != writer->end || writer->nwords == 0 ||
				  ewah_marker_literals(writer->words[writer->marker]) + count > EWAH_MAX_LITERALS;
	return writer->words + writer->nwords + *new_marker;
}

static EWAH_INLINE void
ewah_keep_literals(EwahWriter *writer, uint32_t place, uint32_t count, bool new_marker)
{
	if (new_marker)
	{
		writer->marker = writer->nwords++;
		writer->words[writer->marker] = ewah_marker(false, place - writer->end);
	}
	writer->words[writer->marker] += count * EWAH_LITERAL_UNIT;
	writer->nwords += count;
	writer->end = place + count;
}

/* Hands the words over to a bitmap, which has none if they are only runs of zeros. */
extern EwahBitmap ewah_writer_finish(const EwahWriter *writer);

#endif
