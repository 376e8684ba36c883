/* From a stretch of a compressed bitmap to plain words. */
#include "bitmap/expand.h"

#include <string.h>

bool
ewah_expand(EwahCursor *cursor, uint32_t place, uint32_t n, uint32_t *out)
{
	const uint32_t stop = place + n;

	/* Another bitmap may have been read since, which ends a paged window. */
	if (cursor->bitmap->words == NULL)
		cursor->window.end = 0;
	ewah_cursor_seek(cursor, place);
	if (!cursor->ones && cursor->run_end >= stop)
		return false;
	for (uint32_t end; place < stop; out += end - place, place = end)
	{
		end = stop;
		ewah_cursor_seek(cursor, place);

		const uint32_t *literals = ewah_cursor_piece(cursor, place, &end);

		if (literals != NULL)
			memcpy(out, literals, (end - place) * sizeof(uint32_t));
		else
			memset(out, cursor->ones ? 0xFF : 0, (end - place) * sizeof(uint32_t));
	}
	return true;
}
