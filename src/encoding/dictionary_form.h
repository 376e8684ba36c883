/*
 * The stored form of a column's dictionary.  Entries are byte strings in the
 * column's order, and an entry's number is its id.  NULL, if any row has it,
 * takes the id after the last entry.  The parts, each padded to 4 bytes:
 *
 *		rows before each id, and all rows		(ids + 1) x 32 bits, if it is a key column's
 *		rank of each id, then id of each rank	2 x ids x 32 bits, if ranks are not ids
 *		start of each entry, and the end		(entries + 1) x 32 bits, if widths vary
 *		the entries' bytes
 *
 * Each part is an array, so a search reads only the pages that it probes.
 */
#ifndef EWAH_DICTIONARY_FORM_H
#define EWAH_DICTIONARY_FORM_H

#include "bitmap/stored.h"
#include "encoding/table.h"

/* A value as bytes: detoasted, and without a length header. */
typedef struct EwahKey
{
	const char *bytes;
	int32_t length; /* or EWAH_NULL_KEY */
} EwahKey;

#define EWAH_NULL_KEY (-1)
#define EWAH_VARYING_WIDTH (-1)

typedef struct EwahDictionary
{
	EwahSource *source;
	uint64_t byte; /* where it starts in the source */
	uint32_t rows;
	uint32_t ids;
	uint32_t entries; /* ids, or one fewer when the last id is NULL */
	uint32_t entry_bytes;
	int32_t width; /* of each entry, or EWAH_VARYING_WIDTH */
	bool has_ranks;
	bool is_included; /* it is an INCLUDE column's, and has neither order nor counts */
} EwahDictionary;

/* In bytes.  Needs neither source nor byte. */
extern uint64_t ewah_dictionary_size(const EwahDictionary *dictionary);

/* The reverse of a column's rank_of_id, which it must have. */
extern uint32_t *ewah_ids_by_rank(const EwahColumn *column);

/* An INCLUDE column's needs no `column`. */
extern void ewah_write_dictionary(const EwahDictionary *dictionary, const EwahColumn *column,
								  const EwahKey *entries, EwahSink *sink);

/* Where among the entries' bytes an entry is, which has at most `capacity` of them. */
extern EwahRange ewah_entry_place(const EwahDictionary *dictionary, uint32_t id, uint32_t capacity);
extern void ewah_read_entry_bytes(const EwahDictionary *dictionary, EwahRange place, char *buffer);

/* Copies an entry into a buffer, and returns its length. */
extern int32_t ewah_dictionary_entry(const EwahDictionary *dictionary, uint32_t id, char *buffer,
									 uint32_t capacity);

/* The bytes that the next takes. */
extern uint64_t ewah_entries_size(const EwahDictionary *dictionary);

/* A dictionary in memory, with the same entries but neither order nor counts. */
typedef struct EwahEntriesCopy
{
	EwahSource source;
	EwahDictionary dictionary;
	char bytes[];
} EwahEntriesCopy;

extern void ewah_copy_entries(const EwahDictionary *dictionary, EwahEntriesCopy *copy);

/* How many rows, dead or alive, have an id in the range. */
extern uint32_t ewah_dictionary_rows(const EwahDictionary *dictionary, EwahRange ids);

extern uint32_t ewah_rank_of_id(const EwahDictionary *dictionary, uint32_t id);
extern uint32_t ewah_id_of_rank(const EwahDictionary *dictionary, uint32_t rank);

#endif
