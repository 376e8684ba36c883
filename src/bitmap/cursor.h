/*
 * A forward-only reader of one bitmap.  It steps from marker to marker, so a
 * run or a stretch of literals that nobody asks for is never read.  It trusts
 * no stored length.
 */
#ifndef EWAH_CURSOR_H
#define EWAH_CURSOR_H

#include "bitmap/bitmap.h"

/* Where the zeros that follow a bitmap's last word end. */
#define EWAH_NO_END UINT32_MAX

/* A seek over this many places that no skip shortens is the sign of a sparse bitmap. */
#define EWAH_FAR_SEEK 256

/* The stored words at offsets [first, end) that can be read just now. */
typedef struct EwahWordWindow
{
	const uint32_t *words;
	uint32_t first;
	uint32_t end;
} EwahWordWindow;

typedef struct EwahCursor
{
	const EwahBitmap *bitmap;
	EwahWordWindow window;
	bool ones;			 /* the value of the current marker's run */
	uint32_t run_end;	 /* the place where that run ends */
	uint32_t end;		 /* the place where its literals end */
	uint32_t next;		 /* the offset of the next marker */
	uint32_t skip;		 /* the first skip that has not been used */
	uint32_t skip_place; /* its place, or EWAH_NO_END */
} EwahCursor;

extern EwahWordWindow ewah_window_at(const EwahBitmap *bitmap, uint32_t offset);
extern uint32_t ewah_last_skip_before(const EwahBitmap *bitmap, uint32_t from, uint32_t place);

static EWAH_INLINE EwahCursor
ewah_cursor(const EwahBitmap *bitmap)
{
	return (EwahCursor){
		.bitmap = bitmap,
		.window = {bitmap->words, 0, bitmap->words != NULL ? bitmap->nwords : 0},
		.skip_place = bitmap->nskips > 0 ? bitmap->skips[0].place : EWAH_NO_END,
	};
}

/* For when another bitmap may have been read since this one, which ends a paged window. */
static EWAH_INLINE void
ewah_cursor_resume(EwahCursor *cursor)
{
	if (cursor->bitmap->words == NULL)
		cursor->window.end = 0;
}

static EWAH_INLINE const uint32_t *
ewah_cursor_word(EwahCursor *cursor, uint32_t offset)
{
	if (EWAH_UNLIKELY(offset >= cursor->window.end))
		cursor->window = ewah_window_at(cursor->bitmap, offset);
	return cursor->window.words + (offset - cursor->window.first);
}

static EWAH_INLINE void
ewah_cursor_use_skip(EwahCursor *cursor, uint32_t i)
{
	const EwahBitmap *bitmap = cursor->bitmap;

	if (EWAH_UNLIKELY(bitmap->skips[i].offset >= bitmap->nwords))
		ewah_damaged("a skip points outside its bitmap");
	if (bitmap->skips[i].offset > cursor->next)
	{
		cursor->next = bitmap->skips[i].offset;
		cursor->end = bitmap->skips[i].place;
	}
	cursor->skip = i + 1;
	cursor->skip_place = i + 1 < bitmap->nskips ? bitmap->skips[i + 1].place : EWAH_NO_END;
}

/*
 * Passes the next markers while they have at most two literals, end by `place`
 * and lie in the window.  Adds their set bits to *count, unless that is NULL.
 *
 * In a sparse bitmap most have one literal.  A branch on that lets the CPU go on
 * to the next marker without waiting for this one to be loaded.
 */
