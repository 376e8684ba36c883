/* Coding and decoding the row map. */
#include "encoding/row_map.h"

#include <string.h>

#include "vector/pack.h"

#define LOAD_BYTES 8
#define HEADER_BYTES 8
#define MOST_LOW_BITS 44

/* Passing this many zeros of a chunk costs as much as finding a one by its number. */
#define GAPS_PER_LOOKUP 8

/* Decoding this many rows in a sweep costs as much as finding one by its number. */
#define SWEPT_PER_LOOKUP 3

/* The high parts add up to less than twice the rows, so there are under 3 high bits a row. */
#define MOST_CHUNK_BYTES (HEADER_BYTES + EWAH_CHUNK_ROWS * (MOST_LOW_BITS + 3) / 8)

/* A chunk's extent is found for this many chunks at a time, to stay on one page for longer. */
#define CHUNKS_AT_ONCE 64

static EWAH_INLINE uint64_t
load(const char *bytes)
{
	uint64_t word;

	memcpy(&word, bytes, sizeof(word));
	return ewah_little_endian(word);
}

static EWAH_INLINE void
store(char *bytes, uint64_t word)
{
	word = ewah_little_endian(word);
	memcpy(bytes, &word, sizeof(word));
}

static uint32_t
chunks_for(uint32_t rows)
{
	return (rows + EWAH_CHUNK_ROWS - 1) / EWAH_CHUNK_ROWS;
}

static uint32_t
rows_in_chunk(uint32_t rows, uint32_t chunk)
{
	return EWAH_MIN(rows - chunk * EWAH_CHUNK_ROWS, EWAH_CHUNK_ROWS);
}

static uint32_t
directory_bytes(uint32_t rows)
{
	return (chunks_for(rows) + 1) * (uint32_t) sizeof(uint32_t);
}

static uint32_t
high_bits_start(uint32_t n, uint32_t low_bits)
{
	return HEADER_BYTES + (n * low_bits + 7) / 8;
}

/* Returns the size in bytes of a chunk of n slots. */
static uint32_t
plan_chunk(const uint64_t *slots, uint32_t n, uint64_t slot_count, uint32_t *low_bits)
{
	uint64_t descents = 0;

	for (uint32_t i = 1; i < n; i++)
		descents += slots[i] <= slots[i - 1];

	uint64_t excess = slots[n - 1] + descents * slot_count - slots[0] - (n - 1);

	*low_bits = (uint32_t) (63 - __builtin_clzll((excess / n) | 1));
	if (excess == 0)
		return HEADER_BYTES;
	return high_bits_start(n, *low_bits) + ((uint32_t) (excess >> *low_bits) + n + 7) / 8;
}

static void
write_chunk(const uint64_t *slots, uint32_t n, uint64_t slot_count, EwahSink *sink)
{
	char bytes[MOST_CHUNK_BYTES + LOAD_BYTES];
	uint64_t high[3 * EWAH_CHUNK_ROWS / 64] = {0};
	uint32_t low_bits;
	uint32_t size = plan_chunk(slots, n, slot_count, &low_bits);
	uint64_t wraps = 0;
	uint64_t unwritten = 0; /* low bits that do not fill a byte yet */
	uint32_t bit = HEADER_BYTES * 8;

	store(bytes, slots[0] << 8 | low_bits);
	for (uint32_t i = 0; i < n; i++)
	{
		wraps += i > 0 && slots[i] <= slots[i - 1] ? slot_count : 0;

		uint64_t excess = slots[i] + wraps - slots[0] - i;
		uint64_t one = (excess >> low_bits) + i;

		unwritten |= (excess & (((uint64_t) 1 << low_bits) - 1)) << (bit % 8);
		store(bytes + bit / 8, unwritten);
		unwritten >>= (bit % 8 + low_bits) / 8 * 8;
		bit += low_bits;
		high[one / 64] |= (uint64_t) 1 << (one % 64);
	}
	for (uint32_t byte = high_bits_start(n, low_bits), i = 0; byte < size; byte += LOAD_BYTES)
		store(bytes + byte, high[i++]);
	sink->write(sink, bytes, size);
}

