/* Choosing what a segment stores by position, and writing that. */
#ifndef EWAH_VALUE_WRITER_H
#define EWAH_VALUE_WRITER_H

#include "storage/segment_writer.h"

/* Lays the values out from `byte`, where the row map ends, and returns where they end. */
extern uint64 ewah_measure_values(EwahDraft *draft, uint64 byte);
extern void ewah_write_values(const EwahDraft *draft, EwahSink *sink);

#endif
