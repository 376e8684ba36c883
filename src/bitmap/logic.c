/* Logical operations on the compressed form. */
#include "bitmap/logic.h"

#include "bitmap/kernels.h"
#include "bitmap/stepper.h"
#include "bitmap/writer.h"

/* Below this many words, the call of a kernel costs more than it saves. */
#define SHORT_STRETCH 3

/* Literals are computed this many at a time, and a batch of zeros becomes a run. */
#define BATCH_WORDS 256

/* Adds a op b for places [place, end). */
static EWAH_INLINE void
put_combined(EwahOp op, EwahWriter *out, uint32_t place, uint32_t end, const uint32_t *a,
			 const uint32_t *b)
{
	do
	{
		uint32_t n = EWAH_MIN(end - place, BATCH_WORDS);
		bool new_marker;
		uint32_t *room = ewah_room_for_literals(out, place, n, &new_marker);

		if (n < SHORT_STRETCH ? ewah_combine_words(op, room, a, b, n)
							  : ewah_kernels->combine(op, room, a, b, n))
			ewah_keep_literals(out, place, n, new_marker);
		a += n;
		b += n;
		place += n;
	} while (place < end);
}

static void
put_inverted(EwahWriter *out, uint32_t place, uint32_t end, const uint32_t *literals)
{
	static const uint32_t ones[BATCH_WORDS] = {[0 ... BATCH_WORDS - 1] = EWAH_ALL_ONES};

	for (; place < end; place += BATCH_WORDS, literals += BATCH_WORDS)
		put_combined(EWAH_XOR, out, place, EWAH_MIN(end, place + BATCH_WORDS), literals, ones);
}

/* Adds the literals after mapping each 0 bit to `from_zero` and each 1 bit to `from_one`. */
static EWAH_INLINE void
put_mapped(EwahWriter *out, uint32_t place, uint32_t end, const uint32_t *literals, bool from_zero,
		   bool from_one)
{
	if (from_zero && from_one)
		ewah_put_run(out, place, true, end - place);
	else if (from_one)
		put_combined(EWAH_AND, out, place, end, literals, literals);
	else if (from_zero)
		put_inverted(out, place, end, literals);
}

/* Brings both cursors to the next place where a op b can have a bit; or returns EWAH_NO_END. */
static EWAH_INLINE uint32_t
next_place(EwahOp op, EwahCursor *a, EwahCursor *b, uint32_t place)
{
	if (op == EWAH_AND)
		return ewah_pass_zeros_of_either(a, b, place);
	if (op == EWAH_AND_NOT)
	{
		place = ewah_cursor_pass_zeros(a, place);
		if (place != EWAH_NO_END)
			ewah_cursor_seek(b, place);
		return place;
	}
	ewah_cursor_seek(a, place);
	ewah_cursor_seek(b, place);
	return a->end == EWAH_NO_END && b->end == EWAH_NO_END ? EWAH_NO_END : place;
}

static EWAH_INLINE bool
apply_to_bits(EwahOp op, bool a, bool b)
{
	return (ewah_apply(op, a, b) & 1) != 0;
}

static EWAH_INLINE bool
leaves_left_unchanged(EwahOp op, bool right)
{
	return right == (op == EWAH_AND);
}

static EWAH_INLINE bool
leaves_right_unchanged(EwahOp op, bool left)
{
	return op != EWAH_AND_NOT && leaves_left_unchanged(op, left);
}

/* Copies the cursor's next markers, up to `limit`.  Returns the place after them. */
static EWAH_INLINE uint32_t
copy_markers(EwahWriter *out, EwahCursor *cursor, uint32_t limit)
{
	EwahStepper at = ewah_stepper(cursor, limit);
	const uint32_t *first = at.next;

	while (ewah_step(&at))
		;
	if (at.marker != NULL)
		ewah_put_markers(out, cursor->end, at.end, first, at.marker);
	return ewah_cursor_catch_up(cursor, &at);
}