static EWAH_INLINE void
ewah_cursor_pass_sparse(EwahCursor *cursor, uint32_t place, uint32_t *count)
{
	const uint32_t *words = cursor->window.words;
	int64_t i = (int64_t) cursor->next - cursor->window.first;
	int64_t stop = (int64_t) cursor->window.end - cursor->window.first - 2;
	uint32_t limit = EWAH_MIN(EWAH_MIN(place, EWAH_MAX_PLACES), cursor->end + EWAH_MAX_RUN);
	uint32_t room = limit - cursor->end;
	uint32_t ones = 0;
	uint32_t bits = 0;

	while (i < stop)
	{
		/* Unless there is just one literal, this is more than any room. */
		uint32_t run = (words[i] ^ EWAH_LITERAL_UNIT) / EWAH_RUN_UNIT;

		if (EWAH_UNLIKELY(run >= room))
		{
			uint32_t literals = ewah_marker_literals(words[i]);

			run = ewah_marker_run(words[i]);
			if (run + literals > room || literals > 2)
				break;
			ones += ewah_marker_ones(words[i]) * run;
			bits += literals / 2 * (ewah_word_bits(words[i + 1]) + ewah_word_bits(words[i + 2]));
			room -= run + literals;
			i += 1 + literals;
			continue;
		}
		ones += ewah_marker_ones(words[i]) * run;
		bits += ewah_word_bits(words[i + 1]);
		room -= run + 1;
		i += 2;
	}
	if (count != NULL)
		*count += ones * EWAH_WORD_BITS + bits;
	cursor->next = cursor->window.first + (uint32_t) i;
	cursor->end = limit - room;
}

/* Moves to the marker that covers `place`, which is below EWAH_NO_END. */
static EWAH_INLINE void
ewah_cursor_seek(EwahCursor *cursor, uint32_t place)
{
	if (place < cursor->end)
		return;
	if (place >= cursor->skip_place)
		ewah_cursor_use_skip(cursor, ewah_last_skip_before(cursor->bitmap, cursor->skip, place));
	for (;;)
	{
		if (EWAH_UNLIKELY(cursor->next >= cursor->bitmap->nwords))
		{
			cursor->ones = false;
			cursor->run_end = cursor->end = EWAH_NO_END;
			return;
		}

		uint32_t marker = *ewah_cursor_word(cursor, cursor->next);

		cursor->ones = ewah_marker_ones(marker);
		cursor->run_end = cursor->end + ewah_marker_run(marker);
		cursor->end = cursor->run_end + ewah_marker_literals(marker);
		cursor->next += 1 + ewah_marker_literals(marker);
		if (EWAH_UNLIKELY(cursor->next > cursor->bitmap->nwords || cursor->end > EWAH_MAX_PLACES))
			ewah_damaged("a marker reaches past the end of its bitmap");
		if (place < cursor->end)
			return;
		if (place - cursor->end >= EWAH_FAR_SEEK)
			ewah_cursor_pass_sparse(cursor, place, NULL);
	}
}

/* Moves to the first place from `place` on that is not in a run of zeros; or EWAH_NO_END. */
static EWAH_INLINE uint32_t
ewah_cursor_pass_zeros(EwahCursor *cursor, uint32_t place)
{
	for (;;)
	{
		ewah_cursor_seek(cursor, place);
		if (cursor->ones || place >= cursor->run_end)
			return place;
		place = cursor->run_end;
		if (place < cursor->end || place == EWAH_NO_END)
			return place;
	}
}

/* Brings both cursors to the first place from `place` on where neither is in a run of zeros. */
static EWAH_INLINE uint32_t
ewah_pass_zeros_of_either(EwahCursor *a, EwahCursor *b, uint32_t place)
{
	for (;;)
	{
		place = ewah_cursor_pass_zeros(a, place);
		if (place == EWAH_NO_END)
			return place;
		place = ewah_cursor_pass_zeros(b, place);
		if (place == EWAH_NO_END || (place < a->end && (a->ones || place >= a->run_end)))
			return place;
	}
}

/*
 * The piece of the bitmap that starts at `place`, where the cursor stands:
 * literal words, or NULL for a run of cursor->ones.  Lowers *end to its end.
 */
static EWAH_INLINE const uint32_t *
ewah_cursor_piece(EwahCursor *cursor, uint32_t place, uint32_t *end)
{
	if (place < cursor->run_end)
	{
		*end = EWAH_MIN(*end, cursor->run_end);
		return NULL;
	}

	uint32_t offset = cursor->next - (cursor->end - place);
	const uint32_t *literals = ewah_cursor_word(cursor, offset);
	uint32_t readable = EWAH_MIN(cursor->next, cursor->window.end) - offset;

	*end = EWAH_MIN(*end, place + readable);
	return literals;
}

#endif
