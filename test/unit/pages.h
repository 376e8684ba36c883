/*
 * Bytes that are written through an EwahSink and read through an EwahSource.
 * Each map() frees the window that the last one returned, whatever its source,
 * so ASan sees a stale read.  A map() outside the bytes is a failure.
 */
#ifndef TEST_PAGES_H
#define TEST_PAGES_H

#include "bitmap/stored.h"
#include "check.h"

typedef struct Pages
{
	EwahSource source;
	EwahSink sink;
	uint64_t first_byte; /* the source's name for bytes[0] */
	uint32_t page_bytes;
	char *bytes;
	size_t size;
	size_t capacity;
	size_t maps; /* calls of map() */
} Pages;

extern Pages pages_begin(uint32_t page_bytes, uint64_t first_byte);

/* With pages of any size from one word up, and bytes that may lie past 2^32. */
extern Pages random_pages(void);
extern void pages_free(Pages *pages);

/* Appends a bitmap's stored form, and opens it. */
extern EwahBitmap store_bitmap(Pages *pages, const EwahBitmap *bitmap);

#endif
