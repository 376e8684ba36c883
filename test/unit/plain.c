/* The plain bit set.  It spells out the marker's fields, and so pins the stored format. */
#include "plain.h"

#define RUN(marker) ((marker) >> 1 & 0xFFFF)
#define LITERALS(marker) ((marker) >> 17)

Plain
plain_zeros(uint32_t bits)
{
	uint32_t places = (uint32_t) (((uint64_t) bits + 31) / 32);

	return (Plain){ewah_alloc_zeroed(places * sizeof(uint32_t)), bits, places};
}

Plain
plain_range(uint32_t bits, uint32_t first, uint32_t end)
{
	Plain plain = plain_zeros(bits);

	for (uint32_t bit = first; bit < end; bit++)
	{
		for (; bit % 32 == 0 && end - bit > 32; bit += 32)
			plain.words[bit / 32] = UINT32_MAX;
		plain_set(&plain, bit);
	}
	return plain;
}

static uint32_t
random_word(uint32_t kind)
{
	switch (kind)
	{
		case 0:
			return UINT32_MAX;
		case 1:
			return (uint32_t) random_bits();
		case 2:
			return 1U << random_below(32);
		case 3:
			return ~(1U << random_below(32));
		default:
			return 0;
	}
}

Plain
plain_random(uint32_t bits, uint32_t scale)
{
	Plain plain = plain_zeros(bits);
	uint32_t kinds = 4 + random_size(3);

	for (uint32_t place = 0; place < plain.places;)
	{
		uint32_t kind = random_below(kinds);

		for (uint32_t n = random_size(scale); n > 0 && place < plain.places; n--)
			plain.words[place++] = random_word(kind);
	}
	if (bits % 32 != 0)
		plain.words[bits / 32] &= (1U << bits % 32) - 1;
	return plain;
}

void
plain_free(Plain *plain)
{
	ewah_free(plain->words);
}

static uint32_t
word_at(const Plain *plain, uint32_t place)
{
	return place < plain->places ? plain->words[place] : 0;
}

uint32_t
plain_count(const Plain *plain)
{
	uint32_t count = 0;

	for (uint32_t place = 0; place < plain->places; place++)
		count += (uint32_t) __builtin_popcount(plain->words[place]);
	return count;
}

Plain
plain_combine(EwahOp op, const Plain *a, const Plain *b)
{
	Plain result = plain_zeros(EWAH_MAX(a->bits, b->bits));

	for (uint32_t place = 0; place < result.places; place++)
	{
		uint32_t x = word_at(a, place);
		uint32_t y = word_at(b, place);

		result.words[place] = op == EWAH_AND   ? x & y
							  : op == EWAH_OR  ? x | y
							  : op == EWAH_XOR ? x ^ y
											   : x & ~y;
	}
	return result;
}

static EwahBitmap
compress(const Plain *plain, bool loosely)
{
	uint32_t *words = ewah_alloc((size_t) 3 * plain->places * sizeof(uint32_t));
	uint32_t *marker = NULL;
	uint32_t n = 0;

	for (uint32_t place = 0; place < plain->places; place++)
	{
		uint32_t word = plain->words[place];
		uint32_t whim = loosely ? random_below(16) : UINT32_MAX;
		bool clean = (word == 0 || word == UINT32_MAX) && whim != 0;

		if (whim == 1)
			*(marker = &words[n++]) = random_below(2);
		if (marker == NULL ||
			(clean ? LITERALS(*marker) > 0 || (*marker & 1) != (word & 1) || RUN(*marker) == 0xFFFF
				   : LITERALS(*marker) == 0x7FFF))
			*(marker = &words[n++]) = clean ? word & 1 : 0;
		*marker += clean ? 1U << 1 : 1U << 17;
		if (!clean)
			words[n++] = word;
	}

	/* Of the exact size, so that ASan sees a read past the end. */
	return (EwahBitmap){.words = ewah_realloc(words, n * sizeof(uint32_t)), .nwords = n};
}

EwahBitmap
plain_compress(const Plain *plain)
{
	return compress(plain, false);
}

EwahBitmap
plain_compress_loosely(const Plain *plain)
{
	return compress(plain, true);
}

void
check_bitmap(const EwahBitmap *bitmap, const Plain *expected)
{
	uint32_t place = 0;

	for (uint32_t offset = 0; offset < bitmap->nwords;)
	{
		uint32_t marker = bitmap->words[offset++];

		CHECK(offset + LITERALS(marker) <= bitmap->nwords);
		for (uint32_t i = 0; i < RUN(marker); i++)
			CHECK(word_at(expected, place++) == ((marker & 1) != 0 ? UINT32_MAX : 0));
		for (uint32_t i = 0; i < LITERALS(marker); i++)
			CHECK(word_at(expected, place++) == bitmap->words[offset++]);
	}
	while (place < expected->places)
		CHECK(expected->words[place++] == 0);
}

void
check_result(EwahBitmap bitmap, const Plain *expected)
{
	check_bitmap(&bitmap, expected);
	ewah_bitmap_free(&bitmap);
}
