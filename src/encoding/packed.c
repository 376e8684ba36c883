/* Writing, reading and checking packed arrays. */
#include "encoding/packed.h"

/* One base for all blocks may cost this many bits more in each hundred. */
#define UNIFORM_EXTRA_PERCENT 4

/* Numbers whose loads would cross a page's end are read from a copy of this many bytes. */
#define SEAM_BYTES (2 * EWAH_LOAD_BYTES)

/* Rows whose bits are this far apart are prefetched one by one. */
#define FAR_BYTES 32

#define NO_SPREAD ((EwahSpread){INT64_MAX, INT64_MIN})

/* The bits of a run.  There are enough for any kernel to take its quickest way. */
static const char zeros[2 * EWAH_CACHE_LINE];

static inline EwahSpread
joined(EwahSpread a, EwahSpread b)
{
	return (EwahSpread){EWAH_MIN(a.least, b.least), EWAH_MAX(a.greatest, b.greatest)};
}

static inline uint32_t
width_for(EwahSpread spread)
{
	return ewah_pack_width((uint64_t) spread.greatest - (uint64_t) spread.least);
}

static inline uint32_t
rows_of_block(uint32_t rows, uint32_t block)
{
	return EWAH_MIN(rows - block * EWAH_BLOCK_ROWS, EWAH_BLOCK_ROWS);
}

static inline uint32_t
bytes_for(uint32_t rows, uint32_t width)
{
	return ewah_packed_words(rows, width) * (uint32_t) sizeof(uint64_t);
}

static inline uint32_t
table_size(uint32_t rows)
{
	return ewah_blocks_for(rows) * (uint32_t) sizeof(EwahPackedBlock);
}

/* Repeats the first id to the end of the array, so that loops over it have a constant length. */
static void
load_ids(const EwahPacking *packing, uint32_t block, uint32_t ids[EWAH_BLOCK_ROWS])
{
	uint32_t count = rows_of_block(packing->rows, block);

	ewah_ids_load(packing->ids, NULL, block * EWAH_BLOCK_ROWS, count, ids);
	for (uint32_t i = 0; i < count && packing->map != NULL; i++)
		ids[i] = packing->map[ids[i]];
	for (uint32_t i = count; i < EWAH_BLOCK_ROWS; i++)
		ids[i] = ids[0];
}

static EwahSpread
spread_of(const int64_t *numbers, uint32_t count)
{
	EwahSpread spread = NO_SPREAD;

	for (uint32_t i = 0; i < count; i++)
		spread = joined(spread, (EwahSpread){numbers[i], numbers[i]});
	return spread;
}

static EwahSpread
measure_block(const EwahPacking *packing, uint32_t block)
{
	uint32_t ids[EWAH_BLOCK_ROWS];
	int32_t least = INT32_MAX;
	int32_t greatest = 0;

	if (packing->numbers != NULL)
		return spread_of(packing->numbers + (size_t) block * EWAH_BLOCK_ROWS,
						 rows_of_block(packing->rows, block));
	load_ids(packing, block, ids);
	for (uint32_t i = 0; i < EWAH_BLOCK_ROWS; i++)
	{
		least = EWAH_MIN(least, (int32_t) ids[i]);
		greatest = EWAH_MAX(greatest, (int32_t) ids[i]);
	}
	return (EwahSpread){least, greatest};
}

void
ewah_measure_packed(EwahPacking *packing)
{
	EwahPackedHeader *header = &packing->header;
	uint32_t nblocks = ewah_blocks_for(packing->rows);
	uint64_t widths = 0;

	ewah_check_interrupts();
	*header = (EwahPackedHeader){.spread = NO_SPREAD, .size = table_size(packing->rows)};
	packing->blocks = ewah_alloc(table_size(packing->rows));
	for (uint32_t b = 0; b < nblocks; b++)
	{
		packing->blocks[b].spread = measure_block(packing, b);
		header->spread = joined(header->spread, packing->blocks[b].spread);
		widths += width_for(packing->blocks[b].spread);
	}
	header->is_uniform = (uint64_t) width_for(header->spread) * nblocks * 100 <=
						 widths * (100 + UNIFORM_EXTRA_PERCENT);
	for (uint32_t b = 0; b < nblocks; b++)
	{
		EwahPackedBlock *block = &packing->blocks[b];

		block->start = header->size;
		block->width = width_for(header->is_uniform ? header->spread : block->spread);
		header->size += bytes_for(rows_of_block(packing->rows, b), block->width);
	}
	header->size = width_for(header->spread) > 0 ? header->size + EWAH_LOAD_BYTES : 0;
}

