/* Writing and reading stored dictionaries. */
#include "encoding/dictionary_form.h"

#include <string.h>

#define NUMBER_BYTES ((uint64_t) sizeof(uint32_t))

static uint64_t
ranks_start(const EwahDictionary *dictionary)
{
	return dictionary->is_included ? 0 : ((uint64_t) dictionary->ids + 1) * NUMBER_BYTES;
}

static uint64_t
starts_start(const EwahDictionary *dictionary)
{
	return ranks_start(dictionary) +
		   (dictionary->has_ranks ? 2 * NUMBER_BYTES * dictionary->ids : 0);
}

static uint64_t
entries_start(const EwahDictionary *dictionary)
{
	bool varying = dictionary->width == EWAH_VARYING_WIDTH;

	return starts_start(dictionary) +
		   (varying ? ((uint64_t) dictionary->entries + 1) * NUMBER_BYTES : 0);
}

static uint32_t
padding(const EwahDictionary *dictionary)
{
	return (uint32_t) (-(uint64_t) dictionary->entry_bytes % NUMBER_BYTES);
}

uint64_t
ewah_dictionary_size(const EwahDictionary *dictionary)
{
	return entries_start(dictionary) + dictionary->entry_bytes + padding(dictionary);
}

static void
write_number(EwahSink *sink, uint32_t number)
{
	sink->write(sink, &number, sizeof(number));
}

uint32_t *
ewah_ids_by_rank(const EwahColumn *column)
{
	uint32_t *id_of_rank = ewah_alloc(column->values * sizeof(uint32_t));

	for (uint32_t id = 0; id < column->values; id++)
		id_of_rank[column->rank_of_id[id]] = id;
	return id_of_rank;
}

static void
write_counts(const EwahColumn *column, EwahSink *sink)
{
	write_number(sink, 0);
	for (uint32_t id = 0, rows = 0; id < column->values; id++)
		write_number(sink, rows += column->counts[id]);
}

static void
write_ranks(const EwahColumn *column, EwahSink *sink)
{
	size_t size = column->values * sizeof(uint32_t);
	uint32_t *id_of_rank = ewah_ids_by_rank(column);

	sink->write(sink, column->rank_of_id, size);
	sink->write(sink, id_of_rank, size);
	ewah_free(id_of_rank);
}

void
ewah_write_dictionary(const EwahDictionary *dictionary, const EwahColumn *column,
					  const EwahKey *entries, EwahSink *sink)
{
	static const char zeros[sizeof(uint32_t)];

	if (!dictionary->is_included)
		write_counts(column, sink);
	if (dictionary->has_ranks)
		write_ranks(column, sink);
	if (dictionary->width == EWAH_VARYING_WIDTH)
	{
		write_number(sink, 0);
		for (uint32_t id = 0, end = 0; id < dictionary->entries; id++)
			write_number(sink, end += (uint32_t) entries[id].length);
	}
	for (uint32_t id = 0; id < dictionary->entries; id++)
		sink->write(sink, entries[id].bytes, (size_t) entries[id].length);
	sink->write(sink, zeros, padding(dictionary));
}

/* Element i of the array at `start`, which must be below `limit`. */
static uint32_t
read_number(const EwahDictionary *dictionary, uint64_t start, uint64_t i, uint64_t limit)
{
	uint32_t available;
	uint32_t number;

	memcpy(&number,
		   dictionary->source->map(dictionary->source, dictionary->byte + start + i * NUMBER_BYTES,
								   &available),
		   sizeof(number));
	if (number >= limit)
		ewah_damaged("a number in a dictionary is out of range");
	return number;
}

EwahRange
ewah_entry_place(const EwahDictionary *dictionary, uint32_t id, uint32_t capacity)
{
	uint64_t start = (uint64_t) id * (uint32_t) dictionary->width;
	uint64_t end = start + (uint32_t) dictionary->width;

	if (id >= dictionary->entries)
		ewah_damaged("an id lies outside its dictionary");
	if (dictionary->width == EWAH_VARYING_WIDTH)
	{
		start = read_number(dictionary, starts_start(dictionary), id, UINT32_MAX);
		end = read_number(dictionary, starts_start(dictionary), (uint64_t) id + 1, UINT32_MAX);
	}
	if (start > end || end > dictionary->entry_bytes || end - start > capacity)
		ewah_damaged("a dictionary entry has an impossible length");
	return (EwahRange){(uint32_t) start, (uint32_t) end};
}

void
ewah_read_entry_bytes(const EwahDictionary *dictionary, EwahRange place, char *buffer)
{
	if (place.first > place.end || place.end > dictionary->entry_bytes)
		ewah_damaged("a dictionary entry has an impossible length");
	ewah_source_read(dictionary->source, dictionary->byte + entries_start(dictionary) + place.first,
					 buffer, place.end - place.first);
}

int32_t
ewah_dictionary_entry(const EwahDictionary *dictionary, uint32_t id, char *buffer,
					  uint32_t capacity)
{
	EwahRange place = ewah_entry_place(dictionary, id, capacity);

	ewah_read_entry_bytes(dictionary, place, buffer);
	return (int32_t) (place.end - place.first);
}

uint64_t
ewah_entries_size(const EwahDictionary *dictionary)
{
	return sizeof(EwahEntriesCopy) + ewah_dictionary_size(dictionary) - starts_start(dictionary);
}

/* Every read of an entry is checked against the dictionary's sizes before it gets here. */
static const char *
map_copy(EwahSource *source, uint64_t byte, uint32_t *available)
{
	*available = UINT32_MAX;
	return ((const EwahEntriesCopy *) source)->bytes + byte;
}

void
ewah_copy_entries(const EwahDictionary *dictionary, EwahEntriesCopy *copy)
{
	ewah_source_read(dictionary->source, dictionary->byte + starts_start(dictionary), copy->bytes,
					 ewah_dictionary_size(dictionary) - starts_start(dictionary));
	copy->source = (EwahSource){.map = map_copy};
	copy->dictionary = *dictionary;
	copy->dictionary.source = &copy->source;
	copy->dictionary.byte = 0;
	copy->dictionary.has_ranks = false;
	copy->dictionary.is_included = true;
}

uint32_t
ewah_dictionary_rows(const EwahDictionary *dictionary, EwahRange ids)
{
	uint32_t through = read_number(dictionary, 0, ids.end, (uint64_t) dictionary->rows + 1);

	return through - read_number(dictionary, 0, ids.first, (uint64_t) through + 1);
}

uint32_t
ewah_rank_of_id(const EwahDictionary *dictionary, uint32_t id)
{
	return dictionary->has_ranks
			   ? read_number(dictionary, ranks_start(dictionary), id, dictionary->ids)
			   : id;
}

uint32_t
ewah_id_of_rank(const EwahDictionary *dictionary, uint32_t rank)
{
	if (rank >= dictionary->ids)
		ewah_damaged("a row has a code that no value has");
	if (!dictionary->has_ranks)
		return rank;
	return read_number(dictionary, ranks_start(dictionary), (uint64_t) dictionary->ids + rank,
					   dictionary->ids);
}