/* Returns the size of all chunks, and writes their starts if there is a sink. */
static uint32_t
walk_directory(const uint64_t *slots, uint32_t rows, uint64_t slot_count, EwahSink *sink)
{
	uint32_t start = 0;
	uint32_t low_bits;

	ewah_check_interrupts();
	for (uint32_t chunk = 0; chunk <= chunks_for(rows); chunk++)
	{
		char bytes[LOAD_BYTES];

		store(bytes, start);
		if (sink != NULL)
			sink->write(sink, bytes, sizeof(uint32_t));
		if (chunk < chunks_for(rows))
			start += plan_chunk(slots + (size_t) chunk * EWAH_CHUNK_ROWS,
								rows_in_chunk(rows, chunk), slot_count, &low_bits);
	}
	return start;
}

uint32_t
ewah_measure_row_map(const uint64_t *slots, uint32_t rows, uint64_t slot_count)
{
	return directory_bytes(rows) + walk_directory(slots, rows, slot_count, NULL) + LOAD_BYTES;
}

void
ewah_write_row_map(const uint64_t *slots, uint32_t rows, uint64_t slot_count, EwahSink *sink)
{
	static const char zeros[LOAD_BYTES];

	walk_directory(slots, rows, slot_count, sink);
	for (uint32_t chunk = 0; chunk < chunks_for(rows); chunk++)
		write_chunk(slots + (size_t) chunk * EWAH_CHUNK_ROWS, rows_in_chunk(rows, chunk),
					slot_count, sink);
	sink->write(sink, zeros, sizeof(zeros));
}

/* The positions [first, end) of a lookup that fall in one chunk, and that chunk's bytes. */
typedef struct Visit
{
	uint32_t first;
	uint32_t end;
	uint32_t start;
	uint32_t size;
} Visit;

/* A reader of a chunk's ones, which stands at the one numbered `index`. */
typedef struct Ones
{
	const char *next;
	const char *end;
	uint64_t word; /* the ones of the current word that are still ahead */
	uint32_t base; /* the bit at which that word starts */
	uint32_t index;
} Ones;

static EWAH_INLINE void
next_word(Ones *ones)
{
	if (EWAH_UNLIKELY(ones->next >= ones->end))
		ewah_damaged("a row map chunk has too few rows");
	ones->word = load(ones->next);
	ones->next += LOAD_BYTES;
	ones->base += 64;
}

/* The place of the one numbered `index`, which has not been passed yet. */
static EWAH_INLINE uint32_t
take_one(Ones *ones, uint32_t index)
{
	if (index != ones->index)
	{
		for (uint32_t count; (count = ewah_popcount(ones->word)) <= index - ones->index;
			 next_word(ones))
			ones->index += count;
		for (; ones->index < index; ones->index++)
			ones->word &= ones->word - 1;
	}
	while (ones->word == 0)
		next_word(ones);

	uint32_t bit = ones->base + (uint32_t) __builtin_ctzll(ones->word);

	ones->word &= ones->word - 1;
	ones->index++;
	return bit;
}

/*
 * For a chunk with no low bits, as in heap order, where a row's excess is the number of
 * zeros before its one.  The zeros are the few gaps between heap blocks, so this walks those.
 */
static void
decode_by_gaps(const char *high, const char *end, uint64_t first_slot, const uint32_t *positions,
			   uint32_t n, uint64_t *slots)
{
	uint64_t zeros = ~load(high); /* those of the current word that are still ahead */
	uint32_t base = 0;
	uint32_t excess = 0;
	uint32_t rows_before_gap = 0; /* a bound that holds for the next zero */

	for (uint32_t i = 0; i < n; i++)
	{
		uint32_t index = positions[i] % EWAH_CHUNK_ROWS;

		while (index >= rows_before_gap)
		{
			uint32_t bit = zeros != 0 ? (uint32_t) __builtin_ctzll(zeros) : 64;

			rows_before_gap = base + bit - excess;
			if (index < rows_before_gap)
				break;
			if (zeros != 0)
			{
				zeros &= zeros - 1;
				excess++;
				continue;
			}
			base += 64;
			if (EWAH_UNLIKELY(high + base / 8 >= end))
				ewah_damaged("a row map chunk has too few rows");
			zeros = ~load(high + base / 8);
		}
		slots[i] = first_slot + index + excess;
	}
}

