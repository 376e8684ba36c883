/* A generated fact table, indexed with k = 1 by Algorithm 1 and by CRoaring. */
#ifndef BENCH_FACTS_H
#define BENCH_FACTS_H

#include <roaring/roaring.h>

#include "encoding/construct.h"

#define FACT_COLUMNS 4

/* The rows that have one value. */
typedef struct FactBitmap
{
	EwahBitmap memory; /* with its skips; the words belong to the column */
	EwahSource *source;
	uint64_t byte;
	uint32_t stored_size;
	roaring_bitmap_t *roaring;
} FactBitmap;

/* A column's stored bitmaps, which can be read a page at a time. */
typedef struct FactColumn
{
	EwahSource source;
	EwahSink sink;
	char *bytes;
	size_t size;
	FactBitmap *bitmaps;
} FactColumn;

typedef struct Facts
{
	EwahTable table;
	FactColumn columns[FACT_COLUMNS];
} Facts;

/* The options must set k = 1. */
extern Facts *facts_generate(uint32_t rows, const EwahOptions *options);
extern void facts_free(Facts *facts);

#endif