static void
write_block(const EwahPacking *packing, uint32_t b, EwahSink *sink)
{
	const EwahPackedHeader *header = &packing->header;
	const EwahPackedBlock *block = &packing->blocks[b];
	uint32_t count = rows_of_block(packing->rows, b);
	int64_t widened[EWAH_BLOCK_ROWS];
	uint64_t words[EWAH_BLOCK_ROWS];

	if (packing->numbers == NULL)
	{
		uint32_t ids[EWAH_BLOCK_ROWS];

		load_ids(packing, b, ids);
		for (uint32_t i = 0; i < EWAH_BLOCK_ROWS; i++)
			widened[i] = ids[i];
	}
	ewah_pack(packing->numbers != NULL ? packing->numbers + (size_t) b * EWAH_BLOCK_ROWS : widened,
			  count, header->is_uniform ? header->spread.least : block->spread.least, block->width,
			  words);
	sink->write(sink, words, bytes_for(count, block->width));
}

void
ewah_write_packed(const EwahPacking *packing, EwahSink *sink)
{
	if (packing->header.size == 0)
		return;
	sink->write(sink, packing->blocks, table_size(packing->rows));
	for (uint32_t b = 0; b < ewah_blocks_for(packing->rows); b++)
	{
		if (packing->blocks[b].width > 0)
			write_block(packing, b, sink);
	}
	sink->write(sink, zeros, EWAH_LOAD_BYTES);
}

void
ewah_open_packed(EwahPacked *packed, EwahSource *source, const EwahPackedHeader *header,
				 uint32_t rows)
{
	uint32_t width = width_for(header->spread);
	uint32_t least_size =
		table_size(rows) + (header->is_uniform ? bytes_for(rows, width) : 0) + EWAH_LOAD_BYTES;

	if (header->spread.least > header->spread.greatest || header->byte > INT64_MAX ||
		(width == 0 ? header->size != 0 || !header->is_uniform : header->size < least_size))
		ewah_damaged("the header of a column's values is impossible");
	packed->source = source;
	packed->header = *header;
	packed->rows = rows;
	packed->first_cached = 0;
	packed->cached = 0;
}

static void
cache_blocks(EwahPacked *packed, uint32_t block)
{
	const EwahPackedHeader *header = &packed->header;
	uint32_t first = block - block % EWAH_CACHED_BLOCKS;
	uint32_t count = EWAH_MIN(ewah_blocks_for(packed->rows) - first, EWAH_CACHED_BLOCKS);

	packed->cached = 0;
	for (uint32_t i = 0; i < count && header->size == 0; i++)
		packed->blocks[i] = (EwahPackedBlock){header->spread, 0, 0};
	if (header->size > 0)
		ewah_source_read(packed->source, header->byte + first * sizeof(EwahPackedBlock),
						 packed->blocks, count * sizeof(EwahPackedBlock));
	packed->first_cached = first;
	packed->cached = count;
}

const EwahPackedBlock *
ewah_packed_block(EwahPacked *packed, uint32_t block)
{
	if (block - packed->first_cached >= packed->cached)
		cache_blocks(packed, block);
	return &packed->blocks[block - packed->first_cached];
}

/* Consecutive positions with one base and one width. */
typedef struct Stretch
{
	uint32_t first;
	uint32_t end;
	EwahPackedBlock block; /* for all of them */
} Stretch;

