/*
 * Counts of set bits on the compressed form.  The loops are compiled twice: for
 * any CPU, and for those that count a word's bits in one instruction.
 */
#include "bitmap/kernels.h"
#include "bitmap/logic.h"
#include "bitmap/stepper.h"
#include "bitmap/stored.h"

/* Two ranks cost less than counting this many literals, or the markers between this many skips. */
#define FAR_LITERALS 1024
#define FAR_SKIPS 2

/* The set bits of x AND y over n words, where NULL stands for ones. */
static EWAH_INLINE uint32_t
count_piece(const uint32_t *x, const uint32_t *y, uint32_t n)
{
	if (x == NULL && y == NULL)
		return n * EWAH_WORD_BITS;
	if (x != NULL && y != NULL)
		return (uint32_t) ewah_kernels->count_and(x, y, n);
	x = x != NULL ? x : y;
	return n == 1 ? ewah_word_bits(*x) : (uint32_t) ewah_kernels->count_and(x, x, n);
}

/*
 * Steps as far as it can, and returns the set bits of those markers.  One call
 * of a kernel counts all their words, and the markers' own bits are taken off.
 */
static EWAH_INLINE uint32_t
count_markers(EwahStepper *at)
{
	const uint32_t *first = at->next;
	uint32_t count = 0;

	while (ewah_step(at))
		count += ewah_marker_bits(*at->marker) - ewah_word_bits(*at->marker);
	return at->next == first ? 0 : count + count_piece(first, first, (uint32_t) (at->next - first));
}

/* The same, for their AND with `literals`, which start where they do. */
static EWAH_INLINE uint32_t
and_count_markers(EwahStepper *at, const uint32_t *literals)
{
	uint32_t count = 0;

	for (uint32_t place = at->end; ewah_step(at); literals += at->end - place, place = at->end)
	{
		if (ewah_marker_ones(*at->marker))
			count += count_piece(NULL, literals, at->run_end - place);
		count +=
			count_piece(at->marker + 1, literals + (at->run_end - place), at->end - at->run_end);
	}
	return count;
}

/* The set bits from the rank of one group to that of another, which lies `places` further on. */
static EWAH_INLINE uint32_t
count_between(EwahCursor *cursor, uint32_t first, uint32_t last, uint32_t places)
{
	/* Reading a rank ends a paged window. */
	if (cursor->bitmap->words == NULL)
		cursor->window.end = 0;

	uint32_t count = ewah_bits_between(cursor->bitmap, first, last);

	if (count > (uint64_t) places * EWAH_WORD_BITS)
		ewah_damaged("a bitmap's ranks are impossible");
	return count;
}

/*
 * Adds the set bits of the next piece of the long stretch of literals [place, end):
 * the words up to the start of a group, or from there all whole groups but the last.
 */
static EWAH_INLINE uint32_t
leap_literals(uint32_t *count, EwahCursor *cursor, uint32_t place, uint32_t end)
{
	uint32_t offset = cursor->next - (cursor->end - place);
	uint32_t first = offset / EWAH_SKIP_STRIDE;
	uint32_t groups = (end - place) / EWAH_SKIP_STRIDE - 1;

	if (offset % EWAH_SKIP_STRIDE == 0)
	{
		*count += count_between(cursor, first, first + groups, groups * EWAH_SKIP_STRIDE);
		return place + groups * EWAH_SKIP_STRIDE;
	}
	end = place + -offset % EWAH_SKIP_STRIDE;

	const uint32_t *literals = ewah_cursor_piece(cursor, place, &end);

	*count += count_piece(literals, literals, end - place);
	return end;
}

static EWAH_INLINE bool
has_far_skips(const EwahCursor *cursor, uint32_t end)
{
	const EwahBitmap *bitmap = cursor->bitmap;

	return cursor->skip + FAR_SKIPS < bitmap->nskips && bitmap->nranks > 0 &&
		   bitmap->skips[cursor->skip + FAR_SKIPS].place <= end &&
		   cursor->end <= cursor->skip_place && cursor->skip_place <= end;
}

/* Adds the set bits from the next skip to the last one by `end` that has a rank, and goes there. */
static EWAH_INLINE uint32_t
leap_skips(uint32_t *count, EwahCursor *cursor, uint32_t end)
{
	const EwahBitmap *bitmap = cursor->bitmap;
	uint32_t last = ewah_last_skip_before(bitmap, cursor->skip + FAR_SKIPS, end);

	if (bitmap->skips[last].offset / EWAH_SKIP_STRIDE > bitmap->nranks)
		last--;

	EwahSkip from = bitmap->skips[cursor->skip];
	EwahSkip to = bitmap->skips[last];

	if (to.place < from.place || to.place > end)
		ewah_damaged("a bitmap's skips are out of order");
	*count += count_between(cursor, from.offset / EWAH_SKIP_STRIDE, to.offset / EWAH_SKIP_STRIDE,
							to.place - from.place);
	ewah_cursor_use_skip(cursor, last);
	return to.place;
}

/* Adds the set bits of the cursor's next markers, up to `end`, and returns the place after them. */
static EWAH_INLINE uint32_t
count_next_markers(uint32_t *count, EwahCursor *cursor, uint32_t end)
{
	bool far = has_far_skips(cursor, end);
	uint32_t limit = far ? cursor->skip_place : end;

	ewah_cursor_pass_sparse(cursor, limit, count);

	EwahStepper at = ewah_stepper(cursor, limit);

	*count += count_markers(&at);
	ewah_cursor_catch_up(cursor, &at);
	return far && at.end == limit ? leap_skips(count, cursor, end) : at.end;
}