/* Later rows have passed the same descents; *first_slot wraps below zero for them. */
static EWAH_INLINE uint64_t
wrapped(uint64_t slot, uint64_t slot_count, uint64_t *first_slot)
{
	if (slot < slot_count)
		return slot;

	uint64_t remainder = slot - slot_count < slot_count ? slot - slot_count : slot % slot_count;

	*first_slot -= slot - remainder;
	return remainder;
}

/* Turns the low bits of a chunk's first n rows into their slots. */
static void
sweep_ones(Ones ones, uint64_t first_slot, uint32_t low_bits, uint64_t slot_count, uint32_t n,
		   uint64_t *slots)
{
	const uint64_t unit = (uint64_t) 1 << low_bits;

	/* A row's index is both added to its slot and taken off its high part. */
	for (const uint64_t *end = slots + n; slots < end; first_slot += 64 * unit)
	{
		next_word(&ones);
		for (uint64_t word = ones.word; word != 0 && slots < end; word &= word - 1)
		{
			*slots = wrapped(first_slot + __builtin_ctzll(word) * unit + *slots, slot_count,
							 &first_slot);
			slots++;
			first_slot += 1 - unit;
		}
	}
}

static void
decode_by_sweeping(const EwahRowMap *map, const char *bytes, Ones ones, const uint32_t *positions,
				   uint32_t n, uint64_t *slots)
{
	uint32_t swept = positions[n - 1] % EWAH_CHUNK_ROWS + 1;
	uint64_t all[EWAH_CHUNK_ROWS];
	uint64_t *out = swept == n ? slots : all;
	EwahBits lows = {.bytes = bytes + HEADER_BYTES,
					 .size = (uint32_t) (ones.end - bytes) - HEADER_BYTES + LOAD_BYTES,
					 .width = load(bytes) & 0xFF,
					 .end = swept};

	if (lows.width > 0)
		ewah_pack_kernels()->unpack_numbers(&lows, 0, swept, (int64_t *) out);
	else
		memset(out, 0, swept * sizeof(uint64_t));
	sweep_ones(ones, load(bytes) >> 8, lows.width, map->slot_count, swept, out);
	for (uint32_t i = 0; i < n && out == all; i++)
		slots[i] = all[positions[i] % EWAH_CHUNK_ROWS];
}

