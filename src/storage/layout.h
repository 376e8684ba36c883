/*
 * The arithmetic of addresses: from a stream's bytes to index blocks, and from
 * heap addresses to slots.  It includes no server header.
 */
#ifndef EWAH_LAYOUT_H
#define EWAH_LAYOUT_H

#include <stdint.h>

#define EWAH_MAX_EXTENTS 8
#define EWAH_NO_BLOCK UINT32_MAX

typedef struct EwahExtent
{
	uint32_t first;
	uint32_t count;
} EwahExtent;

/*
 * A stream is a sequence of bytes laid on the pages of a few extents.  Its
 * stamp is on each of its pages, and is never given to another stream.
 */
typedef struct EwahStreamRef
{
	uint64_t stamp; /* 0 for no stream */
	uint64_t bytes;
	EwahExtent extents[EWAH_MAX_EXTENTS]; /* unused ones are empty */
} EwahStreamRef;

static inline uint64_t
ewah_pages_for(uint64_t bytes, uint32_t payload)
{
	return bytes / payload + (bytes % payload != 0);
}

static inline uint64_t
ewah_stream_pages(const EwahStreamRef *ref)
{
	uint64_t pages = 0;

	for (int i = 0; i < EWAH_MAX_EXTENTS; i++)
		pages += ref->extents[i].count;
	return pages;
}

/* The block of the stream's page number `ordinal`, or EWAH_NO_BLOCK. */
static inline uint32_t
ewah_stream_block(const EwahStreamRef *ref, uint64_t ordinal)
{
	for (int i = 0; i < EWAH_MAX_EXTENTS; i++)
	{
		if (ordinal < ref->extents[i].count)
			return ref->extents[i].first + (uint32_t) ordinal;
		ordinal -= ref->extents[i].count;
	}
	return EWAH_NO_BLOCK;
}

/* The heap that a segment covers.  Each block has `stride` slots, one for each line pointer. */
typedef struct EwahHeapSpan
{
	uint32_t first_block;
	uint32_t last_block;
	uint32_t stride;
} EwahHeapSpan;

#define EWAH_ALL_BLOCKS ((EwahRange){0, InvalidBlockNumber})

static inline uint64_t
ewah_slot_count(const EwahHeapSpan *span)
{
	return ((uint64_t) span->last_block - span->first_block + 1) * span->stride;
}

/* Line pointers count from 1. */
static inline uint64_t
ewah_slot_of(const EwahHeapSpan *span, uint32_t block, uint32_t line)
{
	return (uint64_t) (block - span->first_block) * span->stride + (line - 1);
}

static inline uint32_t
ewah_slot_block(const EwahHeapSpan *span, uint64_t slot)
{
	return span->first_block + (uint32_t) (slot / span->stride);
}

static inline uint32_t
ewah_slot_line(const EwahHeapSpan *span, uint64_t slot)
{
	return (uint32_t) (slot % span->stride) + 1;
}

#endif
