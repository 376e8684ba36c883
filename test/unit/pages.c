/* A sink and a paged source over one buffer. */
#include "pages.h"

static const char *
map_page(EwahSource *source, uint64_t byte, uint32_t *available)
{
	static char *window;
	Pages *pages = (Pages *) source;
	uint64_t offset = byte - pages->first_byte;

	CHECK(offset < pages->size);
	pages->maps++;
	*available = EWAH_MIN(pages->page_bytes - byte % pages->page_bytes, pages->size - offset);
	free(window);
	window = malloc(*available);
	CHECK(window != NULL);
	return memcpy(window, pages->bytes + offset, *available);
}

/* The guess is wrong, and a read there is a fault. */
static const char *
guess_page(EwahSource *source, uint64_t byte, uint32_t *available)
{
	const Pages *pages = (const Pages *) source;

	*available = (uint32_t) (pages->page_bytes - byte % pages->page_bytes);
	return byte % 3 == 0 ? NULL : (const char *) sizeof(int);
}

static void
append(EwahSink *sink, const void *bytes, size_t size)
{
	Pages *pages = (Pages *) ((char *) sink - offsetof(Pages, sink));

	if (size == 0)
		return;
	if (pages->size + size > pages->capacity)
	{
		pages->capacity = 2 * (pages->size + size);
		pages->bytes = ewah_realloc(pages->bytes, pages->capacity);
	}
	memcpy(pages->bytes + pages->size, bytes, size);
	pages->size += size;
}

Pages
pages_begin(uint32_t page_bytes, uint64_t first_byte)
{
	return (Pages){.source = {map_page, guess_page},
				   .sink = {append},
				   .first_byte = first_byte,
				   .page_bytes = page_bytes};
}

Pages
random_pages(void)
{
	uint32_t page_bytes = 4 * random_size(11);

	return pages_begin(page_bytes, 4 * (random_bits() >> 30));
}

void
pages_free(Pages *pages)
{
	ewah_free(pages->bytes);
}

EwahBitmap
store_bitmap(Pages *pages, const EwahBitmap *bitmap)
{
	size_t start = pages->size;
	uint32_t size = ewah_measure_stored(bitmap->words, bitmap->nwords);

	ewah_write_stored(&pages->sink, bitmap->words, bitmap->nwords);
	CHECK(pages->size - start == size * sizeof(uint32_t));

	/* A page goes on after a bitmap, with words that would pass for markers. */
	for (uint32_t n = random_below(3); n > 0; n--)
		append(&pages->sink, &(uint32_t){ewah_marker(true, 1)}, sizeof(uint32_t));
	return ewah_open_stored(&pages->source, pages->first_byte + start, size);
}