/* The stretch that has `position`; it need not go beyond `last`. */
static EWAH_INLINE Stretch
stretch_at(EwahPacked *packed, uint32_t position, uint32_t last)
{
	const EwahPackedHeader *header = &packed->header;

	if (header->is_uniform)
		return (Stretch){
			0, packed->rows, {header->spread, table_size(packed->rows), width_for(header->spread)}};

	uint32_t b = position / EWAH_BLOCK_ROWS;
	const EwahPackedBlock *block = ewah_packed_block(packed, b);
	uint32_t stop = EWAH_MIN(last / EWAH_BLOCK_ROWS + 1, packed->first_cached + packed->cached);
	Stretch stretch = {b * EWAH_BLOCK_ROWS, 0, *block};

	for (block++, b++; b < stop && block->spread.least == stretch.block.spread.least &&
					   block->width == stretch.block.width;
		 block++, b++)
		stretch.block.spread = joined(stretch.block.spread, block->spread);
	stretch.end = EWAH_MIN(b * EWAH_BLOCK_ROWS, packed->rows);
	if (stretch.block.width != width_for(stretch.block.spread) ||
		stretch.block.spread.least > stretch.block.spread.greatest ||
		(uint64_t) stretch.block.start +
				bytes_for(stretch.end - stretch.first, stretch.block.width) >
			header->size - EWAH_LOAD_BYTES)
		ewah_damaged("a block of values is impossible");
	return stretch;
}

/* The bits of a stretch from a position's on, to the end of their page. */
static EWAH_INLINE EwahBits
bits_at(const EwahPacked *packed, const Stretch *stretch, uint32_t position, char *seam)
{
	uint32_t width = stretch->block.width;
	EwahBits bits = {zeros, sizeof(zeros), 0, width, stretch->end, stretch->block.spread.least};

	if (width == 0)
		return bits;

	uint32_t bit = (position - stretch->first) * width;
	uint32_t offset = stretch->block.start + bit / 8;

	bits.bytes = packed->source->map(packed->source, packed->header.byte + offset, &bits.size);
	if (bits.size < EWAH_LOAD_BYTES)
	{
		bits.bytes = seam;
		bits.size = EWAH_MIN(SEAM_BYTES, packed->header.size - offset);
		ewah_source_read(packed->source, packed->header.byte + offset, seam, bits.size);
	}
	bits.origin = position * width - bit % 8;
	bits.end = position + ((bits.size - EWAH_LOAD_BYTES) * 8 + 7 - bit % 8) / width + 1;
	bits.end = EWAH_MIN(bits.end, stretch->end);
	return bits;
}

/*
 * Starts to load the bits of a list's first rows, as far as the cached blocks reach, and returns
 * the position at which it stopped.  Each read would otherwise wait for the memory in turn.
 */
static uint32_t
prefetch_rows(EwahPacked *packed, const EwahPositionList *rows)
{
	const EwahPackedHeader *header = &packed->header;
	const uint32_t reach = EWAH_CACHED_BLOCKS * EWAH_BLOCK_ROWS;
	uint32_t end = rows->first - rows->first % reach + reach;
	EwahPackedBlock whole = {header->spread, table_size(packed->rows), width_for(header->spread)};
	const char *bytes = NULL;
	uint32_t start = 0;
	uint32_t available = 0;

	for (uint32_t i = 0; i < rows->count && rows->positions[i] < end; i++)
	{
		uint32_t position = rows->positions[i];
		const EwahPackedBlock *block =
			header->is_uniform ? &whole : ewah_packed_block(packed, position / EWAH_BLOCK_ROWS);
		uint32_t offset =
			block->start +
			(header->is_uniform ? position : position % EWAH_BLOCK_ROWS) * block->width / 8;

		if (offset - start >= available)
		{
			start = offset;
			bytes = packed->source->guess(packed->source, header->byte + offset, &available);
		}
		if (bytes != NULL)
			__builtin_prefetch(bytes + (offset - start));
	}
	return end;
}

/* The next list is likely to go on from this one.  Its bits can load while this one's are used. */
static void
prefetch_after(const EwahPacked *packed, const Stretch *stretch, uint32_t last)
{
	uint32_t offset = stretch->block.start + (last - stretch->first) * stretch->block.width / 8;
	uint32_t end = offset + EWAH_BLOCK_ROWS / 8 * stretch->block.width;

	for (uint32_t available; offset < end; offset += available)
	{
		const char *bytes =
			packed->source->guess(packed->source, packed->header.byte + offset, &available);

		available = EWAH_MIN(available, end - offset);
		for (uint32_t i = 0; i < available && bytes != NULL; i += EWAH_CACHE_LINE)
			__builtin_prefetch(bytes + i);
	}
}

static inline bool
are_far_apart(const EwahPacked *packed, const EwahPositionList *rows, uint32_t last)
{
	return rows->positions != NULL && packed->source->guess != NULL &&
		   (uint64_t) (last - rows->first) * packed->header.size >
			   (uint64_t) rows->count * packed->rows * FAR_BYTES;
}

