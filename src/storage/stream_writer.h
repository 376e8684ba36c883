/* Writes a new stream, from its first byte to its last, to pages reserved for it. */
#ifndef EWAH_STREAM_WRITER_H
#define EWAH_STREAM_WRITER_H

#include "bitmap/stored.h"
#include "storage/layout.h"
#include "storage/page.h"

typedef struct EwahStreamWriter
{
	EwahSink sink;
	Relation index;
	const EwahStreamRef *ref;
	EwahPageKind kind;
	BufferAccessStrategy ring;
	uint32 pages; /* written so far */
	uint32 buffered;
	char buffer[EWAH_PAYLOAD_BYTES];
} EwahStreamWriter;

extern EwahSink *ewah_stream_writer_begin(EwahStreamWriter *writer, Relation index,
										  const EwahStreamRef *ref, EwahPageKind kind);

/* Exactly ref->bytes must have been written. */
extern void ewah_stream_writer_end(EwahStreamWriter *writer);

#endif