/* Adds the set bits in [place, end).  Returns `end`, or a later place if only zeros lie between. */
static EWAH_INLINE uint32_t
count_range(uint32_t *count, EwahCursor *cursor, uint32_t place, uint32_t end)
{
	while (place < end && (place = ewah_cursor_pass_zeros(cursor, place)) < end)
	{
		uint32_t stop = EWAH_MIN(end, cursor->end);

		if (stop - place >= FAR_LITERALS && place >= cursor->run_end && cursor->bitmap->nranks > 0)
		{
			place = leap_literals(count, cursor, place, stop);
			continue;
		}

		const uint32_t *piece = ewah_cursor_piece(cursor, place, &stop);

		*count += count_piece(piece, NULL, stop - place);
		place = stop == cursor->end && stop < end ? count_next_markers(count, cursor, end) : stop;
	}
	return place;
}

/* The same, for their AND with the literals of the marker where `other` stands. */
static EWAH_INLINE uint32_t
and_count_range(uint32_t *count, EwahCursor *cursor, uint32_t place, const EwahStepper *other)
{
	const uint32_t end = other->end;

	while (place < end && (place = ewah_cursor_pass_zeros(cursor, place)) < end)
	{
		uint32_t stop = end;
		const uint32_t *piece = ewah_cursor_piece(cursor, place, &stop);

		*count += count_piece(other->next - (end - place), piece, stop - place);
		place = stop;
		if (ewah_is_outlasted(cursor, place, end))
		{
			EwahStepper at = ewah_stepper(cursor, end);

			*count += and_count_markers(&at, other->next - (end - place));
			place = ewah_cursor_catch_up(cursor, &at);
		}
	}
	return place;
}

/* Steps through every marker of `outer`, which is in memory, and seeks its places in `inner`. */
static EWAH_INLINE uint32_t
and_count(const EwahBitmap *outer, const EwahBitmap *inner)
{
	EwahStepper at = {
		.next = outer->words, .window_end = outer->words + outer->nwords, .limit = EWAH_MAX_PLACES};
	EwahCursor cursor = ewah_cursor(inner);
	uint32_t count = 0;
	uint32_t place = 0;

	for (uint32_t start = 0; ewah_step(&at); start = at.end)
	{
		if (place >= at.end)
			continue;
		if (ewah_marker_ones(*at.marker))
			place = count_range(&count, &cursor, EWAH_MAX(place, start), at.run_end);
		place = and_count_range(&count, &cursor, EWAH_MAX(place, at.run_end), &at);
		if (place == EWAH_NO_END)
			return count;

		/* A long piece of `inner` takes all the markers that it outlasts at once. */
		if (at.end + EWAH_LONG_PIECE <= cursor.end && place == at.end &&
			(cursor.ones || place >= cursor.run_end))
		{
			const uint32_t *piece = ewah_cursor_piece(&cursor, place, &at.limit);

			count += piece == NULL ? count_markers(&at) : and_count_markers(&at, piece);
			at.limit = EWAH_MAX_PLACES;
		}
	}
	if (at.next != at.window_end)
		ewah_damaged("a marker reaches past the end of its bitmap");
	return count;
}

static EWAH_POPCOUNT_TARGET uint32_t
and_count_with_popcount(const EwahBitmap *outer, const EwahBitmap *inner)
{
	return and_count(outer, inner);
}

uint32_t
ewah_and_count(const EwahBitmap *left, const EwahBitmap *right)
{
	bool swap = left->words == NULL || (right->words != NULL && left->nwords > right->nwords);
	const EwahBitmap *outer = swap ? right : left;
	const EwahBitmap *inner = swap ? left : right;

	ewah_check_interrupts();
	if (left->nwords == 0 || right->nwords == 0)
		return 0;
	return ewah_has_popcount() ? and_count_with_popcount(outer, inner) : and_count(outer, inner);
}

static EWAH_INLINE uint32_t
count_all(const EwahBitmap *bitmap)
{
	EwahCursor cursor = ewah_cursor(bitmap);
	uint32_t count = 0;

	count_range(&count, &cursor, 0, EWAH_NO_END);
	return count;
}

static EWAH_POPCOUNT_TARGET uint32_t
count_all_with_popcount(const EwahBitmap *bitmap)
{
	return count_all(bitmap);
}

uint32_t
ewah_count(const EwahBitmap *bitmap)
{
	if (bitmap->total > 0)
		return bitmap->total;
	return ewah_has_popcount() ? count_all_with_popcount(bitmap) : count_all(bitmap);
}

bool
ewah_is_empty(const EwahBitmap *bitmap)
{
	EwahCursor a = ewah_cursor(bitmap);
	uint32_t place = 0;

	while ((place = ewah_cursor_pass_zeros(&a, place)) != EWAH_NO_END)
	{
		uint32_t end = EWAH_NO_END;
		const uint32_t *x = ewah_cursor_piece(&a, place, &end);

		if (count_piece(x, x, end - place) > 0)
			return false;
		place = end;
	}
	return true;
}
