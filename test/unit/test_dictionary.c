/* The stored form of a dictionary. */
#include "host.h"
#include "pages.h"
#include "tables.h"

static void
store(Vocabulary *vocabulary, Pages *pages)
{
	EwahDictionary *dictionary = &vocabulary->dictionary;

	ewah_write_dictionary(dictionary, &vocabulary->column, vocabulary->entries, &pages->sink);
	CHECK(pages->size == ewah_dictionary_size(dictionary) && pages->size % 4 == 0);
	dictionary->source = &pages->source;
	dictionary->byte = pages->first_byte;
}

TEST(dictionaries_return_their_entries_counts_and_ranks)
{
	for (int round = 0; round < 400; round++)
	{
		Vocabulary vocabulary = random_vocabulary(random_size(9));
		const EwahDictionary *dictionary = &vocabulary.dictionary;
		const EwahColumn *column = &vocabulary.column;
		Pages pages = random_pages();
		uint32_t rows = 0;
		char entry[LONGEST_ENTRY];

		store(&vocabulary, &pages);
		for (uint32_t id = 0; id < dictionary->ids; rows += column->counts[id++])
		{
			uint32_t rank = dictionary->has_ranks ? column->rank_of_id[id] : id;

			CHECK(ewah_rank_of_id(dictionary, id) == rank);
			CHECK(ewah_id_of_rank(dictionary, rank) == id);
			CHECK(ewah_dictionary_rows(dictionary, (EwahRange){0, id}) == rows);
			CHECK(ewah_dictionary_rows(dictionary, (EwahRange){id, id + 1}) == column->counts[id]);
		}
		for (uint32_t id = 0; id < dictionary->entries; id++)
		{
			EwahKey key = vocabulary.entries[id];

			CHECK(ewah_dictionary_entry(dictionary, id, entry, key.length) == key.length);
			CHECK(memcmp(entry, key.bytes, key.length) == 0);
		}
		pages_free(&pages);
		vocabulary_free(&vocabulary);
	}
}

static void
read_past_last_entry(const void *dictionary)
{
	char entry[LONGEST_ENTRY];

	ewah_dictionary_entry(dictionary, ((const EwahDictionary *) dictionary)->entries, entry,
						  sizeof(entry));
}

static void
read_unused_rank(const void *dictionary)
{
	ewah_id_of_rank(dictionary, ((const EwahDictionary *) dictionary)->ids);
}

TEST(a_probe_reads_few_pages_and_numbers_out_of_range_are_damage)
{
	for (int round = 0; round < 8; round++)
	{
		Vocabulary vocabulary = random_vocabulary(5000);
		Pages pages = pages_begin(256, 0);
		char entry[LONGEST_ENTRY];

		store(&vocabulary, &pages);
		ewah_dictionary_entry(&vocabulary.dictionary, random_below(4999), entry, sizeof(entry));
		CHECK(pages.maps <= 4);
		CHECK(reports_damage(read_past_last_entry, &vocabulary.dictionary));
		CHECK(reports_damage(read_unused_rank, &vocabulary.dictionary));
		pages_free(&pages);
		vocabulary_free(&vocabulary);
	}
}