static void
decode_chunk(const EwahRowMap *map, const char *bytes, uint32_t size, const uint32_t *positions,
			 uint32_t n, uint64_t *slots)
{
	const uint64_t slot_count = map->slot_count;

	/* The header says where the rest is, but a guess lets all three cache misses overlap. */
	__builtin_prefetch(bytes + size - 1);
	__builtin_prefetch(bytes + size - EWAH_MIN(size, EWAH_CACHE_LINE));
	__builtin_prefetch(bytes + (size - EWAH_MIN(size, EWAH_CACHE_LINE)) *
								   (positions[0] % EWAH_CHUNK_ROWS) / EWAH_CHUNK_ROWS);

	uint64_t first_slot = load(bytes) >> 8;
	uint32_t low_bits = load(bytes) & 0xFF;
	uint32_t high_start =
		high_bits_start(rows_in_chunk(map->rows, positions[0] / EWAH_CHUNK_ROWS), low_bits);

	if (low_bits > MOST_LOW_BITS || high_start > size)
		ewah_damaged("a row map chunk has an impossible header");

	/* Only in a chunk that ends before the last slot is no remainder needed. */
	uint32_t high_bits = (size - high_start) * 8;

	if (low_bits == 0 && size > HEADER_BYTES &&
		high_bits <= EWAH_CHUNK_ROWS + GAPS_PER_LOOKUP * (n + 2) &&
		first_slot + high_bits + 64 <= slot_count)
	{
		decode_by_gaps(bytes + high_start, bytes + size, first_slot, positions, n, slots);
		return;
	}

	Ones ones = {bytes + high_start, bytes + size, 0, (uint32_t) -64, 0};
	uint64_t low_mask = ((uint64_t) 1 << low_bits) - 1;

	if (size > HEADER_BYTES && n > 1 && n * SWEPT_PER_LOOKUP > positions[n - 1] % EWAH_CHUNK_ROWS)
	{
		decode_by_sweeping(map, bytes, ones, positions, n, slots);
		return;
	}
	for (uint32_t i = 0; i < n; i++)
	{
		uint32_t index = positions[i] % EWAH_CHUNK_ROWS;
		uint64_t slot = first_slot + index;

		if (size > HEADER_BYTES)
		{
			uint32_t bit = index * low_bits;

			slot += (uint64_t) (take_one(&ones, index) - index) << low_bits |
					((load(bytes + HEADER_BYTES + bit / 8) >> (bit % 8)) & low_mask);
		}
		slots[i] = wrapped(slot, slot_count, &first_slot);
	}
}

/* `size` bytes at `offset` in the map: in place if one page has them all, or else copied. */
static EWAH_INLINE const char *
map_bytes(const EwahRowMap *map, uint32_t offset, uint32_t size, char *copy)
{
	uint32_t available;
	const char *bytes = map->source->map(map->source, map->byte + offset, &available);

	if (available >= size)
		return bytes;
	ewah_source_read(map->source, map->byte + offset, copy, size);
	return copy;
}

static Visit
plan_visit(const EwahRowMap *map, const uint32_t *positions, uint32_t first, uint32_t n)
{
	uint32_t chunk = positions[first] / EWAH_CHUNK_ROWS;
	uint32_t last = EWAH_MIN(n, first + EWAH_CHUNK_ROWS - positions[first] % EWAH_CHUNK_ROWS) - 1;
	uint32_t end = positions[last] / EWAH_CHUNK_ROWS == chunk ? last + 1 : first + 1;
	char copy[LOAD_BYTES];
	uint64_t bounds = load(map_bytes(map, chunk * (uint32_t) sizeof(uint32_t), LOAD_BYTES, copy));
	uint32_t size = (uint32_t) (bounds >> 32) - (uint32_t) bounds;
	uint64_t start = (uint64_t) directory_bytes(map->rows) + (uint32_t) bounds;

	if (size < HEADER_BYTES || size > MOST_CHUNK_BYTES || start + size + LOAD_BYTES > map->size)
		ewah_damaged("a row map chunk lies outside the map");
	while (end < n && positions[end] / EWAH_CHUNK_ROWS == chunk)
		end++;
	return (Visit){first, end, (uint32_t) start, size};
}

void
ewah_row_map_lookup(const EwahRowMap *map, const uint32_t *positions, uint32_t n, uint64_t *slots)
{
	if (n > 0 && (positions[n - 1] >= map->rows || directory_bytes(map->rows) > map->size))
		ewah_damaged("a position lies outside the row map");
	for (uint32_t done = 0; done < n;)
	{
		Visit visits[CHUNKS_AT_ONCE];
		char copy[MOST_CHUNK_BYTES + LOAD_BYTES];
		int count = 0;

		for (; count < CHUNKS_AT_ONCE && done < n; count++)
		{
			visits[count] = plan_visit(map, positions, done, n);
			done = visits[count].end;
		}
		for (const Visit *visit = visits; visit < visits + count; visit++)
			decode_chunk(map, map_bytes(map, visit->start, visit->size + LOAD_BYTES, copy),
						 visit->size, positions + visit->first, visit->end - visit->first,
						 slots + visit->first);
	}
}
