/* Cutting a stream's bytes into pages. */
#include "postgres.h"

#include "miscadmin.h"

#include "storage/stream_writer.h"

static uint64
bytes_so_far(const EwahStreamWriter *writer)
{
	return (uint64) writer->pages * EWAH_PAYLOAD_BYTES + writer->buffered;
}

static EWAH_NORETURN void
report_wrong_size(const EwahStreamWriter *writer)
{
	elog(ERROR, "a stream of index \"%s\" does not have the size reserved for it",
		 RelationGetRelationName(writer->index));
}

static void
write_page(EwahStreamWriter *writer)
{
	PGAlignedBlock image;

	CHECK_FOR_INTERRUPTS();
	if (bytes_so_far(writer) > writer->ref->bytes)
		report_wrong_size(writer);
	ewah_page_init(image.data, writer->kind, writer->ref->stamp, writer->pages);
	ewah_page_add(image.data, writer->buffer, writer->buffered);
	ewah_page_write_through(writer->index, MAIN_FORKNUM,
							ewah_stream_block(writer->ref, writer->pages), image.data,
							writer->ring);
	writer->pages++;
	writer->buffered = 0;
}

static void
write_bytes(EwahSink *sink, const void *bytes, size_t size)
{
	EwahStreamWriter *writer = (EwahStreamWriter *) sink;

	for (const char *next = bytes; size > 0;)
	{
		size_t taken = Min(size, EWAH_PAYLOAD_BYTES - writer->buffered);

		memcpy(writer->buffer + writer->buffered, next, taken);
		writer->buffered += taken;
		next += taken;
		size -= taken;
		if (writer->buffered == EWAH_PAYLOAD_BYTES)
			write_page(writer);
	}
}

EwahSink *
ewah_stream_writer_begin(EwahStreamWriter *writer, Relation index, const EwahStreamRef *ref,
						 EwahPageKind kind)
{
	writer->sink.write = write_bytes;
	writer->index = index;
	writer->ref = ref;
	writer->kind = kind;
	writer->ring = kind == EWAH_PAGE_SEGMENT ? ewah_ring(index, ewah_stream_pages(ref)) : NULL;
	writer->pages = 0;
	writer->buffered = 0;
	return &writer->sink;
}

void
ewah_stream_writer_end(EwahStreamWriter *writer)
{
	if (bytes_so_far(writer) != writer->ref->bytes)
		report_wrong_size(writer);
	if (writer->buffered > 0)
		write_page(writer);
}
