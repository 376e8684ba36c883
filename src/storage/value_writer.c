/* The values by position of a segment that is being written. */
#include "postgres.h"

#include "storage/value_writer.h"

/*
 * Packed ids repeat what the bitmaps hold, so they may add only this share to a segment.  An
 * index with INCLUDE columns is there to have its values read, and one without to be small.
 */
#define SHARE_WITH_INCLUDE 1.0
#define SHARE_WITHOUT_INCLUDE 0.1

/* In the latter, a column of long runs is read about as quickly from its bitmaps. */
#define LEAST_GAIN_WITHOUT_INCLUDE 0.1

typedef struct EwahValuesDraft
{
	EwahValuesHeader header;
	EwahPacking ids;
	EwahPacking numbers;
	EwahDictionary dictionary;
} EwahValuesDraft;

static void
measure_key(const EwahDraft *draft, int c, EwahValuesDraft *values)
{
	const EwahColumn *column = &draft->table->columns[c];

	values->ids = (EwahPacking){.rows = draft->table->rows, .ids = column->ids};
	if (column->rank_of_id != NULL)
		values->ids.map = ewah_ids_by_rank(column);
	ewah_measure_packed(&values->ids);
}

static uint64
measure_included(const EwahDraft *draft, int c, EwahValuesDraft *values)
{
	const EwahTable *table = draft->table;
	const EwahIncluded *column = &table->included[c - table->ncolumns];
	EwahValuesHeader *header = &values->header;

	*header = (EwahValuesHeader){.step = column->step,
								 .entries = column->entries,
								 .storage = column->numbers != NULL ? EWAH_AS_NUMBERS : EWAH_AS_IDS,
								 .has_nulls = column->has_nulls,
								 .scale = (uint16) column->scale};
	for (uint32 id = 0; id < column->entries; id++)
		header->entry_bytes += draft->entries[c].keys[id].length;
	values->dictionary = ewah_included_dictionary(header, ewah_key_type(draft->index, c));
	values->ids = (EwahPacking){.rows = table->rows, .ids = column->ids};
	values->numbers = (EwahPacking){.rows = table->rows, .numbers = column->numbers};
	ewah_measure_packed(&values->ids);
	if (column->numbers != NULL)
		ewah_measure_packed(&values->numbers);
	return ewah_dictionary_size(&values->dictionary) + values->ids.header.size +
		   values->numbers.header.size;
}

/* The words of bitmaps that a key column's packed ids spare a reader, for each of their bytes. */
static double
gain_of(const EwahDraft *draft, int c)
{
	return draft->header.columns[c].words / (draft->values[c].ids.header.size + 1.0);
}

/* Packs the ids of the keys that gain most, within a number of bytes.  Are there any? */
static bool
choose_keys(EwahDraft *draft, double budget, double least_gain)
{
	for (bool any = false;; any = true)
	{
		int best = -1;

		for (int c = 0; c < draft->table->ncolumns; c++)
		{
			const EwahValuesDraft *values = &draft->values[c];

			if (values->header.storage == EWAH_IN_BITMAPS && values->ids.header.size <= budget &&
				gain_of(draft, c) > (best < 0 ? least_gain : gain_of(draft, best)))
				best = c;
		}
		if (best < 0)
			return any;
		draft->values[best].header.storage = EWAH_AS_IDS;
		budget -= draft->values[best].ids.header.size;
	}
}

static uint64
place_array(EwahPacking *packing, EwahPackedHeader *header, uint64 byte)
{
	*header = packing->header;
	header->byte = byte;
	return byte + header->size;
}

uint64
ewah_measure_values(EwahDraft *draft, uint64 byte)
{
	const EwahTable *table = draft->table;
	int ncolumns = table->ncolumns + table->nincluded;
	Size headers = ncolumns * sizeof(EwahValuesHeader);
	double size = (double) byte;

	draft->values = palloc0(ncolumns * sizeof(EwahValuesDraft));
	for (int c = 0; c < table->ncolumns; c++)
		measure_key(draft, c, &draft->values[c]);
	for (int c = table->ncolumns; c < ncolumns; c++)
		size += (double) measure_included(draft, c, &draft->values[c]);
	if (table->nincluded > 0)
		choose_keys(draft, size * SHARE_WITH_INCLUDE, 0);
	else if (!choose_keys(draft, size * SHARE_WITHOUT_INCLUDE - (double) headers,
						  LEAST_GAIN_WITHOUT_INCLUDE))
	{
		draft->values = NULL;
		return byte;
	}
	byte += headers;
	for (int c = 0; c < ncolumns; c++)
	{
		EwahValuesDraft *values = &draft->values[c];

		if (c >= table->ncolumns)
		{
			values->header.byte = byte;
			byte += ewah_dictionary_size(&values->dictionary);
		}
		if (values->header.storage != EWAH_IN_BITMAPS)
			byte = place_array(&values->ids, &values->header.ids, byte);
		if (values->header.storage == EWAH_AS_NUMBERS)
			byte = place_array(&values->numbers, &values->header.numbers, byte);
	}
	return byte;
}

void
ewah_write_values(const EwahDraft *draft, EwahSink *sink)
{
	int ncolumns = draft->table->ncolumns + draft->table->nincluded;

	for (int c = 0; c < ncolumns; c++)
		sink->write(sink, &draft->values[c].header, sizeof(EwahValuesHeader));
	for (int c = 0; c < ncolumns; c++)
	{
		const EwahValuesDraft *values = &draft->values[c];

		if (c >= draft->table->ncolumns)
			ewah_write_dictionary(&values->dictionary, NULL, draft->entries[c].keys, sink);
		if (values->header.storage != EWAH_IN_BITMAPS)
			ewah_write_packed(&values->ids, sink);
		if (values->header.storage == EWAH_AS_NUMBERS)
			ewah_write_packed(&values->numbers, sink);
	}
}
