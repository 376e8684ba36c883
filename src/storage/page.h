/*
 * The one layout that all pages share: the server's header, a label, and a
 * payload that ends at pd_lower.  The label says whose page it is, and its
 * checksum turns damage into an error instead of a wrong row.
 */
#ifndef EWAH_PAGE_H
#define EWAH_PAGE_H

#include "port/pg_crc32c.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#define EWAH_PAGE_MAGIC 0xE3A4

/* A whole cache line, so that the payload's words are aligned for vectors. */
#define EWAH_PAYLOAD_START 64
#define EWAH_PAYLOAD_BYTES (BLCKSZ - EWAH_PAYLOAD_START)

typedef enum EwahPageKind
{
	EWAH_PAGE_META = 1,
	EWAH_PAGE_DIRECTORY,
	EWAH_PAGE_SEGMENT,
	EWAH_PAGE_DEAD,
	EWAH_PAGE_PENDING
} EwahPageKind;

typedef struct EwahLabel
{
	uint64 stamp;	/* of the stream that owns the page */
	uint32 ordinal; /* the page's number in that stream */
	uint16 kind;
	uint16 magic;
	pg_crc32c checksum; /* of the fields above and the payload; not inverted, so it can grow */
} EwahLabel;

static inline EwahLabel *
ewah_page_label(Page page)
{
	return (EwahLabel *) PageGetContents(page);
}

static inline char *
ewah_page_payload(Page page)
{
	return (char *) page + EWAH_PAYLOAD_START;
}

static inline uint32
ewah_payload_size(Page page)
{
	return ((PageHeader) page)->pd_lower - EWAH_PAYLOAD_START;
}

/* These two build a page in private memory, or change one under an exclusive lock. */
extern void ewah_page_init(Page page, EwahPageKind kind, uint64 stamp, uint32 ordinal);
extern void ewah_page_add(Page page, const void *bytes, uint32 size);

/*
 * The buffers through which to read all of an index's segments, or to write new
 * ones, so that the rest of shared buffers is left alone.  NULL for a small index.
 */
extern BufferAccessStrategy ewah_ring(Relation index, uint64 new_pages);

/* Replaces a block with `image` and logs it.  Extends the file if the block lies beyond it. */
extern void ewah_page_write_through(Relation index, ForkNumber fork, BlockNumber block, Page image,
									BufferAccessStrategy ring);

static inline void
ewah_page_write(Relation index, ForkNumber fork, BlockNumber block, Page image)
{
	ewah_page_write_through(index, fork, block, image, NULL);
}

/* Adds bytes that fit to a checked, exclusively locked page, and logs them. */
extern void ewah_page_append(Relation index, Buffer buffer, const void *bytes, uint32 size);

/* Pins a block of any relation, if that is quick because a shared buffer still has it. */
extern bool ewah_pin_recent(Relation relation, BlockNumber block, Buffer buffer);

/* Starts to bring a shared buffer's header into the CPU's cache.  This is a hint, and no read. */
static inline void
ewah_prefetch_buffer(Buffer buffer)
{
	if (buffer > 0)
		__builtin_prefetch(BufferGetPage(buffer));
}

/* Where this backend last found a block, or NULL.  That is for prefetching, and may not be read. */
extern Page ewah_page_guess(Relation index, BlockNumber block);

/* Pins a block that should exist.  Raises index_corrupted if the file ends before it. */
extern Buffer ewah_page_read(Relation index, BlockNumber block);
extern Buffer ewah_page_read_through(Relation index, BlockNumber block, BufferAccessStrategy ring);

/*
 * Raises index_corrupted unless the locked page is whole.  A backend sums a
 * buffer's contents only once, unless `afresh`.
 */
extern void ewah_page_check(Relation index, Buffer buffer, bool afresh);

/* Raises index_corrupted.  ewah_damaged does the same for the page checked last. */
extern void ewah_corrupt(Relation index, BlockNumber block, const char *reason)
	__attribute__((noreturn));

#endif
