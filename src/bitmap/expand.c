/* From a stretch of a compressed bitmap to plain words. */
#include "bitmap/expand.h"

#include <string.h>

#include "bitmap/kernels.h"
#include "bitmap/stepper.h"

/* From this many words on, a piece is worth a call. */
#define LONG_STRETCH 16

static EWAH_INLINE void
add_literals(uint32_t *out, const uint32_t *literals, uint32_t n)
{
	if (n == 1)
		*out |= *literals;
	else if (n < LONG_STRETCH)
		ewah_combine_words(EWAH_OR, out, out, literals, n);
	else
		ewah_kernels->combine(EWAH_OR, out, out, literals, n);
}

/*
 * Adds the cursor's next markers, as far as a stepper goes.  `out` starts at place `base`.
 *
 * In a sparse bitmap most markers are zeros and one literal.  A branch on that lets the
 * CPU go on to the next marker without waiting for this one to be loaded.
 */
static EWAH_INLINE uint32_t
add_markers(EwahCursor *cursor, uint32_t base, uint32_t stop, uint32_t *out)
{
	const uint32_t run_bits = EWAH_MAX_RUN * EWAH_RUN_UNIT;
	EwahStepper at = ewah_stepper(cursor, stop);

	for (;;)
	{
		for (; at.window_end - at.next >= 2 && (*at.next & ~run_bits) == EWAH_LITERAL_UNIT &&
			   at.end + ewah_marker_run(*at.next) < at.limit;
			 at.next += 2)
		{
			at.end += ewah_marker_run(*at.next) + 1;
			out[at.end - 1 - base] |= at.next[1];
		}

		uint32_t place = at.end;

		if (!ewah_step(&at))
			return ewah_cursor_catch_up(cursor, &at);
		if (ewah_marker_ones(*at.marker))
			memset(out + (place - base), 0xFF, (at.run_end - place) * sizeof(uint32_t));
		add_literals(out + (at.run_end - base), at.marker + 1, at.end - at.run_end);
	}
}

void
ewah_expand_onto(EwahCursor *cursor, uint32_t place, uint32_t n, uint32_t *out)
{
	const uint32_t base = place;
	const uint32_t stop = place + n;

	while (place < stop)
	{
		uint32_t end = stop;

		ewah_cursor_seek(cursor, place);

		const uint32_t *literals = ewah_cursor_piece(cursor, place, &end);

		if (literals != NULL)
			add_literals(out + (place - base), literals, end - place);
		else if (cursor->ones)
			memset(out + (place - base), 0xFF, (end - place) * sizeof(uint32_t));
		place = end == cursor->end && cursor->next < cursor->window.end
					? add_markers(cursor, base, stop, out)
					: end;
	}
}

bool
ewah_expand(EwahCursor *cursor, uint32_t place, uint32_t n, uint32_t *out)
{
	const uint32_t stop = place + n;

	ewah_cursor_resume(cursor);
	ewah_cursor_seek(cursor, place);
	if (!cursor->ones && cursor->run_end >= stop)
		return false;
	for (uint32_t end; place < stop; out += end - place, place = end)
	{
		end = stop;
		ewah_cursor_seek(cursor, place);

		const uint32_t *literals = ewah_cursor_piece(cursor, place, &end);

		/* One short marker is the sign of many. */
		if (end == cursor->end && end - place < LONG_STRETCH)
		{
			memset(out, 0, (stop - place) * sizeof(uint32_t));
			ewah_expand_onto(cursor, place, stop - place, out);
			break;
		}
		if (literals != NULL)
			memcpy(out, literals, (end - place) * sizeof(uint32_t));
		else
			memset(out, cursor->ones ? 0xFF : 0, (end - place) * sizeof(uint32_t));
	}
	return true;
}
