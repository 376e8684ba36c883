/*
 * The fast way through many short markers.  A stepper goes on from where a
 * cursor's marker ends, through markers that lie wholly in the cursor's window
 * and end by a given place.  It stops before any other, damaged ones included,
 * and leaves that to the cursor.
 */
#ifndef EWAH_STEPPER_H
#define EWAH_STEPPER_H

#include "bitmap/cursor.h"

/* A piece that goes on for this many places is worth a stepper through the other operand. */
#define EWAH_LONG_PIECE 16

typedef struct EwahStepper
{
	const uint32_t *marker; /* the current one; NULL before the first step */
	const uint32_t *next;
	const uint32_t *window_end;
	uint32_t run_end; /* as in a cursor */
	uint32_t end;
	uint32_t limit;
} EwahStepper;

/* Does the cursor's marker end at `place`, long before the other operand's piece does? */
static EWAH_INLINE bool
ewah_is_outlasted(const EwahCursor *cursor, uint32_t place, uint32_t piece_end)
{
	return (piece_end - place >= EWAH_LONG_PIECE) & (cursor->end == place);
}

/* The cursor must have given the last piece of its marker. */
static EWAH_INLINE EwahStepper
ewah_stepper(const EwahCursor *cursor, uint32_t limit)
{
	const EwahWordWindow *window = &cursor->window;

	return (EwahStepper){.next = window->words + (cursor->next - window->first),
						 .window_end = window->words + (window->end - window->first),
						 .end = cursor->end,
						 .limit = EWAH_MIN(limit, EWAH_MAX_PLACES)};
}

static EWAH_INLINE bool
ewah_step(EwahStepper *stepper)
{
	if (stepper->next == stepper->window_end)
		return false;

	uint32_t literals = ewah_marker_literals(*stepper->next);
	uint32_t run_end = stepper->end + ewah_marker_run(*stepper->next);

	if (run_end + literals > stepper->limit || literals >= stepper->window_end - stepper->next)
		return false;
	stepper->marker = stepper->next;
	stepper->next += 1 + (size_t) literals;
	stepper->run_end = run_end;
	stepper->end = run_end + literals;
	return true;
}

/* Takes the cursor past the markers that were stepped through, and returns the place after them. */
static EWAH_INLINE uint32_t
ewah_cursor_catch_up(EwahCursor *cursor, const EwahStepper *stepper)
{
	cursor->next = cursor->window.first + (uint32_t) (stepper->next - cursor->window.words);
	cursor->end = stepper->end;
	return stepper->end;
}

#endif