/* The same, but ANDs them with `literals`, which start where they do. */
static EWAH_INLINE uint32_t
and_markers(EwahWriter *out, EwahCursor *cursor, uint32_t limit, const uint32_t *literals)
{
	EwahStepper at = ewah_stepper(cursor, limit);

	for (uint32_t place = at.end; ewah_step(&at); literals += at.end - place, place = at.end)
	{
		if (ewah_marker_ones(*at.marker) && place < at.run_end)
			put_combined(EWAH_AND, out, place, at.run_end, literals, literals);
		if (at.run_end < at.end)
			put_combined(EWAH_AND, out, at.run_end, at.end, at.marker + 1,
						 literals + (at.run_end - place));
	}
	return ewah_cursor_catch_up(cursor, &at);
}

static EWAH_INLINE EwahBitmap
combine(EwahOp op, const EwahBitmap *left, const EwahBitmap *right)
{
	EwahCursor a = ewah_cursor(left);
	EwahCursor b = ewah_cursor(right);
	EwahWriter out = {0};
	uint32_t place = 0;

	ewah_check_interrupts();
	while ((place = next_place(op, &a, &b, place)) != EWAH_NO_END)
	{
		uint32_t x_end = EWAH_NO_END;
		uint32_t y_end = EWAH_NO_END;
		const uint32_t *x = ewah_cursor_piece(&a, place, &x_end);
		const uint32_t *y = ewah_cursor_piece(&b, place, &y_end);
		uint32_t end = EWAH_MIN(x_end, y_end);

		if (x != NULL && y != NULL)
			put_combined(op, &out, place, end, x, y);
		else if (x != NULL)
			put_mapped(&out, place, end, x, apply_to_bits(op, false, b.ones),
					   apply_to_bits(op, true, b.ones));
		else if (y != NULL)
			put_mapped(&out, place, end, y, apply_to_bits(op, a.ones, false),
					   apply_to_bits(op, a.ones, true));
		else if (apply_to_bits(op, a.ones, b.ones))
			ewah_put_run(&out, place, true, end - place);

		if (ewah_is_outlasted(&b, end, x_end))
		{
			if (x == NULL && leaves_right_unchanged(op, a.ones))
				end = copy_markers(&out, &b, x_end);
			else if (x != NULL && op == EWAH_AND)
				end = and_markers(&out, &b, x_end, x + (end - place));
		}
		else if (ewah_is_outlasted(&a, end, y_end))
		{
			if (y == NULL && leaves_left_unchanged(op, b.ones))
				end = copy_markers(&out, &a, y_end);
			else if (y != NULL && op == EWAH_AND)
				end = and_markers(&out, &a, y_end, y + (end - place));
		}
		place = end;
	}
	return ewah_writer_finish(&out);
}

EwahBitmap
ewah_and(const EwahBitmap *a, const EwahBitmap *b)
{
	return combine(EWAH_AND, a, b);
}

EwahBitmap
ewah_or(const EwahBitmap *a, const EwahBitmap *b)
{
	return combine(EWAH_OR, a, b);
}

EwahBitmap
ewah_xor(const EwahBitmap *a, const EwahBitmap *b)
{
	return combine(EWAH_XOR, a, b);
}

EwahBitmap
ewah_and_not(const EwahBitmap *a, const EwahBitmap *b)
{
	return combine(EWAH_AND_NOT, a, b);
}

EwahBitmap
ewah_not(const EwahBitmap *a, uint32_t bits)
{
	EwahBitmap result = ewah_bit_range(0, bits);

	ewah_bitmap_replace(&result, ewah_and_not(&result, a));
	return result;
}

EwahBitmap
ewah_copy(const EwahBitmap *a)
{
	return ewah_or(&(EwahBitmap){0}, a);
}

EwahBitmap
ewah_and_many(const EwahBitmap *mask, EwahBitmap *operands, int n)
{
	EwahBitmap result = {0};

	for (int i = 0; i < n && (i == 0 || result.nwords > 0); i++)
	{
		for (int j = i + 1; j < n; j++)
		{
			if (operands[j].nwords < operands[i].nwords)
			{
				EwahBitmap shorter = operands[j];

				operands[j] = operands[i];
				operands[i] = shorter;
			}
		}
		ewah_bitmap_replace(&result, ewah_and(i == 0 ? mask : &result, &operands[i]));
	}
	return result;
}
