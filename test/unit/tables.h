/* Random inputs for the encoding layer. */
#ifndef TEST_TABLES_H
#define TEST_TABLES_H

#include "check.h"
#include "encoding/dictionary_form.h"

#define LONGEST_ENTRY 40

/* A column in which every one of `values` <= `rows` ids occurs: uniform, skewed or in runs. */
extern EwahColumn random_column(uint32_t rows, uint32_t values);
extern void column_free(EwahColumn *column);

/* From `rows` to EWAH_MAX_SLOTS. */
extern uint64_t random_slot_count(uint32_t rows);

/* Distinct slots, in ascending stretches of any length. */
extern uint64_t *random_slots(uint32_t rows, uint64_t slot_count);

extern EwahTable random_table(uint32_t rows, int ncolumns);

/* Copies what ewah_arrange takes as input. */
extern EwahTable table_copy(const EwahTable *table);
extern void table_free(EwahTable *table);

extern uint32_t *random_permutation(uint32_t n);

/* All that ewah_write_dictionary needs. */
typedef struct Vocabulary
{
	EwahDictionary dictionary;
	EwahColumn column;
	EwahKey *entries;
	char *bytes;
} Vocabulary;

extern Vocabulary random_vocabulary(uint32_t ids);
extern void vocabulary_free(Vocabulary *vocabulary);

#endif
