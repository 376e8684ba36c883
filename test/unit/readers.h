/*
 * Drivers of every reader of stored bytes, for the damage tests and the
 * fuzzers.  An input is a few numbers that the index keeps elsewhere, then the
 * stored form.  Whatever it holds, a reader must either call ewah_damaged or
 * return results within the bounds that it promises.
 */
#ifndef TEST_READERS_H
#define TEST_READERS_H

#include "pages.h"

typedef struct Reader
{
	const char *name;
	size_t header_bytes;
	void (*generate)(EwahSink *sink); /* writes a random valid input */
	void (*read)(const void *input);
} Reader;

#define READERS 4

extern const Reader readers[READERS];

/* False if the reader reported damage, or the input is shorter than its header. */
extern bool reader_accepts(const Reader *reader, const void *bytes, size_t size);

#endif