/* Fills `numbers` if `wide`, and otherwise `ids`. */
static EWAH_INLINE EwahSpread
unpack(EwahPacked *packed, EwahPositionList rows, uint32_t *ids, int64_t *numbers, bool wide)
{
	const EwahPackKernels *kernels = ewah_pack_kernels();
	uint32_t last = ewah_position_at(&rows, rows.count - 1);
	EwahSpread spread = NO_SPREAD;
	Stretch stretch = {0};
	uint32_t prefetched = are_far_apart(packed, &rows, last) ? 0 : UINT32_MAX;
	bool goes_on =
		prefetched != 0 && rows.count > EWAH_BLOCK_ROWS / 2 && packed->source->guess != NULL;
	char seam[SEAM_BYTES];

	if (last >= packed->rows)
		ewah_damaged("a position lies beyond the end of its segment");
	for (uint32_t done = 0, count; rows.count > 0; done += count)
	{
		if (rows.positions != NULL && rows.first >= prefetched)
			prefetched = prefetch_rows(packed, &rows);
		if (rows.first >= stretch.end)
		{
			stretch = stretch_at(packed, rows.first, last);
			spread = joined(spread, stretch.block.spread);
			if (!wide && stretch.block.width > EWAH_WIDEST_ID)
				ewah_damaged("a block of ids is too wide");
			if (spread.least == spread.greatest && last < stretch.end)
				break;
		}

		EwahBits bits = bits_at(packed, &stretch, rows.first, seam);

		if (rows.positions == NULL)
			count = wide ? kernels->unpack_numbers(&bits, rows.first, rows.count, numbers + done)
						 : kernels->unpack_ids(&bits, rows.first, rows.count, ids + done);
		else
			count = wide ? kernels->pick_numbers(&bits, rows.positions, rows.count, numbers + done)
						 : kernels->pick_ids(&bits, rows.positions, rows.count, ids + done);
		ewah_drop_positions(&rows, count);
	}
	if (goes_on)
		prefetch_after(packed, &stretch, last);
	return spread;
}

EwahSpread
ewah_unpack_numbers(EwahPacked *packed, const EwahPositionList *rows, int64_t *out)
{
	EwahSpread spread = unpack(packed, *rows, NULL, out, true);

	if (spread.least == spread.greatest)
		out[0] = spread.least;
	return spread;
}

EwahSpread
ewah_unpack_ids(EwahPacked *packed, const EwahPositionList *rows, uint32_t limit, uint32_t *out)
{
	EwahSpread spread = unpack(packed, *rows, out, NULL, false);

	if (spread.least == spread.greatest)
		out[0] = (uint32_t) spread.least;
	if (spread.least < 0 || spread.greatest >= limit ||
		(spread.least < spread.greatest &&
		 ewah_pack_kernels()->greatest_id(out, rows->count) > spread.greatest))
		ewah_damaged("a stored id lies outside its bounds");
	return spread;
}

void
ewah_check_packed(EwahPacked *packed)
{
	const EwahPackedHeader *header = &packed->header;
	uint32_t start = table_size(packed->rows);
	EwahSpread all = NO_SPREAD;

	for (uint32_t b = 0; b < ewah_blocks_for(packed->rows) && header->size > 0; b++)
	{
		EwahPositionList rows = {rows_of_block(packed->rows, b), b * EWAH_BLOCK_ROWS, NULL};
		int64_t numbers[EWAH_BLOCK_ROWS];
		EwahSpread spread = ewah_unpack_numbers(packed, &rows, numbers);
		const EwahPackedBlock *block = ewah_packed_block(packed, b);

		if (spread.least != spread.greatest)
			spread = spread_of(numbers, rows.count);
		if (block->spread.least != spread.least || block->spread.greatest != spread.greatest)
			ewah_damaged("a block's bounds disagree with its values");
		if (block->start != start ||
			block->width != width_for(header->is_uniform ? header->spread : spread))
			ewah_damaged("a block of values is out of place");
		start += bytes_for(rows.count, block->width);
		all = joined(all, spread);
	}
	if (header->size > 0 &&
		(header->size != start + EWAH_LOAD_BYTES || all.least != header->spread.least ||
		 all.greatest != header->spread.greatest))
		ewah_damaged("the header of a column's values disagrees with its blocks");
}
