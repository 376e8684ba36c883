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

/* The stored words at offsets [first, end) that can be read just now. */
typedef struct EwahWindow
{
	const uint32_t *words;
	uint32_t first;
	uint32_t end;
} EwahWindow;

typedef struct EwahCursor
{
	const EwahBitmap *bitmap;
	EwahWindow window;
	bool ones;			 /* the value of the current marker's run */
	uint32_t run_end;	 /* the place where that run ends */
	uint32_t end;		 /* the place where its literals end */
	uint32_t next;		 /* the offset of the next marker */
	uint32_t skip;		 /* the first skip that has not been used */
	uint32_t skip_place; /* its place, or EWAH_NO_END */
} EwahCursor;

extern EwahWindow ewah_window_at(const EwahBitmap *bitmap, uint32_t offset);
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

static EWAH_INLINE const uint32_t *
ewah_cursor_word(EwahCursor *cursor, uint32_t offset)
{
	if (EWAH_UNLIKELY(offset >= cursor->window.end))
		cursor->window = ewah_window_at(cursor->bitmap, offset);
	return cursor->window.words + (offset - cursor->window.first);
}

static EWAH_INLINE void
ewah_cursor_jump(EwahCursor *cursor, uint32_t place)
{
	const EwahBitmap *bitmap = cursor->bitmap;
	uint32_t i = ewah_last_skip_before(bitmap, cursor->skip, place);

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

/* Moves to the marker that covers `place`, which is below EWAH_NO_END. */
static EWAH_INLINE void
ewah_cursor_seek(EwahCursor *cursor, uint32_t place)
{
	if (place < cursor->end)
		return;
	if (place >= cursor->skip_place)
		ewah_cursor_jump(cursor, place);
	do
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
	} while (place >= cursor->end);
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
